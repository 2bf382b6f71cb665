"""A few sums over the nodes of each of a case's functions, by which a restart notices a change.

Unlike a hash, they survive the round-off of another machine or rank count. A fingerprint is a list
of rows, each of which begins with its own scale. None stands for noise.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
import ufl

from ..errors import InputError
from ..linear.nodal import NodalTerm, StageInput
from ..physics.equation import Family
from ..physics.scalar_forms import with_quadrature
from ..physics.users_forms import users_forms
from .inputs import Sampled
from .setup import Setup

_WEIGHTS = np.sqrt([2.0, 3.0, 5.0])
_NEAR_A_POLE = 1e5  # How much more round-off a form may have where the state changes sign.
Values = dict[str, np.ndarray]


class Fingerprints:
    def __init__(self, setup: Setup, starts: list[Sampled]) -> None:
        self.setup, self._space, discrete = setup, setup.space, setup.discrete
        self._steady: dict[str, Any] = {}
        for field in (*starts, setup.p, *setup.coefficients.values()):
            # A start has had its effect, but a p that is drawn anew would be other physics.
            is_free = field.is_noise and any(field is start for start in starts)
            earlier = self._steady.get(field.name, [])
            self._steady[field.name] = None if is_free else [*earlier, self._sums(field.values)]

        measures: dict[str, Callable[[Values, float], list[float]]] = {
            term.name: partial(self._of_term, discrete.assembled(term, with_derivative=False))
            for term in discrete.equation.terms
            if term.is_users
        }
        forms = users_forms(discrete.forms)
        for name, compiled in setup.measurements.integrals.items():
            label = f"integral {name}"
            measures[label] = partial(self._of_integral, self._size_of(forms[label]), compiled)
        self._in_time = {}
        for name, form in forms.items():
            near, wide = self._arbitrary_states
            size, *sums = measures[name](wide, 0.0)
            self._steady[name] = [measures[name](near, 0.0), [_NEAR_A_POLE * size, *sums]]
            if discrete.forms.holds_time(form):
                self._in_time[name] = partial(measures[name], near)

    def at(self, times: list[float]) -> dict[str, Any]:
        found: dict[str, Any] = {"u0": [[]], "w0": [[]], **self._steady, "forcing": None}
        if not (self.setup.forcing and self.setup.forcing.is_noise):
            found["forcing"] = [self._of_forcing(time) for time in times]
        for name, measure in self._in_time.items():
            found[name] = found[name] + [measure(time) for time in times]
        for family in self.setup.discrete.equation.wall_families:
            if family.given:
                values = map(family.given, times)
                found[family.name] = [self._of_shape(family), *([abs(a), a] for a in values)]
        return found

    def _of_shape(self, family: Family) -> list[float]:
        """How a wall's value varies along it."""
        unknowns = self.setup.discrete.algebra.unknowns
        alone = np.zeros(unknowns.size)
        alone[unknowns.slices[family.name]] = 1.0
        return self._sums(unknowns.values(alone, next(iter(family.trial))))

    @cached_property
    def _arbitrary_states(self) -> list[Values]:
        """One near 1, and one of both signs from 1e-4 to 1e3, for forms with thresholds."""
        near, wide = {}, {}
        for index, name in enumerate(self.setup.discrete.equation.names):
            share = self._space.numbers * math.sqrt(7.5 + 4 * index) % 1
            near[name] = 0.5 + share
            wide[name] = np.sign(share - 0.5) * 10 ** (14 * np.abs(share - 0.5) - 4)
        return [near, wide]

    def _of_term(self, part: NodalTerm, state: Values, time: float) -> list[float]:
        discrete = self.setup.discrete
        loads = discrete.loads([part], state, StageInput(time))
        place = discrete.equation.names.index
        return self._sums(*(place(row) * _tamed(load) for row, load in loads.items()))

    def _size_of(self, form: ufl.Form) -> Any:
        """An integral's parts may cancel, and leave only their round-off."""
        discrete = self.setup.discrete
        size = ufl.Form([part.reconstruct(abs(part.integrand())) for part in form.integrals()])
        return discrete.functions.compile(
            with_quadrature(size, discrete.forms.quadrature_degree(form))
        )

    def _of_integral(self, size: Any, value: Any, state: Values, time: float) -> list[float]:
        functions = self.setup.discrete.functions
        functions.assign(state, time)
        return _tamed(self._space.total(*map(functions.integral, (size, value)))).tolist()

    def _of_forcing(self, time: float) -> list[float]:
        try:
            return self._sums(self.setup.forcing.at(time)) if self.setup.forcing else []
        except InputError:  # A forcing may fail between the times at which steps need it.
            return []

    def _sums(self, *fields: np.ndarray) -> list[float]:
        space = self._space
        weights = [(space.numbers * factor % 1) ** 2 for factor in _WEIGHTS]
        size = sum(np.abs(values).sum() for values in fields)
        return space.total(size, *(values @ w for values in fields for w in weights)).tolist()


def _tamed(values: np.ndarray) -> np.ndarray:
    """A form need not be defined in an arbitrary state."""
    return np.where(np.abs(values) < 1e100, values, 0.0)
