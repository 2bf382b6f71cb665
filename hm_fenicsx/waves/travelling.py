"""`travelling_wave`: what it takes and what it gives. Only the solve needs FEniCSx."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import validation as check
from ..errors import InputError
from ..fields.ready import checked_domain, modon
from ..fields.saved import SavedFunction
from ..geometry.domains import Domain, Shape
from ..geometry.elements import GridElements
from ..stack.libraries import require_all

_FEWEST_NODES = 4  # In a radius.


def travelling_wave(
    domain: Domain,
    radius: float = 1.0,
    speed: float = 1.0,
    kappa: float = 1.0,
    centre: tuple[float, float] | None = None,
    power: float = 1.0,
    degree: int = 2,
    *,
    comm: Any = None,
) -> "TravellingWave":
    """u(x, y, t=0) of a dipole that travels along y in this very domain, when p = κx.

    With x measured from the centre and σ = sign(cx), Newton's method finds u and A in

        u − Δu = −(κ/c) u + A σ max(σ (u − cx), 0)^q,        u(a, 0) = c a.

    The result serves as `u0` and as the exact solution, and has A as `.coefficient`.

    domain: a periodic Domain, or a channel with walls="x". The wave is computed on its cells.
    radius: a, the half width of the fluid that the wave carries along.
    speed, kappa: c and κ. c may have either sign, but cannot lie between 0 and −κ.
    centre: where it is at t = 0, by default the middle. In a channel it runs along the middle.
    power: q, from 1 to 3. 1 gives `modon` in a large box; with 2, w has no kink.
    degree: of the elements, 1, 2 or 3.
    comm: the ranks that make this call together, by default all. Each gets the whole wave.

    Raises InputError where no such wave exists, and RunError if Newton's method does not find it.
    """
    _check_domain(checked_domain(domain))
    a, c = check.positive("radius", radius), check.number("speed", speed)
    formula: Any = modon(domain, radius=a, speed=c, kappa=kappa, centre=centre)
    q, degree = check.number("power", power), check.degree("degree", degree)
    if not 1 <= q <= 3:
        raise InputError(f"power must be from 1 to 3, not {q:g}.")
    _check_room(domain, a, formula.centre[0], degree)
    require_all(comm)
    from .dipole import solve_dipole

    # u/c depends on the speed only through κ/c.
    centred = replace(domain, origin=(-domain.size[0] / 2, -domain.size[1] / 2))
    u, w, coefficient = solve_dipole(centred, degree, a, float(kappa) / c, q, comm)
    u_of, w_of = (
        SavedFunction("a dipole", GridElements(centred, degree), c * each) for each in (u, w)
    )
    start = {"w": TravellingField(c, formula.centre, w_of)}
    return TravellingWave(c, formula.centre, u_of, coefficient * abs(c) ** (1 - q), start)


@dataclass(frozen=True, eq=False)
class TravellingField:
    """A function about the origin, moved to `centre` and on along y."""

    speed: float
    centre: tuple[float, float]
    shape: SavedFunction = field(repr=False)

    def __call__(self, x: Any, y: Any, t: float = 0.0) -> Any:
        across = np.subtract(x, self.centre[0])
        along = np.subtract(y, self.centre[1] + self.speed * t)
        # The cells' diagonals lean one way. This takes out the error that they leave even in x.
        return (self.shape(across, along) - self.shape(-across, along)) / 2


@dataclass(frozen=True, eq=False)
class TravellingWave(TravellingField):
    """u(x, y, t=0) from `travelling_wave`, with A as `coefficient`.

    As `u0` it starts a run from the wave's own w, so the run may have any grid.
    """

    coefficient: float
    start: dict[str, TravellingField] = field(repr=False)


def _check_domain(domain: Domain | Shape) -> None:
    if not isinstance(domain, Domain) or "y" in domain.walls:
        raise InputError(
            f"No wave can travel along y for ever in {domain.describe()}. Use a Domain that is "
            'periodic or has walls="x".'
        )


def _check_room(domain: Domain, radius: float, centre_x: float, degree: int) -> None:
    width, height = domain.size
    if 2 * radius >= min(width, height):
        raise InputError(
            f"A wave of radius {radius:g} does not fit in a domain of {width:g} × {height:g}. "
            "Both sides must be longer than twice the radius."
        )
    middle = domain.origin[0] + width / 2
    if domain.walls and abs(centre_x - middle) > 1e-6 * width:
        raise InputError(
            f"In a channel the wave runs along the middle, so its centre needs x = {middle:.10g}, "
            f"not {centre_x:.10g}."
        )
    needed = np.ceil(_FEWEST_NODES * np.array(domain.size) / (degree * radius) - 1e-9)
    if (needed > domain.cells).any():
        raise InputError(
            f"The grid is too coarse for a wave of radius {radius:g}. At degree {degree} it needs "
            f"at least {needed[0]:.0f} × {needed[1]:.0f} cells, not "
            f"{domain.cells[0]} × {domain.cells[1]}."
        )
