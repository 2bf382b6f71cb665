"""Ready terms for the edge of a plasma. Each form is one that a case file could hold itself."""

from collections.abc import Callable
from typing import Any

from ufl import Form, dx, exp

from ..case.arguments import ReadyTerm
from ..case.equations import EQUATIONS
from ..validation import flag

Coefficient = float | Callable[[Any], Any]
_WITH_OWN_DENSITY = tuple(name for name, facts in EQUATIONS.items() if facts.adiabatic_limit)
_WITH_NO_DENSITY = tuple(name for name, facts in EQUATIONS.items() if not facts.has_density)


def curvature(g: Coefficient) -> ReadyTerm:
    """A term that adds −g ∂n/∂y to the vorticity's equation: the drive of the interchange mode.

    `g` is a number or a function of s. Where it is positive, a hill of density moves towards +x.
    """
    equations = tuple(name for name in EQUATIONS if name not in _WITH_NO_DENSITY)
    return ReadyTerm("curvature", _curvature, g, equations)


def _curvature(s: Any, v: Any, g: Any) -> Form:
    # The second part is the current that the drift carries to a floating wall.
    return -g * s.n.dx(1) * v.vorticity * dx - g * s.n * s.normal[1] * v.circulation * s.ds


def sheath(rate: Coefficient, exponential: bool = False) -> ReadyTerm:
    """A term for the losses along the field lines, at the `rate` σ, a number or a function of s.

    It adds σ u to the vorticity's equation and −σ n to that of n; if `exponential`, σ (1 − e⁻ᵘ)
    and −σ n e⁻ᵘ. Without walls it also sets the mean of u, so that no net current leaves.
    """
    form = _exponential_sheath if flag("exponential", exponential) else _linear_sheath
    return ReadyTerm("sheath", form, rate, _WITH_OWN_DENSITY + _WITH_NO_DENSITY, sets_mean=True)


def _linear_sheath(s: Any, v: Any, rate: Any) -> Form:
    return rate * (s.u * v.vorticity - s.n * getattr(v, "density", 0)) * dx


def _exponential_sheath(s: Any, v: Any, rate: Any) -> Form:
    electrons = exp(-s.u)
    return rate * ((1 - electrons) * v.vorticity - s.n * electrons * getattr(v, "density", 0)) * dx


def particle_source(rate: Coefficient) -> ReadyTerm:
    """A term that adds `rate`, a number or a function of s, to the equation of n alone."""
    return ReadyTerm("particle_source", _particle_source, rate, _WITH_OWN_DENSITY)


def _particle_source(s: Any, v: Any, rate: Any) -> Form:
    return rate * v.density * dx
