"""The background p, or a user's coefficient, as a UFL expression. It need not be periodic.

p is represented by a continuous function, never by an interpolated gradient: V(p) is then exactly
free of divergence, which the conservation of energy needs.
"""

from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from ..sampling import sample
from ..stack.parallel import on_each
from .dofs import lagrange_space
from .space import Space

_ROUND_OFF = 1e-14
_FITTED_POINTS = 40  # From each rank.


def background(name: str, p: Any, space: Space) -> Expr:
    """The interpolant of a function or a number, one degree above the solution's."""
    quadratic = _as_quadratic(name, p, space)
    return interpolant(name, p, space, space.degree + 1) if quadratic is None else quadratic


def interpolant(name: str, function: Any, space: Space, degree: int) -> fem.Function:
    """With no ties and no condition at the walls."""
    found = fem.Function(lagrange_space(space.mesh, degree))
    x, y = space.within(found.function_space.tabulate_dof_coordinates())
    found.x.array[:] = on_each(space.comm, lambda: sample(name, function, x, y))
    return found


def _monomials(x: Any, y: Any) -> list[Any]:
    return [x**0, x, y, x * x, x * y, y * y]


def _as_quadratic(name: str, p: Any, space: Space) -> Expr | None:
    """A quadratic is its own interpolant, and spares a space four times the solution's size."""
    x, y = space.finer_points()
    values = on_each(space.comm, lambda: sample(name, p, x, y)).ravel()
    origin, size = space.domain.bounds()
    half = np.divide(size, 2)
    centre = origin + half
    x, y = (x.ravel() - centre[0]) / half[0], (y.ravel() - centre[1]) / half[1]

    few = np.random.default_rng(0).choice(len(x), min(len(x), _FITTED_POINTS), replace=False)
    few_x, few_y, few_values = np.hstack(space.comm.allgather([x[few], y[few], values[few]]))
    basis, fit = np.column_stack(_monomials(few_x, few_y)), np.zeros(6)
    for _ in range(2):  # The second pass removes the round-off of the first.
        fit += np.linalg.lstsq(basis, few_values - basis @ fit, rcond=None)[0]
    noise = _ROUND_OFF * np.abs(few_values).max()
    fit[np.abs(fit) <= noise] = 0.0

    misfit = values - fit[0] - x * (fit[1] + fit[3] * x + fit[4] * y) - y * (fit[2] + fit[5] * y)
    if space.largest(np.abs(misfit).max(initial=0))[0] > 10 * noise:
        return None
    point = ufl.SpatialCoordinate(space.mesh) - fem.Constant(space.mesh, centre)
    weights = fem.Constant(space.mesh, fit / np.array(_monomials(*half)))
    return ufl.dot(weights, ufl.as_vector([1, *_monomials(point[0], point[1])[1:]]))
