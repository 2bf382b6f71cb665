"""The Hasegawa-Mima equation in weak form: the one statement of the maths.

    w_t + {u, w} = {p, u} + ν Δw − ν₂ Δ²w − μ w + f,        w = u − Δu

The state `x` is (u, w), or (u, w, z) with z = −Δw when ν₂ > 0: continuous elements have no form
for Δ². With test functions `v`, the equation reads

    d/dt storage + transport + drift + damping + forcing = 0,        constraints = 0.

`v[W]` tests the evolution of w. `v[U]` and `v[Z]` test the constraints that define u and z.
"""

from typing import Any

from dolfinx import fem
from ufl import Form, dx, grad, inner
from ufl.core.expr import Expr

from ..case.settings import Case

U, W, Z = range(3)


def bracket(a: Expr, b: Expr) -> Expr:
    """Poisson bracket {a, b} = a_x b_y − a_y b_x."""
    return a.dx(0) * b.dx(1) - a.dx(1) * b.dx(0)


def field_count(case: Case) -> int:
    return 3 if case.hyperviscosity else 2


class Model:
    def __init__(self, case: Case, mesh: Any, p: Expr) -> None:
        self.mesh, self.p, self.fields = mesh, p, field_count(case)
        self._case = case

    def storage(self, x: Expr, v: Expr) -> Form:
        """(w, v)"""
        return x[W] * v[W] * dx

    def transport(self, x: Expr, v: Expr) -> Form:
        """({u, w}, v), the one nonlinear term."""
        return bracket(x[U], x[W]) * v[W] * dx

    def drift(self, x: Expr, v: Expr) -> Form:
        """−({p, u}, v)"""
        return -bracket(self.p, x[U]) * v[W] * dx

    def damping(self, x: Expr, v: Expr) -> Form:
        """μ (w, v) + ν (∇w, ∇v) + ν₂ (∇z, ∇v)"""
        case, form = self._case, Form([])
        if case.drag:
            form += self._constant(case.drag) * x[W] * v[W] * dx
        if case.viscosity:
            form += self._constant(case.viscosity) * inner(grad(x[W]), grad(v[W])) * dx
        if case.hyperviscosity:
            form += self._constant(case.hyperviscosity) * inner(grad(x[Z]), grad(v[W])) * dx
        return form

    def forcing(self, f: Expr, v: Expr) -> Form:
        """−(f, v)"""
        return -f * v[W] * dx

    def constraints(self, x: Expr, v: Expr) -> Form:
        """(u, v) + (∇u, ∇v) = (w, v), and (z, v) = (∇w, ∇v)."""
        form = (x[U] * v[U] + inner(grad(x[U]), grad(v[U])) - x[W] * v[U]) * dx
        if self.fields > Z:
            form += (x[Z] * v[Z] - inner(grad(x[W]), grad(v[Z]))) * dx
        return form

    def energy(self, x: Expr) -> Form:
        """½ ∫ u² + |∇u|²"""
        return 0.5 * (x[U] * x[U] + inner(grad(x[U]), grad(x[U]))) * dx

    def enstrophy(self, x: Expr) -> Form:
        """½ ∫ w²"""
        return 0.5 * x[W] * x[W] * dx

    def _constant(self, value: float) -> Expr:
        """A float in a form would compile it anew for every value."""
        return fem.Constant(self.mesh, value)
