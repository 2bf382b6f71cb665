"""The four equations in weak form: the one statement of the maths.

    w_t + {u, w} = {p, u}        w = n − Δu

They differ in the density n. ū is the mean along y, ũ = u − ū, and ⟨u⟩ the mean over the domain.

    hm     Hasegawa-Mima          n = u
    mhm    modified               n = ũ + ⟨u⟩
    hw     Hasegawa-Wakatani      n_t + {u, n} = {p, u} + α (u − n)
    mhw    modified               n_t + {u, n} = {p, u} + α (ũ − ñ)

u vanishes at a wall. Without walls Δ leaves ⟨u⟩ open, so `hw` and `mhw` take w = n − Δu + ⟨u − n⟩.
With walls there is nothing to fix, and ⟨u⟩ drops out of `mhm` too.
"""

from collections.abc import Callable
from dataclasses import replace

from ufl import Form, dx, grad, inner
from ufl.core.expr import Expr

from ..case.settings import Case
from .equation import (
    DISSIPATED,
    DRIFT_WORK,
    INJECTED,
    Combination,
    Equation,
    Field,
    Symbols,
    Term,
    combine,
)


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


def hasegawa_mima(case: Case) -> Equation:
    return Equation(
        fields=(Field("u", vanishes_at_walls=True), Field("w", evolves=True)),
        terms=(transport("w"), Term("drift", lambda s, v: drift(s, v.w), budget=DRIFT_WORK)),
        constraints=(poisson,),
        density={"u": 1},
        energy_multipliers={"w": {"u": 1}},
    )


def modified_hasegawa_mima(case: Case) -> Equation:
    equation = _with_mean(hasegawa_mima(case), "_zonal_u", {"u": 1}, varies_along="x")
    if case.domain.walls:
        return replace(equation, density={"u": 1, "_zonal_u": -1})
    equation = _with_mean(equation, "_mean_u", {"u": 1})
    return replace(equation, density={"u": 1, "_zonal_u": -1, "_mean_u": 1})


def hasegawa_wakatani(case: Case) -> Equation:
    return _two_fields(case, {"u": 1, "n": -1})


def modified_hasegawa_wakatani(case: Case) -> Equation:
    equation = _two_fields(case, {"u": 1, "n": -1, "_zonal_gap": -1})
    return _with_mean(equation, "_zonal_gap", {"u": 1, "n": -1}, varies_along="x")


def _two_fields(case: Case, gap: Combination) -> Equation:
    """The electrons' resistive response closes `gap` at the rate α."""

    def coupling(s: Symbols, v: Symbols) -> Form:
        return combine(gap, s) * v.n * dx

    def drive(s: Symbols, v: Symbols) -> Form:
        return drift(s, v.w) + drift(s, v.n)

    equation = Equation(
        fields=(*hasegawa_mima(case).fields, Field("n", evolves=True)),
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
        energy_multipliers={"w": {"u": 1}, "n": {"n": 1, "u": -1}},
        means={"particle_flux": lambda s: -s.n * s.u.dx(1) * dx},
    )
    if case.domain.walls:
        return equation
    equation = _with_mean(_with_mean(equation, "_mean_u", {"u": 1}), "_mean_n", {"n": 1})
    return replace(
        equation,
        constraints=(*equation.constraints, lambda s, v: (s._mean_u - s._mean_n) * v.u * dx),
        energy_multipliers={"w": {"u": 1, "_mean_u": -1}, "n": {"n": 1, "u": -1, "_mean_u": 1}},
    )


def _with_mean(equation: Equation, name: str, of: Combination, varies_along: str = "") -> Equation:
    """A mean is one more field: the L2 projection onto the functions of x alone, or constants."""
    return replace(
        equation,
        fields=(*equation.fields, Field(name, varies_along=varies_along)),
        constraints=(*equation.constraints, lambda s, v: (s[name] - combine(of, s)) * v[name] * dx),
    )


EQUATIONS: dict[str, Callable[[Case], Equation]] = {
    "hm": hasegawa_mima,
    "mhm": modified_hasegawa_mima,
    "hw": hasegawa_wakatani,
    "mhw": modified_hasegawa_wakatani,
}
# As α grows. These give the density of a start that has none.
ADIABATIC_LIMITS = {"hw": hasegawa_mima, "mhw": modified_hasegawa_mima}
