"""What the user asks to see, checked before anything is drawn."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import validation as check
from ..analysis.names import POTENTIAL
from ..analysis.times import several_times
from ..errors import InputError, suggestion
from .needs import require

STILLS = (".png", ".pdf", ".svg")
MOVIES = (".gif", ".mp4")
CONTOURS = 12
_MOST_PANELS, _MOST_CONTOURS = 36, 200
_FOR_MAPS_ONLY = ("field", "time", "surface", "limit", "contours", "cmap", "frames", "mesh")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The flags of the plot command. `titles` is for programs that make pictures for print: a
    name for each run in place of its folder's, where "" leaves only the field's caption."""

    field: str = POTENTIAL
    time: tuple[float, ...] = ()
    surface: bool = False
    limit: float | None = None
    contours: int = 0
    cmap: str | None = None
    diagnostics: bool = False
    profile: str | None = None
    mesh: bool = False
    save: Path | None = None
    ax: Any = None
    frames: int | None = None
    fps: float = 15.0
    width: int | None = None
    titles: tuple[str, ...] | None = None

    @property
    def is_movie(self) -> bool:
        return self.save is not None and self.save.suffix.lower() in MOVIES

    @property
    def is_sheet(self) -> bool:
        """Whether a window shows a fixed page, and not one run with a slider."""
        return bool(
            self.diagnostics or self.profile or len(self.time) > 1 or self.frames or self.mesh
        )


def checked(**given: Any) -> Options:
    """Options from values as people type them. None stands for the default."""
    readers: dict[str, Callable[[str, Any], Any]] = {
        "field": lambda _, value: str(value),  # Each run knows its own.
        "time": lambda _, value: several_times(value),
        "surface": lambda _, value: bool(value),
        "limit": check.positive,
        "contours": _contours,
        "cmap": _colour_map,
        "diagnostics": lambda _, value: bool(value),
        "profile": lambda _, value: str(value),
        "mesh": lambda _, value: bool(value),
        "ax": lambda _, value: value,
        "save": lambda _, value: destination(value),
        "frames": check.count,
        "fps": check.positive,
        "width": check.count,
        "titles": lambda _, value: (value,) if isinstance(value, str) else tuple(value),
    }
    options = Options(**{k: readers[k](k, v) for k, v in given.items() if v is not None})
    if options.diagnostics:
        for name in _FOR_MAPS_ONLY:
            if getattr(options, name) != getattr(Options, name):
                raise InputError(f"The diagnostics show the whole run, so {name} does not apply.")
        if options.is_movie:
            raise InputError(f"The diagnostics are one picture. Save them as {', '.join(STILLS)}.")
    if options.profile is not None:
        for name in ("field", "surface", "contours", "frames", "diagnostics", "mesh"):
            if getattr(options, name) != getattr(Options, name):
                raise InputError(f"A profile is a picture of its own, so {name} does not apply.")
        if options.is_movie:
            raise InputError(f"A profile is one picture. Save it as {', '.join(STILLS)}.")
    kind = "movie" if options.is_movie else "profile" if options.profile is not None else None
    if kind and options.time and (len(options.time) != 2 or options.time[0] >= options.time[1]):
        raise InputError(f"A {kind} takes two times, its start and then its end, or none.")
    if options.is_movie:
        if not 0.1 <= options.fps <= 50:  # A GIF's clock cannot go faster.
            raise InputError(f"fps must be between 0.1 and 50, not {options.fps:g}.")
    elif given.get("fps") is not None:
        raise InputError(f"fps applies only to a movie, saved as {' or '.join(MOVIES)}.")
    elif options.time and options.frames:
        raise InputError("Give the times of the panels or their number (frames), not both.")
    elif max(len(options.time), options.frames or 0) > _MOST_PANELS:
        raise InputError(f"A picture holds at most {_MOST_PANELS} times. Save a movie instead.")
    if options.mesh and options.surface:
        raise InputError("The mesh is drawn on a flat map, so surface does not apply.")
    if options.ax is not None:
        _check_axes(options)
    if options.width and options.save is None:
        raise InputError("width applies only to a saved file.")
    if options.width and not 100 <= options.width <= 8000:
        raise InputError(f"width must be between 100 and 8000 pixels, not {options.width}.")
    return options


def _check_axes(options: Options) -> None:
    if not isinstance(options.ax, require("matplotlib.axes").Axes):
        raise InputError(f"ax must be one matplotlib Axes, not {options.ax!r:.80}.")
    if options.diagnostics or (len(options.time) > 1 and options.profile is None):
        raise InputError("ax holds one picture: a profile, or a field at one time.")
    if options.save:
        raise InputError("With ax the figure is yours, so save it with ax.figure.savefig.")
    if options.surface != (options.ax.name == "3d"):
        raise InputError('A surface needs axes with projection="3d", and a map needs flat ones.')


def destination(value: Any, suffixes: tuple[str, ...] = STILLS + MOVIES) -> Path:
    """The file to save, which must end in one of `suffixes`."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"save must be the name of a file, not {value!r}.")
    path = Path(os.path.expanduser(value))
    if path.suffix.lower() not in suffixes:
        raise InputError(f"Cannot save {str(value)!r}: the name must end in {', '.join(suffixes)}.")
    if os.path.isdir(path):
        raise InputError(f"Cannot save {path}: it is a folder.")
    return path


def _contours(name: str, value: Any) -> int:
    if isinstance(value, bool | np.bool_):
        return CONTOURS if value else 0
    count = check.count(name, value) if check.non_negative(name, value) else 0
    if count > _MOST_CONTOURS:
        raise InputError(f"{name} must be at most {_MOST_CONTOURS}, not {count}.")
    return count


def _colour_map(name: str, value: Any) -> str:
    known = list(require("matplotlib").colormaps)
    if isinstance(value, str):
        for match in [value, *(each for each in known if each.lower() == value.lower())]:
            if match in known:
                return match
    hint = suggestion(str(value), known) or " Try RdBu_r, viridis or gray."
    raise InputError(f"{name} must name one of matplotlib's colour maps, not {value!r}.{hint}")
