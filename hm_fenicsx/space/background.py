"""The background p as a UFL expression. It is not periodic, and only its gradient matters.

p is represented by a continuous function, never by an interpolated gradient: V(p) is then exactly
free of divergence, which the conservation of energy needs.
"""

from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from ..case.sampling import is_noise, sample
from ..stack.parallel import on_each
from .grid import Grid
from .periodic import lagrange_space

_ROUND_OFF = 1e-14


def background(p: Any, grid: Grid, mesh: Any) -> Expr:
    """The interpolant of p, one degree above the solution's."""
    degree = grid.degree + 1
    x, y = grid.axes(degree, closed=True)
    image = on_each(grid.comm, lambda: sample("p", p, x, y[:, None]))
    on_each(grid.comm, lambda: is_noise("p", p, x, y[:, None], image))
    quadratic = _as_quadratic(p, grid, mesh, x, y, image)
    if quadratic is not None:
        return quadratic
    space = lagrange_space(mesh, degree)
    i, j = grid.indices(space.tabulate_dof_coordinates(), degree)
    interpolant = fem.Function(space, name="p")
    interpolant.x.array[:] = image[j - grid.first_row * degree, i]
    return interpolant


def _monomials(x: Any, y: Any) -> list[Any]:
    return [x, y, x * x, x * y, y * y]


def _as_quadratic(
    p: Any, grid: Grid, mesh: Any, x: np.ndarray, y: np.ndarray, image: np.ndarray
) -> Expr | None:
    """A quadratic is its own interpolant, and spares a space four times the solution's size."""
    half = np.array(grid.domain.size) / 2
    centre = grid.domain.origin + half
    unit = np.array([-1.0, 0.0, 1.0])
    few_x, few_y = (centre + half * unit[:, None]).T
    few = on_each(grid.comm, lambda: sample("p", p, few_x, few_y[:, None]))
    basis = np.column_stack([term.ravel() for term in _monomials(*np.meshgrid(unit, unit))])
    fit = np.linalg.lstsq(basis, (few - few[1, 1]).ravel(), rcond=None)[0]
    noise = _ROUND_OFF * np.abs(few).max()
    fit[np.abs(fit) <= noise] = 0.0

    terms = _monomials((x - centre[0]) / half[0], (y[:, None] - centre[1]) / half[1])
    misfit = image - few[1, 1]
    for weight, term in zip(fit, terms, strict=True):
        misfit -= weight * term
    if grid.largest(np.abs(misfit).max())[0] > 10 * noise:
        return None
    point = ufl.SpatialCoordinate(mesh) - fem.Constant(mesh, centre)
    weights = fem.Constant(mesh, fit / np.array(_monomials(*half)))
    return ufl.dot(weights, ufl.as_vector(_monomials(point[0], point[1])))
