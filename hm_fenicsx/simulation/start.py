"""From the fields that a case gives to a whole state that meets the constraints."""

from dataclasses import replace

import numpy as np
import ufl

from ..case.equations import EQUATIONS
from ..case.settings import Case
from ..linear.algebra import State
from ..linear.blocks import Block, products
from ..linear.discretisation import Discretisation
from ..linear.nodal import AssembledTerm, Functions, StageInput
from ..physics.equation import POTENTIAL, VORTICAL, Field, combine
from ..physics.terms import plasma_equation
from ..space.background import interpolant
from .inputs import Sampled


def initial_state(case: Case, discrete: Discretisation, starts: dict[str, Sampled]) -> State:
    space, algebra, given = discrete.space, discrete.algebra, discrete.equation.given_at(0.0)
    values = {name: start.values for name, start in starts.items()}
    if "n" in discrete.equation.carried and "n" not in values:
        values["n"] = _adiabatic_density(case, discrete, starts)
    if POTENTIAL in starts:
        vector = algebra.project(_loads(discrete, starts[POTENTIAL], values, given), given)
    else:
        vector = algebra.complete(values, given)
    return State(algebra, vector, **({} if space.walls else values))


def _adiabatic_density(
    case: Case, discrete: Discretisation, starts: dict[str, Sampled]
) -> np.ndarray:
    space, name = discrete.space, EQUATIONS[case.equation].adiabatic_limit
    assert name
    equation = plasma_equation(name, case, frozenset(space.walls))
    limit = Discretisation(space, equation, discrete.forms.known["p"])
    state = initial_state(case, limit, {k: v for k, v in starts.items() if k in equation.names})
    limit.algebra.release()
    return combine(equation.density, state)


def _loads(
    discrete: Discretisation, u0: Sampled, values: dict[str, np.ndarray], given: np.ndarray
) -> dict[str, np.ndarray]:
    """The mass form's. That of w is M W = K U, as in the paper: the constraint on u, solved for w.

    At a wall that constraint has no rows, so its boundary term is put back. And on a mesh the
    Laplacian of the nodes' u is noise, so with walls u0 is sampled two degrees higher.
    """
    space, forms, equation = discrete.space, discrete.forms, discrete.equation
    form = forms.rows(sum(c(forms.s, forms.v) for c in equation.constraints))[POTENTIAL]
    others = {name: values[name] for name in equation.carried if name != VORTICAL}
    if space.walls:
        unknowns = discrete.algebra.unknowns
        held = unknowns.with_given(unknowns.fit(others), given)
        others = {name: unknowns.values(held, name) for name in others}
        form -= ufl.dot(ufl.grad(forms.s.u), ufl.FacetNormal(space.mesh)) * forms.test * space.ds
    if u0.function is not None and (space.walls or space.triangulation):
        finer = interpolant(u0.name, u0.function, space, space.degree + 2)
        form = ufl.replace(form, {forms.s.u: finer})
    state = dict.fromkeys(equation.names, np.zeros(space.size)) | values
    state |= _means(discrete, state)
    term = AssembledTerm(Functions(space, forms), {VORTICAL: form}, {})
    mass = [Block(name, name, 1.0, discrete.assembler.mass) for name in others]
    return products(mass, others.__getitem__) | discrete.loads([term], state, StageInput(0.0))


def _means(discrete: Discretisation, state: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    means = {field.name: field for field in discrete.equation.fields if field.is_mean}
    if not means:
        return {}
    fields = (*(Field(name, evolves=True) for name in discrete.equation.saved), *means.values())
    equation = replace(discrete.equation, fields=fields, wall_families=())
    algebra = discrete.algebra_for(equation, [b for b in discrete.constraints if b.row in means])
    vector = algebra.complete(state)
    algebra.release()
    return {name: algebra.values(vector, name) for name in means}
