"""From the fields that a case gives to a whole state that meets the constraints."""

import numpy as np
import ufl

from ..case.settings import Case
from ..physics.equation import POTENTIAL, VORTICAL, Field, combine
from ..physics.equations import ADIABATIC_LIMITS
from ..solvers.algebra import State
from ..solvers.discretisation import Discretisation
from ..solvers.parts import AssembledPart, Functions, Moment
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
        values[VORTICAL] = _projected_w(discrete, starts[POTENTIAL], values)
    vector = discrete.algebra.complete(values)
    return State(discrete.algebra, vector, **({} if discrete.space.domain.walls else values))


def _projected_w(discrete: Discretisation, u0: Given, values: dict[str, np.ndarray]) -> np.ndarray:
    """M W = K U, as in the paper: the constraint on u, solved for w.

    At a wall that constraint has no rows, so its boundary term is put back. And on a mesh the
    Laplacian of the nodes' u is noise, so with walls u0 is sampled two degrees higher.
    """
    space, forms = discrete.space, discrete.forms
    constraints = (constraint(forms.s, forms.v) for constraint in discrete.equation.constraints)
    form = forms.rows(sum(constraints))[POTENTIAL]
    if space.domain.walls:
        outward_slope = ufl.dot(ufl.grad(forms.s.u), ufl.FacetNormal(space.mesh))
        form -= space.wall_indicator() * outward_slope * forms.test * ufl.ds
        if u0.function is not None:
            finer = interpolant(u0.name, u0.function, space, space.degree + 2)
            form = ufl.replace(form, {forms.s.u: finer})
    state = values | _means(discrete, values) | {VORTICAL: np.zeros(space.size)}
    part = AssembledPart(Functions(space, forms), {VORTICAL: form}, {})
    algebra = discrete.algebra_for([discrete.algebra.fields[VORTICAL]], [])
    w = algebra.values(algebra.project(discrete.loads([part], state, Moment(0.0))), VORTICAL)
    algebra.release()
    return w


def _means(discrete: Discretisation, known: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    means = {f.name: f for f in discrete.equation.fields if f.varies_along != "xy"}
    if not means:
        return {}
    fields = [*(Field(name, evolves=True) for name in known), *means.values()]
    algebra = discrete.algebra_for(fields, [b for b in discrete.constraints if b.row in means])
    vector = algebra.complete(known)
    algebra.release()
    return {name: algebra.values(vector, name) for name in means}
