"""Chooses between a window, a notebook's cell, a picture and a movie."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..errors import InputError
from ..result import Result
from .frames import saved_times
from .needs import require, require_window
from .options import Options

if TYPE_CHECKING:
    from .sheet import Sheet


def plot(results: Sequence[Result], options: Options, how_to_save: str) -> Sheet | None:
    """Returns the figure, unless the outcome is a movie or a window."""
    for result in results:
        saved_times(result, options.time)  # A bad file or time is reported before any wait.
    if options.save is None and not _in_notebook():
        _open_window(results, options, how_to_save)
        return None
    require("matplotlib")
    from . import files, maps

    if options.save and options.is_movie:
        files.save_movie(maps.movie(results, options), options.save, options.fps)
        return None
    sheet = _sheet(results, options)
    if options.save:
        files.save_sheet(sheet, options.save, options.width)
    return sheet


def _open_window(results: Sequence[Result], options: Options, how_to_save: str) -> None:
    is_sheet = options.diagnostics or len(options.time) > 1 or options.frames
    if len(results) > 1 and not is_sheet:
        raise InputError(
            "The window shows one run. Compare several with --diagnostics, or with --save FILE."
        )
    require_window(f"Write a file instead with {how_to_save}")
    require("pyvista")
    from . import window

    if is_sheet:
        window.show_sheet(_sheet(results, options), results)
    else:
        window.show_run(results[0], options)


def _sheet(results: Sequence[Result], options: Options) -> Sheet:
    from . import curves, maps

    return curves.diagnostics(results) if options.diagnostics else maps.still(results, options)


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")
