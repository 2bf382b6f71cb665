"""An equation's forms taken apart by `ufl.derivative`, into a scalar form for each pair of fields.

A scalar block assembles in a fraction of the mixed matrix's time and memory, and most blocks are
multiples of two: the mass matrix and the stiffness matrix.
"""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import numpy as np
import ufl
from ufl.algorithms import estimate_total_polynomial_degree, expand_derivatives
from ufl.algorithms.analysis import extract_coefficients, extract_type
from ufl.classes import Condition, ConstantValue, Grad, Label, MultiIndex, Terminal
from ufl.utils.stacks import StackDict

from .equation import FORCING, Equation, Symbols, WeakForm

_JET = ((), (0,), (1,))  # A function's value, and its derivatives along x and y.


class ScalarForms:
    """The fields `s` and the test functions `v` are symbols on one scalar function space."""

    def __init__(
        self,
        equation: Equation,
        space: Any,
        degree: int,
        known: dict[str, Any],
        coefficients: dict[str, Any],
        *,
        is_curved: bool,
    ) -> None:
        """`known` has p, the time t and the walls' measure ds. `coefficients` are the user's."""
        x, y = ufl.SpatialCoordinate(space.ufl_domain())
        self.known = known | {"x": x, "y": y, "normal": ufl.FacetNormal(space.ufl_domain())}
        self.equation, self.time, self.coefficients = equation, known["t"], coefficients
        self.fields = {name: ufl.Coefficient(space) for name in (*equation.names, FORCING)}
        self.tests = {name: ufl.Coefficient(space) for name in equation.names}
        self.s = equation.symbols(self.fields, self.known, **coefficients)
        self.v = Symbols(**self.tests)
        self.test, self.trial = ufl.TestFunction(space), ufl.TrialFunction(space)
        self._direction = ufl.Coefficient(space)
        # On curved cells, exact for the mass matrix, the bracket and the drift.
        self._least_degree = 4 * degree - 2 if is_curved else 0
        self._most_degree = 4 * degree + 4

    def rows(self, form: ufl.Form) -> dict[str, ufl.Form]:
        """The linear form in each field's equation."""
        return _derivatives(form, self.tests, self.test)

    def blocks(self, rows: dict[str, ufl.Form]) -> dict[tuple[str, str], ufl.Form]:
        """The Jacobian, by row and column."""
        return {
            (row, column): block
            for row, form in rows.items()
            for column, block in _derivatives(form, self.fields, self.trial).items()
        }

    def hessian(self, integral: ufl.Form) -> dict[tuple[str, str], ufl.Form]:
        return self.blocks(_derivatives(integral, self.fields, self.test))

    def why_not_constant(self, rows: dict[str, ufl.Form]) -> str | None:
        """What keeps these from being a constant matrix and a constant load, if anything."""
        switches = [c for form in rows.values() for c in extract_type(form, Condition)]
        if any(self.holds_state(part) for part in (*self.blocks(rows).values(), *switches)):
            return "is not linear in the state"
        if any(self.holds_time(form) for form in rows.values()):
            return "depends on time"
        return None

    def has_source(self, linear: ufl.Form) -> bool:
        """Whether a form that is linear in the fields has a part without them."""
        linear = expand_derivatives(linear)
        slopes = (slope for slope in extract_type(linear, Grad) if self.holds_state(slope))
        zeros = {part: ufl.zero(part.ufl_shape) for part in (*self.fields.values(), *slopes)}
        return not ufl.replace(linear, zeros).empty()

    def holds_state(self, expression: Any) -> bool:
        return not set(extract_coefficients(expression)).isdisjoint(self.fields.values())

    def holds_time(self, form: ufl.Form) -> bool:
        return any(constant is self.time for constant in form.constants())

    def holds_users_data(self, form: ufl.Form) -> bool:
        """A Constant or a Function that the user has made, and so may change."""
        ours = [self.known["p"], self.time, *self.coefficients.values()]
        symbols = {*self.fields.values(), *self.tests.values()}
        return not data_in(form) <= symbols.union(*map(data_in, ours))

    def is_uniform(self, block: ufl.Form) -> bool:
        """Whether it is sure to be the same everywhere."""
        return _jet_weights(block, (self.test, self.trial)) is not None

    def mass_and_stiffness(self, block: ufl.Form) -> tuple[float, float] | None:
        """(a, b), if the block is a (φ, v) + b (∇φ, ∇v)."""
        weights = _jet_weights(block, (self.test, self.trial))
        if weights is None:
            return None
        a, b = weights[0, 0], weights[1, 1]
        return (float(a), float(b)) if np.array_equal(weights, np.diag([a, b, b])) else None

    def products(self, rows: dict[str, ufl.Form]) -> dict[tuple[str, str, str], np.ndarray] | None:
        """For a quadratic form, `[row, a, b][i, j, k]` weighs jet i of v, j of a and k of b.

        None unless the form is the sum of such products, with the same weights everywhere.
        """
        order, found = list(self.fields), {}
        for (row, b), block in self.blocks(rows).items():
            for a, second in _derivatives(block, self.fields, self._direction).items():
                weights = _jet_weights(second, (self.test, self._direction, self.trial))
                if weights is None:
                    return None
                if order.index(a) <= order.index(b):
                    found[row, a, b] = weights / 2 if a == b else weights
            at_rest = _jet_weights(block, (self.test, self.trial), self.fields.values())
            if at_rest is None or at_rest.any():
                return None
        return found

    def quadrature_degree(self, form: ufl.Form) -> int:
        """Left to itself, the compiler gives a term another rule in each sum that holds it."""
        estimate = estimate_total_polynomial_degree(expand_derivatives(form))
        return max(self._least_degree, min(estimate, self._most_degree))

    def pinned(self, form: WeakForm) -> WeakForm:
        """The same form, with the quadrature that its blocks get."""
        degree = self.quadrature_degree(form(self.s, self.v))
        return lambda s, v: with_quadrature(form(s, v), degree)


def with_quadrature(form: ufl.Form, degree: int) -> ufl.Form:
    """A rule that the form already names stays."""
    return ufl.Form(
        [
            part.reconstruct(metadata={"quadrature_degree": degree, **part.metadata()})
            for part in form.integrals()
        ]
    )


def data_in(expression: Any) -> set[Any]:
    return {*extract_type(expression, ufl.Coefficient), *extract_type(expression, ufl.Constant)}


def times(factor: Any, form: ufl.Form) -> ufl.Form:
    return ufl.Form([part.reconstruct(factor * part.integrand()) for part in form.integrals()])


def derivative(form: ufl.Form, variable: Any, direction: Any) -> ufl.Form:
    found = expand_derivatives(ufl.derivative(form, variable, direction))
    return found if isinstance(found, ufl.Form) else ufl.Form([])


def _derivatives(form: ufl.Form, variables: dict[str, Any], direction: Any) -> dict[str, ufl.Form]:
    present = set(form.coefficients())
    found = {n: derivative(form, f, direction) for n, f in variables.items() if f in present}
    return {name: form for name, form in found.items() if not form.empty()}


def _jet_weights(form: ufl.Form, slots: Sequence[Any], zero: Iterable[Any] = ()) -> Any:
    """The integrand of a form that is linear in each of `slots`, at each choice of their jets.

    None if it holds anything else: a position, a function, a second derivative, a boundary.
    """
    mapping: dict[Any, Any] = {function: lambda *_: 0.0 for function in zero}
    known = {*slots, *mapping}
    weights = np.zeros((len(_JET),) * len(slots))
    for part in form.integrals():
        integrand = expand_derivatives(part.integrand())
        is_plain = (
            part.integral_type() == "cell"
            and not part.metadata()
            and all(
                isinstance(terminal, ConstantValue | MultiIndex | Label) or terminal in known
                for terminal in extract_type(integrand, Terminal)
            )
            and not any(isinstance(g.ufl_operands[0], Grad) for g in extract_type(integrand, Grad))
        )
        if not is_plain:
            return None
        for choice in product(range(len(_JET)), repeat=len(slots)):
            for slot, index in zip(slots, choice, strict=True):
                mapping[slot] = lambda _, taken=(), jet=_JET[index]: float(taken == jet)
            weights[choice] += integrand.evaluate((0.0, 0.0), mapping, (), StackDict())
    return weights
