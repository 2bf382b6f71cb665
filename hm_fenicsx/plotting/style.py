"""The inks and the names of runs that windows and files share."""

import os
from collections.abc import Sequence
from typing import Any

from ..analysis.run import Run
from ..case.settings import DEFAULT_SETTINGS

INK = "#222831"
FAINT_INK = "#69707a"
AXES = {  # With their units.
    "x": r"x / $\rho_s$",
    "y": r"y / $\rho_s$",
    "k": r"|k| $\rho_s$",
    "ky": r"$k_y \rho_s$",
    "t": r"t $\omega_{ci}$",
    "r": r"r / $\rho_s$",
    "surface": "label of the flux surface",
}
_ALWAYS_NAMED = ("method", "scheme")
_NEVER_NAMED = ("t_end", "save_every", "integrals", "probes")  # They do not change the solution.
_LONGEST_VALUE = 28


def across(profile: Any) -> str:
    """The words for a profile's last axis."""
    axis = profile[profile.dims[-1]]
    return AXES[axis.attrs["long_name"] if axis.name == "surface" else axis.name]


def names(runs: Sequence[Run]) -> list[str]:
    """The shortest ends of the folders' paths that tell them apart."""
    paths = [os.path.normpath(run.path).split(os.sep) for run in runs]
    for length in range(1, max(map(len, paths)) + 1):
        ends = [os.sep.join(parts[-length:]) for parts in paths]
        if len(set(ends)) == len(set(map(tuple, paths))):
            break
    return [os.fsencode(end).decode(errors="replace") for end in ends]


def descriptions(runs: Sequence[Run]) -> list[str]:
    """For each run, its method and scheme, and every setting in which the runs differ.

    An imex step solves nothing nonlinear, so it has no method.
    """
    settings = [DEFAULT_SETTINGS | run.summary["settings"] for run in runs]
    has_other_equation = any(own["equation"] != DEFAULT_SETTINGS["equation"] for own in settings)
    named = ("equation",) * has_other_equation + _ALWAYS_NAMED
    differing = [
        key
        for key in dict.fromkeys(key for own in settings for key in own)
        if key not in named + _NEVER_NAMED
        and any(own.get(key) != settings[0].get(key) for own in settings)
    ]
    return [
        ", ".join(
            [own[key] for key in named if (key, own["scheme"]) != ("method", "imex")]
            + [f"{key} = {_short(own[key])}" for key in differing if key in own]
        )
        for own in settings
    ]


def _short(value: Any) -> str:
    if isinstance(value, list | dict):
        text = f"({', '.join(map(_short, value))})" if value else "none"
    elif isinstance(value, float):
        text = f"{value:.6g}"
    else:
        text = "none" if value in (None, "") else str(value)
    return text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 1] + "…"
