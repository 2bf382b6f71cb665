"""From the fields that a case gives to a whole state that meets the constraints."""

from dataclasses import replace
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from ..case.settings import Case
from ..physics.equation import POTENTIAL, VORTICAL, Field, combine
from ..physics.equations import ADIABATIC_LIMITS, minus_laplacian
from ..solvers.algebra import State
from ..solvers.discretisation import Discretisation
from ..space.background import interpolant
from .inputs import Given


def initial_state(case: Case, discrete: Discretisation, starts: dict[str, Given]) -> State:
    values = {name: start.values for name, start in starts.items()}
    if "n" in discrete.equation.evolving and "n" not in values:
        limit = Discretisation(
            discrete.space, ADIABATIC_LIMITS[case.equation](case), discrete.forms.p
        )
        state = initial_state(
            case, limit, {k: v for k, v in starts.items() if k in limit.equation.names}
        )
        values["n"] = combine(limit.equation.density, state)
        limit.algebra.release()
    if POTENTIAL in starts:
        solve = _projected_w if discrete.space.domain.walls else _constrained_w
        values[VORTICAL] = solve(discrete, starts[POTENTIAL], values)
    vector = discrete.algebra.complete(values)
    return State(discrete.algebra, vector, **({} if discrete.space.domain.walls else values))


def _constrained_w(discrete: Discretisation, _: Given, values: dict[str, np.ndarray]) -> np.ndarray:
    """M W = K U, as in the paper: the constraint on u, solved for w."""
    return _solve(discrete, values, {POTENTIAL: VORTICAL})[VORTICAL]


def _projected_w(discrete: Discretisation, u0: Given, values: dict[str, np.ndarray]) -> np.ndarray:
    """The projection of n − Δu0. The constraint has no rows at a wall, and on a mesh the Laplacian
    of the nodes' u is noise, so u0 is sampled two degrees higher."""
    space, scalar = discrete.space, discrete.space.scalar
    if u0.function is None:
        u = fem.Function(scalar.function_space)
        scalar.assign(u, scalar.to_dofs(u0.values))
    else:
        u = interpolant(u0.name, u0.function, space, space.degree + 2)
    form = minus_laplacian(u, ufl.TestFunction(scalar.function_space), ufl.FacetNormal(space.mesh))
    load = scalar.assemble_load(scalar.compile(form))
    density = combine(discrete.equation.density, values | _solve(discrete, values, {}))
    discrete.assembler.mass.add_product(density, 1.0, load)
    algebra = discrete.algebra_for([discrete.algebra.fields[VORTICAL]], [])
    w = algebra.values(algebra.project({VORTICAL: load}), VORTICAL)
    algebra.release()
    return w


def _solve(
    discrete: Discretisation, known: dict[str, Any], unknown: dict[str, str]
) -> dict[str, np.ndarray]:
    """The means of the known fields, and `unknown[row]` from the constraint of each such row."""
    means = [field for field in discrete.equation.fields if field.varies_along != "xy"]
    rows = unknown | {field.name: field.name for field in means}
    if not rows:
        return {}
    constraints = [replace(b, row=rows[b.row]) for b in discrete.constraints if b.row in rows]
    fields = [*(Field(name, evolves=True) for name in known), *map(Field, unknown.values()), *means]
    algebra = discrete.algebra_for(fields, constraints)
    vector = algebra.complete(known)
    algebra.release()
    return {name: algebra.values(vector, name) for name in rows.values()}
