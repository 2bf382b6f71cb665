"""Exact solutions between walls: the disc's nonlinear wave, and the channel's drift wave."""

from collections.abc import Callable
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from scipy.special import jn_zeros, jv

from hm_fenicsx import Case, Disc, Domain, Simulation
from hm_fenicsx.space.dofs import lagrange_space
from hm_fenicsx.stack.jit import compile_form

from ..options import Options
from ..tables import header, row
from .convergence import with_orders

RADIUS, BETA, SPIN, LOBES = 2.0, 0.5, 0.5, 2
K = jn_zeros(LOBES, 1)[0] / RADIUS
SPACINGS = (0.4, 0.2, 0.1)
# An independent finite element solver's errors of u and w in the disc, by degree and spacing.
INDEPENDENT = {
    1: (2.5e-2, 6.8e-3, 1.7e-3),
    2: (1.2e-3, 1.7e-4, 2.1e-5),
    3: (5.6e-5, 4.2e-6, 2.8e-7),
}
INDEPENDENT_W = {
    1: (3.4e-2, 8.8e-3, 2.4e-3),
    2: (1.0e-2, 2.9e-3, 7.6e-4),
    3: (5.6e-4, 6.2e-5, 6.4e-6),
}
CELLS = (8, 16, 32)

Exact = Callable[..., tuple[np.ndarray, np.ndarray]]  # From (x, y, t) to u and w.


def disc_wave(x: np.ndarray, y: np.ndarray, t: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """A Bessel wave on a rigid rotation, for p = −βr²/2. Its bracket is not zero, nor is w at the
    wall."""
    r, frequency = np.hypot(x, y), LOBES * (BETA + SPIN * K**2) / (1 + K**2)
    rotation = SPIN * (r**2 - RADIUS**2) / 2
    wave = jv(LOBES, K * r) * np.cos(LOBES * np.arctan2(y, x) - frequency * t)
    return rotation + wave, rotation - 2 * SPIN + (1 + K**2) * wave


def channel_wave(x: np.ndarray, y: np.ndarray, t: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """Between walls at x = 0 and π, for p = x."""
    u = np.sin(x) * np.cos(y + t / 3)
    return u, 3 * u


def disc_case(spacing: float, degree: int, **changes: Any) -> Case:
    return Case(
        domain=Disc(radius=RADIUS, spacing=spacing),
        u0=lambda x, y: disc_wave(x, y)[0],
        p=lambda x, y: -BETA * (x**2 + y**2) / 2,
        **{"degree": degree, "scheme": "gauss4", "dt": 0.05, "t_end": 2, "tol": 1e-9} | changes,
    )


def channel_case(cells: int, degree: int, **changes: Any) -> Case:
    return Case(
        domain=Domain(size=(np.pi, 2 * np.pi), cells=(cells, 2 * cells), walls="x"),
        u0=lambda x, y: channel_wave(x, y)[0],
        p=lambda x, y: x,
        **{"degree": degree, "scheme": "gauss4", "dt": 0.1, "t_end": 2, "tol": 1e-9} | changes,
    )


def errors(case: Case, exact: Exact) -> list[float]:
    """The relative L2 errors of u and w at the end, against elements two degrees higher."""
    with Simulation(case) as simulation:
        while not simulation.finished:
            simulation.step()
        mesh = simulation.u.function_space.mesh
        expected = fem.Function(lagrange_space(mesh, case.degree + 2))

        def norm(field: Any) -> float:
            form = compile_form(field**2 * ufl.dx(degree=10), simulation.comm)
            return float(np.sqrt(simulation.comm.allreduce(fem.assemble_scalar(form))))

        found = []
        for index, field in enumerate((simulation.u, simulation.w)):
            expected.interpolate(lambda at, i=index: exact(at[0], at[1], case.t_end)[i])
            found.append(norm(field - expected) / norm(expected))
        return found


def walls(options: Options) -> None:
    columns = "Error of u", "Order", "Error of w", "Order"
    header("Disc: degree", "Spacing", *columns, "Independent solver's u", "Its w")
    for degree in INDEPENDENT:
        u, w = np.transpose([errors(disc_case(h, degree), disc_wave) for h in SPACINGS])
        others = zip(INDEPENDENT[degree], INDEPENDENT_W[degree], strict=True)
        for h, of_u, of_w, other in zip(
            SPACINGS, with_orders(u), with_orders(w), others, strict=True
        ):
            row(degree, h, *of_u, *of_w, *(f"{error:.1e}" for error in other))
    header("Channel: degree", "Cells across", *columns)
    for degree in INDEPENDENT:
        u, w = np.transpose([errors(channel_case(n, degree), channel_wave) for n in CELLS])
        for cells, of_u, of_w in zip(CELLS, with_orders(u), with_orders(w), strict=True):
            row(degree, cells, *of_u, *of_w)
