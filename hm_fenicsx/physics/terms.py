"""What a case adds to its equation: tracers, damping, forcing and the user's own terms.

    f_t = … + ν Δf − ν_N (−Δ)^N f − μ f

Every evolving field f feels viscosity and hyperviscosity, and all but the tracers feel drag.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from ufl import Form, dx, grad, inner

from ..case.equations import EQUATIONS
from ..case.settings import Case
from ..fields.noise import RingNoise
from . import equations
from .equation import DISSIPATED, FORCING, INJECTED, Equation, Field, Nodes, Symbols, Term, WeakForm
from .equations import Walls, transport

HYPERVISCOSITY = "hyperviscosity"


def plasma_equation(name: str, case: Case, walls: Walls) -> Equation:
    """The bare equation of that name."""
    return getattr(equations, EQUATIONS[name].function)(case, walls)


def declare(case: Case, walls: Walls) -> Equation:
    """All that the case solves."""
    plasma = plasma_equation(case.equation, case, walls)
    equation = _add(
        plasma,
        fields=[Field(name, evolves=True) for name in case.tracers],
        terms=[transport(name) for name in case.tracers],
    )
    if case.drag:
        equation = _add(equation, terms=[_drag(case.drag, plasma.carried)])
    if case.viscosity or case.hyperviscosity:
        equation = _with_free_slip(equation, plasma.carried, walls)
    if case.viscosity:
        diffusing = {name: name for name in equation.carried}
        equation = _add(equation, terms=[_diffusion("viscosity", case.viscosity, diffusing)])
    if case.hyperviscosity:
        # An automatic coefficient is set before each step.
        coefficient = 0.0 if isinstance(case.hyperviscosity, str) else case.hyperviscosity
        equation = _with_hyperviscosity(equation, coefficient, case.hyperviscosity_order)
    if case.forcing is not None and not isinstance(case.forcing, RingNoise):
        forcing = Term("forcing", lambda s, v: s[FORCING] * v.w * dx, budget=INJECTED)
        equation = _add(equation, terms=[forcing])
    users = [
        Term(f"term {name}", form, is_users=True, budget=INJECTED, column=f"work_{name}")
        for name, form in zip(case.term_names, case.terms, strict=True)
    ]
    return replace(_add(equation, terms=users), integrals=case.integrals)


def _drag(coefficient: float, names: Sequence[str]) -> Term:
    def form(s: Symbols, v: Symbols) -> Form:
        return -sum(s[name] * v[name] for name in names) * dx

    return Term("drag", form, coefficient, budget=DISSIPATED)


def _diffusion(name: str, coefficient: float, of: dict[str, str]) -> Term:
    """The Laplacian of the field `of[f]`, in the equation for f."""

    def form(s: Symbols, v: Symbols) -> Form:
        return -sum(inner(grad(s[of[f]]), grad(v[f])) for f in of) * dx

    return Term(name, form, coefficient, budget=DISSIPATED)


def _with_free_slip(equation: Equation, names: Sequence[str], walls: Walls) -> Equation:
    """Diffusion needs a condition at a wall. Tracers keep the natural one: no flux."""
    fields = [replace(f, nodes=Nodes(off=walls)) if f.name in names else f for f in equation.fields]
    return replace(equation, fields=tuple(fields))


def _with_hyperviscosity(equation: Equation, coefficient: float, order: int) -> Equation:
    """Continuous elements have no form for Δ², so each further power of −Δ is one more field."""
    fields, constraints, highest = [], [], {}
    for field in (field for field in equation.fields if field.evolves):
        names = [field.name, *(f"_z{power}_{field.name}" for power in range(1, order))]
        fields += [replace(field, name=name, evolves=False) for name in names[1:]]
        constraints += [_minus_laplacian(z, f) for f, z in pairwise(names)]
        highest[field.name] = names[-1]
    return _add(equation, fields, [_diffusion(HYPERVISCOSITY, coefficient, highest)], constraints)


def _minus_laplacian(z: str, f: str) -> WeakForm:
    """(z, v) = (∇f, ∇v)"""
    return lambda s, v: (s[z] * v[z] - inner(grad(s[f]), grad(v[z]))) * dx


def _add(
    equation: Equation,
    fields: Sequence[Field] = (),
    terms: Sequence[Term] = (),
    constraints: Sequence[WeakForm] = (),
) -> Equation:
    return replace(
        equation,
        fields=(*equation.fields, *fields),
        terms=(*equation.terms, *terms),
        constraints=(*equation.constraints, *constraints),
    )
