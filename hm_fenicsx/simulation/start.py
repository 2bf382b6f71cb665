"""From the fields that a case gives to a whole state that meets the constraints."""

from dataclasses import replace

import numpy as np
import ufl

from ..case.settings import Case
from ..errors import InputError
from ..linear.algebra import State
from ..linear.blocks import Block, products
from ..linear.discretisation import Discretisation
from ..linear.nodal import AssembledTerm, Functions, StageInput
from ..physics.equation import CIRCULATION, POTENTIAL, VORTICAL, Field, combine
from ..space.background import interpolant
from ..stepping.system import StepFailed
from .inputs import Sampled, sampled
from .setup import Setup

_SAVED = "_saved"  # A saved u. It stands for the saved w, which lacks the circulations.


def initial_state(setup: Setup, case: Case, starts: dict[str, Sampled]) -> State:
    equation = setup.discrete.equation
    if equation.floating and case.u0 is not None and POTENTIAL not in starts:
        starts = starts | {_SAVED: sampled("u0", case.u0, case, setup.space)}
    if "n" in equation.carried and "n" not in starts:
        limit = setup.adiabatic_limit()
        density = combine(limit.equation.density, _state(limit, starts))
        limit.algebra.release()
        starts = starts | {"n": Sampled("n0", density, None)}
    state = _state(setup.discrete, starts)
    if not setup.balance:
        return state
    forcing = setup.forcing.in_step(1, 0, 0, [0.0])[0] if setup.forcing else None
    try:
        return setup.balance.restored(state, StageInput(0.0, forcing))
    except StepFailed as failure:
        raise InputError(f"At the start, {failure}.") from None


def _state(discrete: Discretisation, starts: dict[str, Sampled]) -> State:
    space, algebra, equation = discrete.space, discrete.algebra, discrete.equation
    values = {name: start.values for name, start in starts.items() if name in equation.names}
    given = equation.given_at(0.0)
    if POTENTIAL in starts:
        vector = algebra.project(_loads(discrete, starts[POTENTIAL], values, given), given)
    else:
        vector = algebra.complete(values, given)
        if equation.floating:
            vector = vector + _overruled(discrete, values)
    if _SAVED in starts:
        lacking = starts[_SAVED].values - algebra.values(vector, POTENTIAL)
        vector = vector + _circulating(discrete, lacking)
    is_as_given = equation.density and not (space.walls or space.triangulation)
    return State(algebra, vector, **(values if is_as_given else {}))


def _overruled(discrete: Discretisation, values: dict[str, np.ndarray]) -> np.ndarray:
    """The flow of the vorticity that free slip takes off the floating walls' nodes. Without it,
    their potentials would have an error of first order."""
    unknowns, equation = discrete.algebra.unknowns, discrete.equation
    fitted = unknowns.fit(values)
    lost = {name: values[name] - unknowns.values(fitted, name) for name in values}
    on_walls = (lost[VORTICAL] - lost.get("n", 0)) * discrete.space.on_walls(
        equation.floating.values()
    )
    mass = Block(VORTICAL, VORTICAL, 1.0, discrete.assembler.mass)
    return discrete.algebra.project(products([mass], lambda _: on_walls))


def _circulating(discrete: Discretisation, u: np.ndarray) -> np.ndarray:
    """The flow round the floating walls, with no w, that is nearest to u in energy."""
    space, assembler, equation = discrete.space, discrete.assembler, discrete.equation
    rest = dict.fromkeys(equation.carried, np.zeros(space.size))
    walls = (space.on_walls([name]).astype(float) for name in equation.floating.values())
    flows = [discrete.state(discrete.algebra.complete(rest | {CIRCULATION: on})) for on in walls]
    energy = [Block(POTENTIAL, name, a, assembler.mass) for name, a in equation.density.items()]
    energy.append(Block(POTENTIAL, POTENTIAL, 1.0, assembler.stiffness))
    loads = np.array([products(energy, flow.__getitem__)[POTENTIAL] for flow in flows])
    gram = np.array([space.total(*loads @ flow[POTENTIAL]) for flow in flows])
    weights = np.linalg.lstsq(gram.T, space.total(*loads @ u), rcond=1e-10)[0]
    return weights @ np.array([flow.vector for flow in flows])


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
    state = dict.fromkeys(equation.names, np.zeros(space.size)) | values
    rows = {VORTICAL: form}
    if space.walls:
        unknowns = discrete.algebra.unknowns
        held = unknowns.with_given(unknowns.fit(others), given)
        others = {name: unknowns.values(held, name) for name in others}
        # The step to a wall's value of n is no vorticity. Between default walls it leaves an error
        # of only second order, and results keep that.
        off = {
            field.nodes.off
            for field in equation.fields
            if field.name in (VORTICAL, "n") and field.nodes
        }
        if equation.wall_families or off != {frozenset(space.walls)}:
            state |= others
        circulation = ufl.dot(ufl.grad(forms.s.u), forms.known["normal"]) * forms.test * space.ds
        rows[VORTICAL] -= circulation
        if CIRCULATION in equation.names:
            rows[CIRCULATION] = circulation
    if u0.function is not None and (space.walls or space.triangulation):
        finer = interpolant(u0.name, u0.function, space, space.degree + 2)
        rows = {name: ufl.replace(form, {forms.s.u: finer}) for name, form in rows.items()}
    if equation.density:  # Without one, the mean of u0 is of no account.
        state |= _means(discrete, state)
    term = AssembledTerm(Functions(space, forms), rows, {})
    mass = [Block(name, name, 1.0, discrete.assembler.mass) for name in others]
    return products(mass, others.__getitem__) | discrete.loads([term], state, StageInput(0.0))


def _means(discrete: Discretisation, state: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    means = {field.name: field for field in discrete.equation.fields if field.is_mean}
    if not means:
        return {}
    fields = (*(Field(name, evolves=True) for name in discrete.equation.saved), *means.values())
    equation = replace(discrete.equation, fields=fields, wall_families=(), wall_mass=None)
    algebra = discrete.algebra_for(equation, [b for b in discrete.constraints if b.row in means])
    vector = algebra.complete(state)
    algebra.release()
    return {name: algebra.values(vector, name) for name in means}
