"""The equations in weak form: the one statement of the maths.

    w_t + {u, w} = {p, u}        w = n − Δu

They differ in the density n. ū is the mean on a flux surface, ũ = u − ū, and ⟨u⟩ the mean over
the domain.

    hm     Hasegawa-Mima          n = u
    mhm    modified               n = ũ + ⟨u⟩
    hw     Hasegawa-Wakatani      n_t + {u, n} = {p, u} + α (u − n)
    mhw    modified               n_t + {u, n} = {p, u} + α (ũ − ñ)
    ns     Navier-Stokes          n = 0

Without walls Δ leaves ⟨u⟩ open. `hw` and `mhw` then take w = n − Δu + ⟨u − n⟩, and `ns` takes
⟨u⟩ = 0, unless a sheath sets it. With walls there is nothing to fix, and `mhm` has n = ũ.
"""

from dataclasses import replace

from ufl import Form, dx, grad, inner
from ufl.core.expr import Expr

from ..case.arguments import sets_mean
from ..case.settings import Case
from .equation import (
    DISSIPATED,
    DRIFT_WORK,
    INJECTED,
    Combination,
    Equation,
    Field,
    Nodes,
    Symbols,
    Term,
    combine,
)

Walls = frozenset[str]  # The names of all of them.
_DOMAIN, _ZONAL = Nodes("constant"), Nodes("zonal")
_INERTIA = 1e-6  # What a sheath leaves of the mean's mass, for the times when its rate is zero.


def bracket(a: Expr, b: Expr) -> Expr:
    """Poisson bracket {a, b} = a_x b_y − a_y b_x."""
    return a.dx(0) * b.dx(1) - a.dx(1) * b.dx(0)


def transport(name: str) -> Term:
    """−({u, f}, v): the flow carries the field f."""
    return Term(
        f"transport of {name}",
        lambda s, v: -bracket(s.u, s[name]) * v[name] * dx,
        is_transport=True,
    )


def drift(s: Symbols, test: Expr) -> Form:
    """({p, u}, v)"""
    return bracket(s.p, s.u) * test * dx


def poisson(s: Symbols, v: Symbols) -> Form:
    """(∇u, ∇v) + (n, v) = (w, v)"""
    return (inner(grad(s.u), grad(v.u)) + (s.n - s.w) * v.u) * dx


def energy(s: Symbols) -> Form:
    """½ ∫ n² + |∇u|²"""
    return 0.5 * (s.n * s.n + inner(grad(s.u), grad(s.u))) * dx


def enstrophy(s: Symbols) -> Form:
    """½ ∫ w²"""
    return 0.5 * s.w * s.w * dx


def hasegawa_mima(case: Case, walls: Walls) -> Equation:
    return Equation(
        fields=(Field("u", nodes=Nodes(off=walls)), Field("w", evolves=True)),
        terms=(transport("w"), Term("drift", lambda s, v: drift(s, v.w), budget=DRIFT_WORK)),
        constraints=(poisson,),
        density={"u": 1},
        vorticity={"u": 1, "w": -1},
        energy_multipliers={"w": {"u": 1}},
    )


def modified_hasegawa_mima(case: Case, walls: Walls) -> Equation:
    equation = _with_mean(hasegawa_mima(case, walls), "_zonal_u", {"u": 1}, _ZONAL)
    if walls:
        return _with_density(equation, {"u": 1, "_zonal_u": -1})
    equation = _with_mean(equation, "_mean_u", {"u": 1})
    return _with_density(equation, {"u": 1, "_zonal_u": -1, "_mean_u": 1})


def hasegawa_wakatani(case: Case, walls: Walls) -> Equation:
    return _two_fields(case, walls, {"u": 1, "n": -1})


def modified_hasegawa_wakatani(case: Case, walls: Walls) -> Equation:
    equation = _two_fields(case, walls, {"u": 1, "n": -1, "_zonal_gap": -1})
    return _with_mean(equation, "_zonal_gap", {"u": 1, "n": -1}, _ZONAL)


def navier_stokes(case: Case, walls: Walls) -> Equation:
    equation = _with_density(hasegawa_mima(case, walls), {})
    if walls:
        return equation
    equation = _with_mean(equation, "_mean_u", {"u": 1})
    equation = replace(equation, energy_multipliers={"w": {"u": 1, "_mean_u": -1}})
    if sets_mean(case.terms):
        return _with_level(case, equation, {"_mean_u": 1})
    equation = _with_mean(equation, "_mean_w", {"w": 1})
    return _with_level(case, equation, {"_mean_u": 1, "_mean_w": 1})


def _two_fields(case: Case, walls: Walls, gap: Combination) -> Equation:
    """The electrons' resistive response closes `gap` at the rate α."""

    def coupling(s: Symbols, v: Symbols) -> Form:
        return combine(gap, s) * v.n * dx

    def drive(s: Symbols, v: Symbols) -> Form:
        return drift(s, v.w) + drift(s, v.n)

    equation = Equation(
        fields=(*hasegawa_mima(case, walls).fields, Field("n", evolves=True)),
        terms=(
            transport("w"),
            transport("n"),
            Term("drive", drive, budget=INJECTED, column="drive"),
            Term(
                "coupling", coupling, case.adiabaticity, budget=DISSIPATED, column="resistive_loss"
            ),
        ),
        constraints=(poisson,),
        density={"n": 1},
        vorticity={"n": 1, "w": -1},
        energy_multipliers={"w": {"u": 1}, "n": {"n": 1, "u": -1}},
        means={"particle_flux": lambda s: -s.n * s.u.dx(1) * dx},
    )
    if walls:
        return equation
    equation = _with_mean(_with_mean(equation, "_mean_u", {"u": 1}), "_mean_n", {"n": 1})
    multipliers = {"w": {"u": 1, "_mean_u": -1}, "n": {"n": 1, "u": -1, "_mean_u": 1}}
    equation = replace(equation, energy_multipliers=multipliers)
    return _with_level(case, equation, {"_mean_u": 1, "_mean_n": -1})


def _with_density(equation: Equation, density: Combination) -> Equation:
    return replace(equation, density=density, vorticity={**density, "w": -1})


def _with_level(case: Case, equation: Equation, means: Combination) -> Equation:
    """w = n − Δu + `means`. Under a sheath they lose their time derivative, which leaves the mean
    of the vorticity's equation to say what ⟨u⟩ is."""

    def mean_mass(s: Symbols, v: Symbols) -> Form:
        return (_INERTIA - 1) * combine(means, s) * v.w * dx

    return replace(
        equation,
        constraints=(*equation.constraints, lambda s, v: combine(means, s) * v.u * dx),
        vorticity={**equation.vorticity, **means},
        mean_mass=mean_mass if sets_mean(case.terms) else None,
    )


def _with_mean(equation: Equation, name: str, of: Combination, over: Nodes = _DOMAIN) -> Equation:
    """A mean is one more field: the L2 projection onto constants, or functions of the surfaces."""
    return replace(
        equation,
        fields=(*equation.fields, Field(name, nodes=over)),
        constraints=(*equation.constraints, lambda s, v: (s[name] - combine(of, s)) * v[name] * dx),
    )
