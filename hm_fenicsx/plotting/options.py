"""What the user asks to see, checked before anything is drawn."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..case import validation as check
from ..errors import InputError
from .frames import FIELDS

STILLS = (".png", ".pdf", ".svg")
MOVIES = (".gif", ".mp4")
_FIELD_ALIASES = {"q": "pv", "w+p": "pv", "potentialvorticity": "pv", "potential": "u"}
_MOST_PANELS = 36
_FOR_MAPS_ONLY = ("field", "time", "surface", "limit", "frames")


@dataclass(frozen=True, kw_only=True)
class Options:
    field: str = "u"
    time: tuple[float, ...] = ()
    surface: bool = False
    limit: float | None = None
    diagnostics: bool = False
    save: Path | None = None
    frames: int | None = None
    fps: float = 15.0
    width: int | None = None

    @property
    def is_movie(self) -> bool:
        return self.save is not None and self.save.suffix.lower() in MOVIES


def checked(**given: Any) -> Options:
    """Options from values as people type them. None stands for the default."""
    readers: dict[str, Callable[[str, Any], Any]] = {
        "field": lambda name, value: check.choice(name, value, FIELDS, _FIELD_ALIASES),
        "time": lambda _, value: _times(value),
        "surface": lambda _, value: bool(value),
        "limit": check.positive,
        "diagnostics": lambda _, value: bool(value),
        "save": lambda _, value: _destination(value),
        "frames": check.count,
        "fps": check.positive,
        "width": check.count,
    }
    options = Options(**{k: readers[k](k, v) for k, v in given.items() if v is not None})
    if options.diagnostics:
        for name in _FOR_MAPS_ONLY:
            if getattr(options, name) != getattr(Options, name):
                raise InputError(f"The diagnostics show the whole run, so {name} does not apply.")
        if options.is_movie:
            raise InputError(f"The diagnostics are one picture. Save them as {', '.join(STILLS)}.")
    if options.is_movie:
        if options.time and (len(options.time) != 2 or options.time[0] >= options.time[1]):
            raise InputError("A movie takes two times, its start and then its end, or none.")
        if not 0.1 <= options.fps <= 50:  # A GIF's clock cannot go faster.
            raise InputError(f"fps must be between 0.1 and 50, not {options.fps:g}.")
    elif given.get("fps") is not None:
        raise InputError(f"fps applies only to a movie, saved as {' or '.join(MOVIES)}.")
    elif options.time and options.frames:
        raise InputError("Give the times of the panels or their number (frames), not both.")
    elif max(len(options.time), options.frames or 0) > _MOST_PANELS:
        raise InputError(f"A picture holds at most {_MOST_PANELS} times. Save a movie instead.")
    if options.width and options.save is None:
        raise InputError("width applies only to a saved file.")
    if options.width and not 100 <= options.width <= 8000:
        raise InputError(f"width must be between 100 and 8000 pixels, not {options.width}.")
    return options


def one_time(value: Any) -> float:
    is_last = isinstance(value, str) and value.lower() in ("last", "end")
    return math.inf if is_last else check.number("time", value)


def _times(value: Any) -> tuple[float, ...]:
    values = np.ravel(np.asarray(value, dtype=object)).tolist()
    if not values:
        raise InputError("time must hold at least one number.")
    return tuple(map(one_time, values))


def _destination(value: Any) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"save must be the name of a file, not {value!r}.")
    path = Path(os.path.expanduser(value))
    if path.suffix.lower() not in STILLS + MOVIES:
        raise InputError(
            f"Cannot save {str(value)!r}: the name must end in {', '.join(STILLS + MOVIES)}."
        )
    if os.path.isdir(path):
        raise InputError(f"Cannot save {path}: it is a folder.")
    return path
