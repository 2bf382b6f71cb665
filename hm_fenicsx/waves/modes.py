"""`modes`: what it takes and what it gives. Only the search needs FEniCSx and SLEPc."""

from __future__ import annotations

import cmath
from collections.abc import Iterator, Set
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import validation as check
from ..case.settings import Case
from ..errors import InputError
from ..stack import libraries

if TYPE_CHECKING:
    import xarray

MOST_MODES = 200


def modes(
    case: Case, count: int = 6, near: complex | None = None, *, ky: Any = None, comm: Any = None
) -> xarray.Dataset:
    """The linear modes of the case's start: small disturbances that go as exp(−iωt).

    They come from the Jacobian of the equations that a run solves, with its walls, damping and
    terms. The start should be steady, and a warning says if it is not.

    count: how many modes. ω and −ω* are one mode, and those with no u are left out.
    near: a complex ω; the modes nearest to it come first. Without it the fastest growing come
        first, and after all that grow, the highest frequencies.
    ky: wave numbers along y, which need not fit the box, for a case that is the same all along y.
        Everything is then over (ky, mode), the fields over x, and the frequency has its sign.
    comm: the ranks that make this call together, by default all. Each gets the whole result.

    The Dataset has `frequency`, Re ω ≥ 0, and `growth_rate`, Im ω, over `mode`. It has the complex
    u, w and any n or tracers over (mode, y, x), or (mode, node) on a mesh, scaled to max|u| = 1.
    The real part of a field is a disturbance that can be added to a start.
    """
    if not isinstance(case, Case):
        raise InputError(f"modes needs a Case, such as load_case gives, not {case!r:.80}.")
    count, near = checked(count, near)
    wave_numbers = None if ky is None else checked_wave_numbers(ky)
    libraries.require_all(comm)
    libraries.require("slepc4py.SLEPc")
    from .stability import find_dispersion, find_modes

    if wave_numbers:
        return find_dispersion(case, count, near, wave_numbers, comm)
    return find_modes(case, count, near, comm)


def checked_wave_numbers(ky: Any) -> list[float]:
    """One or several, also as text with commas."""
    given = np.ravel(np.asarray(list(ky) if isinstance(ky, Iterator | Set) else ky, dtype=object))
    words = [w for each in given for w in (each.split(",") if isinstance(each, str) else [each])]
    if not (found := [check.number("Each ky", word) for word in words if word != ""]):
        raise InputError("ky must hold at least one wave number.")
    return found


def checked(count: Any, near: Any) -> tuple[int, complex | None]:
    """`near` may be text, with i or j for the imaginary unit."""
    if (count := check.count("count", count)) > MOST_MODES:
        raise InputError(f"count can be at most {MOST_MODES}, not {count}. Use near for others.")
    if near is None:
        return count, None
    try:
        omega = complex(near.replace(" ", "").replace("i", "j") if isinstance(near, str) else near)
    except (TypeError, ValueError, OverflowError):
        omega = cmath.nan
    if isinstance(near, bool) or not cmath.isfinite(omega):
        raise InputError(
            f"near must be a frequency, or a complex one such as 0.35+0.6j, not {near!r:.80}."
        )
    return count, omega
