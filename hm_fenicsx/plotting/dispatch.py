"""Chooses between a window, a notebook's cell, a picture and a movie."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..analysis.run import Run
from ..display import in_notebook
from ..errors import InputError
from .frames import chosen_field
from .needs import CLASH, clashes_with_dolfinx, require, require_window
from .options import Options, checked

if TYPE_CHECKING:
    from .sheet import Sheet


def plot(runs: Sequence[Run], options: Options, how_to_save: str = "") -> Sheet | None:
    """Returns the figure or the user's axes, unless the outcome is a movie or a window."""
    for run in runs:  # A bad file, time or field is reported before any wait.
        run.saved_times(options.time)
        chosen_field(run, options.field)
    if options.ax is not None:
        from . import maps, profiles

        (maps.on_axes if options.profile is None else profiles.on_axes)(runs[0], options)
        return options.ax
    if options.save is None and not in_notebook():
        _open_window(runs, options, how_to_save)
        return None
    require("matplotlib")
    from . import files, movie

    if options.save and options.is_movie:
        files.save_movie(movie.Movie(runs, options), options.save, options.fps)
        return None
    sheet = _sheet(runs, options)
    if options.save:
        files.save_sheet(sheet, options.save, options.width)
    if in_notebook():
        sheet.show_in_cell()
    return sheet


def save(
    folders: Sequence[str | os.PathLike[str]], path: str | os.PathLike[str], **options: Any
) -> Sheet | None:
    """Save what the plot command would, with its flags as arguments, and with `titles`."""
    return plot([Run(folder) for folder in folders], checked(save=path, **options))


def _open_window(runs: Sequence[Run], options: Options, how_to_save: str) -> None:
    require_window(f"Write a file instead with {how_to_save}")
    require("pyvista")
    if clashes_with_dolfinx():
        raise InputError(f"{CLASH} Or write a file with {how_to_save}.")
    from .window import loop, viewer

    if options.is_sheet:
        loop.show_sheet(_sheet(runs, options), runs)
    else:
        viewer.show_run(runs[0], options)


def _sheet(runs: Sequence[Run], options: Options) -> Sheet:
    from . import curves, maps, profiles

    if options.profile is not None:
        return profiles.profiles(runs, options)
    return (
        curves.diagnostics(runs, options.titles)
        if options.diagnostics
        else maps.still(runs, options)
    )
