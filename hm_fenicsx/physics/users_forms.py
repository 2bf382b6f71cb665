"""Users' terms and integrals, checked, with whatever goes wrong in them blamed on them by name."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import ufl
from ufl.algorithms import compute_form_data

from ..errors import InputError, RunError
from .equation import Equation, Symbols, Term
from .scalar_forms import ScalarForms, times


@contextmanager
def blamed(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, RunError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # Some of UFL's errors are not Exceptions.
        cause = " ".join(str(error).split())[:300]
        raise InputError(f"The {name} cannot be used: {type(error).__name__}: {cause}") from error


def with_checked_forms(forms: ScalarForms, on_wall: Any) -> Equation:
    """`on_wall` is 1 on walls and 0 on periodic edges, so that `ds` means the walls alone. It is
    None where there are none."""
    equation = forms.equation

    def checked_term(term: Term) -> Term:
        def form(s: Symbols, v: Symbols) -> ufl.Form:
            tests = Symbols(**{name: v[name] for name in equation.evolving})
            return _on_cells_and_walls(term.name, term.form(s, tests), on_wall)

        with blamed(term.name):
            tested = ufl.replace(
                _without_arguments(term.name, form(forms.s, forms.v)),
                dict.fromkeys(forms.tests.values(), forms.test),
            )
            if not tested.arguments():
                raise InputError(
                    f"The {term.name} has no test function. Multiply it by v.w to add it to the "
                    "equation for w."
                )
            compute_form_data(tested)  # It refuses a form that is not linear in v.
        return replace(term, form=form)

    def checked_integral(name: str) -> Any:
        with blamed(label := f"integral {name}"):
            form = _on_cells_and_walls(label, equation.integrals[name](forms.s), on_wall)
            _without_arguments(label, form)
        return lambda _: form

    return replace(
        equation,
        terms=tuple(checked_term(term) if term.is_users else term for term in equation.terms),
        integrals={name: checked_integral(name) for name in equation.integrals},
    )


def _without_arguments(name: str, form: ufl.Form) -> ufl.Form:
    if form.arguments():
        raise InputError(f"The {name} makes test or trial functions of its own. Use those given.")
    return form


def _on_cells_and_walls(name: str, form: Any, on_wall: Any) -> ufl.Form:
    if not isinstance(form, ufl.Form):
        raise InputError(
            f"The {name} must return a UFL form, not {type(form).__name__}. Multiply it by ufl.dx."
        )
    parts = []
    for part in form.integrals():
        kind = part.integral_type()
        if part.subdomain_id() != "everywhere":
            raise InputError(f"The {name} names a subdomain. Use ufl.conditional on s.x and s.y.")
        if kind == "exterior_facet" and on_wall is not None:
            parts += times(on_wall, ufl.Form([part])).integrals()
        elif kind == "cell":
            parts.append(part)
        else:
            raise InputError(
                f"The {name} integrates over {kind.replace('_', ' ')}s. Only ufl.dx can be used, "
                "and ufl.ds where there are walls."
            )
    return ufl.Form(parts)
