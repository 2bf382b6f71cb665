"""What a case adds to its equation: tracers, damping, forcing and the user's own terms.

    f_t = … + ν Δf − ν_N (−Δ)^N f − μ f

Here f is the vorticity, whose ν is the viscosity, or n or a tracer, whose ν is the diffusivity.
Where n does not evolve, w stands for the vorticity. Tracers feel no drag.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from ufl import Form, dx, grad, inner

from ..case.arguments import sets_mean
from ..case.boundary import Wall
from ..case.equations import EQUATIONS
from ..case.settings import Case, diffusivity
from ..fields.noise import RingNoise
from . import equations
from .equation import (
    DISSIPATED,
    FORCING,
    INJECTED,
    Combination,
    Equation,
    Field,
    Symbols,
    Term,
    WeakForm,
    combine,
)
from .equations import Walls, transport
from .walls import with_held_fields

HYPERVISCOSITY = "hyperviscosity"
Pairs = list[tuple[Combination, Combination]]


def plasma_equation(name: str, case: Case, walls: Walls) -> Equation:
    """The bare equation of that name."""
    return getattr(equations, EQUATIONS[name].function)(case, walls)


def declare(case: Case, walls: Mapping[str, Wall]) -> Equation:
    """All that the case solves, while its walls are grounded."""
    plasma = plasma_equation(case.equation, case, frozenset(walls))
    equation = _add(
        plasma,
        fields=[Field(name, evolves=True) for name in case.tracers],
        terms=[transport(name) for name in case.tracers],
    )
    equation = with_held_fields(equation, walls)
    if case.drag:
        equation = _add(equation, terms=[_drag(case.drag, plasma)])
    # w − n is minus the vorticity, and what is added to n is added to w.
    has_n, others = "n" in plasma.carried, [name for name in equation.carried if name != "w"]
    if case.viscosity:
        pairs: Pairs = [({"w": 1, "n": -1} if has_n else {"w": 1}, {"w": 1})]
        equation = _add(equation, terms=[_diffusion("viscosity", case.viscosity, pairs)])
    if others and diffusivity(case):
        pairs = [({f: 1}, {"n": 1, "w": 1} if f == "n" else {f: 1}) for f in others]
        equation = _add(equation, terms=[_diffusion("diffusivity", diffusivity(case), pairs)])
    if case.hyperviscosity:
        # An automatic coefficient is set before each step.
        coefficient = 0.0 if isinstance(case.hyperviscosity, str) else case.hyperviscosity
        equation = _with_hyperviscosity(equation, coefficient, case.hyperviscosity_order)
    if case.forcing is not None and not isinstance(case.forcing, RingNoise):
        forcing = Term("forcing", lambda s, v: s[FORCING] * v.w * dx, budget=INJECTED)
        equation = _add(equation, terms=[forcing])
    users = [
        Term(
            f"term {name}",
            form,
            is_users=True,
            budget=INJECTED,
            column=f"work_{name}",
            sets_mean=sets_mean([form]),
        )
        for name, form in zip(case.term_names, case.terms, strict=True)
    ]
    return replace(_add(equation, terms=users), integrals=case.integrals)


def _drag(coefficient: float, plasma: Equation) -> Term:
    def form(s: Symbols, v: Symbols) -> Form:
        return -sum(mass(s, v) for mass in (plasma.mass, plasma.mean_mass) if mass)

    return Term("drag", form, coefficient, budget=DISSIPATED)


def _diffusion(name: str, coefficient: float, pairs: Pairs) -> Term:
    """The Laplacian of each pair's fields, in the equations that its test functions pick."""

    def form(s: Symbols, v: Symbols) -> Form:
        return -sum(inner(grad(combine(f, s)), grad(combine(g, v))) for f, g in pairs) * dx

    return Term(name, form, coefficient, budget=DISSIPATED)


def _with_hyperviscosity(equation: Equation, coefficient: float, order: int) -> Equation:
    """Continuous elements have no form for Δ², so each further power of −Δ is one more field."""
    fields, constraints, highest = [], [], Pairs()
    for field in (field for field in equation.fields if field.evolves):
        chain = [field, *(_power(field, power) for power in range(1, order))]
        fields += chain[1:]
        constraints += [_minus_laplacian(z.name, f.name) for f, z in pairwise(chain)]
        highest.append(({chain[-1].name: 1}, {field.name: 1}))
    return _add(equation, fields, [_diffusion(HYPERVISCOSITY, coefficient, highest)], constraints)


def _power(field: Field, power: int) -> Field:
    """(−Δ)^power of the field. It vanishes at the walls where that has a value."""
    base = field.relative_to and f"_z{power}_{field.relative_to}"
    return Field(f"_z{power}_{field.name}", nodes=field.nodes, relative_to=base)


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
