"""Which format a run is written in."""

from typing import Any

_FORMAT_1_SETTINGS = {
    *("size", "cells", "origin", "degree", "viscosity", "hyperviscosity", "drag"),
    *("dt", "t_end", "cfl", "cap", "save_every"),
    *("method", "scheme", "tol", "max_iterations", "linear_solver"),
}
_FORMAT_1_SCHEMES = ("euler", "midpoint", "gauss4")


def format_version(settings: dict[str, Any]) -> int:
    """1 if that can describe the run, so that the first release reads it too. Otherwise 2."""
    fits = (
        settings.keys() <= _FORMAT_1_SETTINGS
        and settings["scheme"] in _FORMAT_1_SCHEMES
        and settings["hyperviscosity"] != "auto"
    )
    return 1 if fits else 2
