"""One implicit stage as a single form on the mixed space, and its derivatives."""

from collections.abc import Iterable
from typing import Any

import ufl
from dolfinx import fem

from .equation import FORCING, POTENTIAL, VORTICAL, Symbols, Term
from .scalar_forms import ScalarForms, derivative, times


class MixedForms:
    """residual = rate · mass(x − start) − τ terms(x) + constraints(x)

    `rate` is the diagonal entry of the scheme's A⁻¹, and `start` is xⁿ shifted by the other stages'
    part of the sum. The component w of `source` is the forcing.
    """

    def __init__(self, scalar: ScalarForms, space: Any) -> None:
        self._scalar, equation = scalar, scalar.equation
        self.x, self.start, self.source = (fem.Function(space) for _ in range(3))
        self.test, self.trial = ufl.TestFunction(space), ufl.TrialFunction(space)
        self.rate, self.tau = fem.Constant(space.mesh, 1.0), fem.Constant(space.mesh, 1.0)
        # A float in a form would compile it anew for every value.
        self.coefficients = {
            t.name: fem.Constant(space.mesh, t.coefficient) for t in equation.terms
        }

        fields = self._by_name(self.x) | {FORCING: self._by_name(self.source)[VORTICAL]}
        self._s = equation.symbols(fields, scalar.known)
        self._v = Symbols(**self._by_name(self.test))
        gain = equation.symbols(self._by_name(self.x - self.start), scalar.known)
        masses = filter(None, (equation.mass, equation.mean_mass))
        self.mass = times(self.rate, _sum(scalar.pinned(mass)(gain, self._v) for mass in masses))
        self.constraints = _sum(scalar.pinned(c)(self._s, self._v) for c in equation.constraints)
        self.residual = self.mass + self.terms(equation.terms) + self.constraints

    def terms(self, terms: Iterable[Term]) -> ufl.Form:
        """Their part of the residual."""
        return _sum(
            times(
                -self.tau * self.coefficients[term.name],
                self._scalar.pinned(term.form)(self._s, self._v),
            )
            for term in terms
        )

    def jacobian(self, form: ufl.Form, *, holds_potential: bool = False) -> ufl.Form:
        if form.empty():
            return form
        jacobian = derivative(form, self.x, self.trial)
        if not holds_potential:
            return jacobian
        others = self._by_name(self.trial) | {POTENTIAL: 0}
        return ufl.replace(jacobian, {self.trial: ufl.as_vector(list(others.values()))})

    def _by_name(self, mixed: Any) -> dict[str, Any]:
        return {name: mixed[index] for index, name in enumerate(self._scalar.equation.names)}


def _sum(forms: Iterable[ufl.Form]) -> ufl.Form:
    return ufl.Form([part for form in forms for part in form.integrals()])
