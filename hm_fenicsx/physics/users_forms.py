"""Users' terms and integrals, checked, with whatever goes wrong in them blamed on them by name."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from numbers import Number
from typing import Any

import ufl
from ufl.algorithms import compute_form_data, expand_derivatives
from ufl.algorithms.analysis import extract_arguments, extract_type
from ufl.classes import BesselFunction, BesselJ, BesselY, ConstantValue, Expr, Grad, Zero

from ..errors import InputError, RunError
from .equation import VORTICAL, Equation, Symbols, Term
from .scalar_forms import ScalarForms

_USE_UFL = "Use UFL's functions, such as ufl.exp and ufl.conditional, not those of math or NumPy."
_USE_CONDITIONAL = (
    "Python would decide this once, not at each place and time. In place of if, ==, != and max, "
    "use ufl.conditional(s.t > 1, a, b), ufl.eq, ufl.ne, ufl.And and ufl.max_value."
)


@contextmanager
def blamed(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, RunError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # Some of UFL's errors are not Exceptions.
        cause = " ".join(str(error).split())[:300]
        cause += f". {_USE_UFL}" * ("ufunc" in cause)
        raise InputError(f"The {name} cannot be used: {type(error).__name__}: {cause}") from error


def with_checked_forms(forms: ScalarForms, zero: Any) -> Equation:
    """Each of the user's functions is called once, so every solver gets the same form.

    `zero` is a constant, which UFL does not simplify away.
    """
    equation, mesh = forms.equation, forms.test.ufl_function_space().ufl_domain()
    tests = {field.name: forms.tests[field.name] for field in equation.fields if field.evolves}

    def checked(name: str, function: Any, *symbols: Symbols) -> ufl.Form:
        with _while_the_user_writes(mesh, forms.time):
            form = function(*symbols)
        form = _without_arguments(name, _on_cells_and_walls(name, form, forms.known["ds"]))
        _refuse_missing_bessel_functions(name, form)
        return expand_derivatives(form)

    def checked_term(term: Term) -> Term:
        with blamed(term.name):
            given = checked(term.name, term.form, forms.s, equation.test_symbols(tests))
            if given.empty():
                given = zero * tests[VORTICAL] * ufl.dx
            tested = ufl.replace(given, dict.fromkeys(tests.values(), forms.test))
            if set(tests.values()).isdisjoint(given.coefficients()):
                raise InputError(
                    f"The {term.name} has no test function. Multiply it by v.w to add it to the "
                    "equation for w."
                )
            compute_form_data(tested)  # It refuses a form that is not linear in v.

        def form(s: Symbols, v: Symbols) -> ufl.Form:
            fields = {forms.fields[name]: s[name] for name in equation.names}
            return ufl.replace(given, fields | {test: v[name] for name, test in tests.items()})

        return replace(term, form=form)

    def checked_integral(name: str) -> Any:
        with blamed(label := f"integral {name}"):
            form = checked(label, equation.integrals[name], forms.s)
        return lambda _: zero * ufl.dx if form.empty() else form

    return replace(
        equation,
        terms=tuple(checked_term(term) if term.is_users else term for term in equation.terms),
        integrals={name: checked_integral(name) for name in equation.integrals},
    )


def users_forms(forms: ScalarForms) -> dict[str, ufl.Form]:
    """The user's terms and integrals, by their names in messages."""
    equation = forms.equation
    terms = {term.name: term.form(forms.s, forms.v) for term in equation.terms if term.is_users}
    return terms | {f"integral {name}": f(forms.s) for name, f in equation.integrals.items()}


def has_second_derivative(forms: ScalarForms, form: ufl.Form) -> bool:
    """Of a field or a test function."""
    symbols = {*forms.fields.values(), *forms.tests.values()}
    operands = (gradient.ufl_operands[0] for gradient in extract_type(form, Grad))
    return any(isinstance(inner, Grad) and inner.ufl_operands[0] in symbols for inner in operands)


def overruled(forms: ScalarForms, form: ufl.Form) -> dict[str, list[str]]:
    """By field, the walls where its value overrules the form's integral over them."""
    found: dict[str, list[str]] = {}
    for part in form.integrals_by_type("exterior_facet"):
        wall, rows = forms.known["ds"].names[part.subdomain_id()], forms.rows(ufl.Form([part]))
        for field in (field for field in forms.equation.fields if field.name in rows):
            # What is added to both w and n is meant for n.
            if field.nodes and wall in field.nodes.off and field.relative_to not in rows:
                found.setdefault(field.name, []).append(wall)
    return found


def added_velocities(forms: ScalarForms, terms: Iterable[Term]) -> list[Any]:
    """For each field f that the terms carry, the a of −(a·∇f, v) or (f a, ∇v) in their Jacobian."""
    found: dict[str, Any] = {}
    for term in terms:
        for (row, column), block in forms.blocks(forms.rows(term.form(forms.s, forms.v))).items():
            for part in block.integrals_by_type("cell") if row == column else ():
                velocity = _slope_factor(part.integrand(), forms.test, forms.trial)
                velocity -= _slope_factor(part.integrand(), forms.trial, forms.test)
                found[row] = found[row] + velocity if row in found else velocity
    return [velocity for velocity in found.values() if not isinstance(velocity, Zero)]


def _slope_factor(integrand: Any, sloped: Any, level: Any) -> Any:
    """The vector that multiplies `level` ∇`sloped`."""
    gradients = [g for g in extract_type(integrand, Grad) if extract_arguments(g)]
    rest = {g: ufl.zero(*g.ufl_shape) for g in gradients} | {sloped: 0, level: 1}
    units = (ufl.as_vector(unit) for unit in ((1, 0), (0, 1)))
    return ufl.as_vector([ufl.replace(integrand, rest | {Grad(sloped): unit}) for unit in units])


def _refuse_missing_bessel_functions(name: str, form: ufl.Form) -> None:
    """C has only jn and yn, and the compiler cuts any order to a whole number for them."""
    for function in extract_type(form, BesselFunction):
        order = float(function.ufl_operands[0])
        if not (isinstance(function, BesselJ | BesselY) and order.is_integer()):
            raise InputError(
                f"The {name} uses bessel_{type(function).__name__[-1]} of order {order:g}, but "
                "forms can be compiled only with bessel_J and bessel_Y of whole orders. Write it "
                "as a series, or with ufl.sin, ufl.cos and ufl.exp if its order is half-whole."
            )


@contextmanager
def _while_the_user_writes(mesh: Any, time: Any) -> Iterator[None]:
    """UFL takes the mesh from the integrand, and so refuses `1 * dx`, or a term of strength 0. And
    `math.exp(-s.t)` never returns in some releases, while others freeze the time at 0.
    To Python, `s.t == 0` is always false and `s.t` is always true.

    Such a slip leaves no trace in the form, and any expression can make it, not only our symbols.
    So UFL's own classes are patched, while the user's function runs and no longer.
    """
    changes = [(measure, "_domain", mesh) for measure in (ufl.dx, ufl.ds)]
    owners = (kind for kind in type(time).__mro__ if "__float__" in vars(kind))
    changes += [(kind, "__float__", _refuse_to_be_a_number) for kind in owners]
    for kind in _with_subclasses(Expr):
        tests = {"__eq__", "__ne__", "__bool__"} & vars(kind).keys()
        changes += [(kind, name, _for_ufl_only(vars(kind)[name])) for name in tests]
    with ExitStack() as undo:
        for owner, name, value in changes:
            undo.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, value)
        yield


def _refuse_to_be_a_number(_: Any) -> float:
    raise TypeError(f"it takes a symbol for a number. {_USE_UFL}")


def _with_subclasses(kind: type) -> set[type]:
    return {kind}.union(*map(_with_subclasses, kind.__subclasses__()))


def _for_ufl_only(test: Callable[..., Any]) -> Callable[..., Any]:
    """UFL's own tests ask how an expression is written. A user's ask for its value."""

    def guarded(symbol: Any, *other: Any) -> Any:
        caller = sys._getframe(1).f_globals.get("__name__", "").partition(".")[0]
        asks_for_value = not isinstance(symbol, ConstantValue) and all(
            isinstance(operand, Number | Expr) and operand is not symbol for operand in other
        )
        if asks_for_value and caller not in ("ufl", "dolfinx", "hm_fenicsx"):
            raise TypeError(f"it tests a symbol. {_USE_CONDITIONAL}")
        return test(symbol, *other)

    return guarded


def _without_arguments(name: str, form: ufl.Form) -> ufl.Form:
    if form.arguments():
        raise InputError(f"The {name} makes test or trial functions of its own. Use those given.")
    return form


def _on_cells_and_walls(name: str, form: Any, ds: Any) -> ufl.Form:
    if not isinstance(form, ufl.Form):
        raise InputError(
            f"The {name} must return a UFL form, not {type(form).__name__}. Multiply it by ufl.dx."
        )
    parts = []
    for part in (part for part in form.integrals() if not isinstance(part.integrand(), Zero)):
        kind, is_named = part.integral_type(), part.subdomain_id() != "everywhere"
        if is_named and not (ds.names and part.subdomain_data() is ds.subdomain_data()):
            raise InputError(
                f'The {name} names a subdomain. Use s.ds("name") for a wall, or ufl.conditional on '
                "s.x and s.y."
            )
        if kind == "exterior_facet" and ds.names and not is_named:
            parts += (part.integrand() * ds(metadata=part.metadata())).integrals()
        elif kind == "cell" or is_named:
            parts.append(part)
        else:
            raise InputError(
                f"The {name} integrates over {kind.replace('_', ' ')}s. Only ufl.dx can be used, "
                "and ufl.ds where there are walls."
            )
    return ufl.Form(parts)
