"""What a recorder and a restart need of a simulation, beyond what users see."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..case.triangulation import Triangulation
from ..errors import InputError
from ..solvers.algebra import State
from ..solvers.parts import Moment
from .diagnostics import row_of
from .simulation import Progress, Simulation

_WEIGHTS = np.sqrt([2.0, 3.0, 5.0])


@dataclass(frozen=True)
class Snapshot:
    """The fields as [field, ...nodes] on rank 0, their row of diagnostics, and the limit on
    adaptive steps after a failed one."""

    values: np.ndarray | None
    row: dict[str, Any]
    ceiling: float = math.inf


class Recordable(Simulation):
    """Every rank calls each method. Nodal values are whole on rank 0, and empty elsewhere."""

    @property
    def triangulation(self) -> Triangulation | None:
        return self._setup.space.triangulation

    @property
    def is_resolved(self) -> bool:
        return self._watch.is_resolved

    def background(self) -> np.ndarray:
        """p at the nodes."""
        return self._setup.space.gather(self._setup.p.values)

    def frame(self) -> dict[str, np.ndarray]:
        """The fields that are saved."""
        saved = self._setup.discrete.equation.saved
        return {name: self._setup.space.gather(self._now.state[name]) for name in saved}

    def snapshot(self) -> Snapshot:
        """Where a restart goes on from: one step behind, if the last step was cut short."""
        point, names = self._resume_point, self._setup.discrete.equation.names
        values = np.array([self._setup.space.gather(point.state[name]) for name in names])
        return Snapshot(values, vars(point.row), point.ceiling)

    def restore(self, snapshot: Snapshot) -> None:
        setup, row = self._setup, row_of(snapshot.row)
        names, algebra = setup.discrete.equation.names, setup.discrete.algebra
        images = [None] * len(names) if snapshot.values is None else list(snapshot.values)
        values = dict(zip(names, map(setup.space.scatter, images), strict=True))
        self._stand_at(
            Progress(State(algebra, algebra.vector(values), **values), row, snapshot.ceiling)
        )
        if setup.forcing:
            setup.forcing.skip(row.step, row.time)

    def fingerprints(self, forcing_times: list[float]) -> dict[str, Any]:
        """A few sums over the nodes of each of the case's functions, or None for noise. Unlike a
        hash, they survive the round-off of another machine or rank count."""
        forcing = self._setup.forcing
        found: dict[str, Any] = {"forcing": None}
        if not (forcing and forcing.is_noise):
            found["forcing"] = [self._of_forcing(time) for time in forcing_times]
        for name, (part, holds_time) in self._users_terms.items():
            times = forcing_times if holds_time else [0.0]
            loads = (self._setup.discrete.loads([part], self._arbitrary, Moment(t)) for t in times)
            found[name] = [
                self._sums(*(a * load for a, load in self._by_row(rows))) for rows in loads
            ]
        return self._steady_fingerprints | found

    def largest(self, *numbers: float) -> np.ndarray:
        """The maxima over the ranks."""
        return self._setup.space.largest(*numbers)

    @cached_property
    def _steady_fingerprints(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for field in (*self._starts.values(), self._setup.p):
            # A start has had its effect, but a p that is drawn anew would be other physics.
            is_free = field.is_noise and field is not self._setup.p
            found[field.name] = (
                None if is_free else [*found.get(field.name, []), self._sums(field.values)]
            )
        functions = self._setup.discrete.functions
        for name, form in self._setup.measurements.integrals.items():
            functions.assign(self._arbitrary, 1.0)
            share = np.nan_to_num(functions.integral(form), posinf=0, neginf=0)
            value = float(self._setup.space.total(share)[0])
            found[f"integral {name}"] = [[abs(value) + self._setup.discrete.area, value]]
        return {"u0": [[]], "w0": [[]]} | found

    @cached_property
    def _users_terms(self) -> dict[str, tuple[Any, bool]]:
        discrete = self._setup.discrete
        forms = discrete.forms
        return {
            term.name: (
                discrete.assembled(term, with_derivative=False),
                forms.holds_time(term.form(forms.s, forms.v)),
            )
            for term in discrete.equation.terms
            if term.is_users
        }

    @cached_property
    def _arbitrary(self) -> dict[str, np.ndarray]:
        """A state in which to compare the user's forms."""
        numbers, names = self._setup.space.numbers, self._setup.discrete.equation.names
        return {
            name: 0.5 + numbers * math.sqrt(7 + 4 * i + 0.5) % 1 for i, name in enumerate(names)
        }

    def _by_row(self, loads: dict[str, np.ndarray]) -> list[tuple[int, np.ndarray]]:
        names = self._setup.discrete.equation.names
        return [
            (names.index(row), np.nan_to_num(load, posinf=0, neginf=0))
            for row, load in loads.items()
        ]

    def _of_forcing(self, time: float) -> list[float]:
        try:
            return self._sums(self._setup.forcing.at(time)) if self._setup.forcing else []
        except InputError:  # A forcing may fail between the times at which steps need it.
            return []

    def _sums(self, *fields: np.ndarray) -> list[float]:
        space = self._setup.space
        weights = [(space.numbers * factor % 1) ** 2 for factor in _WEIGHTS]
        size = sum(np.abs(values).sum() for values in fields)
        return space.total(size, *(values @ w for values in fields for w in weights)).tolist()
