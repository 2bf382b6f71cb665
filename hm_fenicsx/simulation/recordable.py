"""What a recorder and a restart need of a simulation, beyond what users see."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry.triangulation import Triangulation
from ..linear.algebra import State
from .diagnostics import Diagnostics, row_of
from .fingerprints import Fingerprints
from .simulation import Simulation, Standing


@dataclass(frozen=True)
class Snapshot:
    """The fields as [field, ...nodes] on rank 0, their row of diagnostics, and the limit on
    adaptive steps after a failed one."""

    values: np.ndarray | None
    row: dict[str, Any]
    ceiling: float = math.inf


class Recordable(Simulation):
    """Every rank calls each method. Nodal values are whole on rank 0, and empty elsewhere."""

    # While `on_step` runs, it is called before anything for which the ranks need each other.
    guard: Callable[[], None] | None = None
    _fingerprints: Fingerprints | None = None

    def step(self) -> Diagnostics:
        if self.guard:
            raise InputError("on_step cannot take a step, because the run would not record it.")
        return super().step()

    def _require_open(self) -> None:
        """Each of Simulation's collective methods begins here."""
        if self.guard:
            self.guard()
        super()._require_open()

    @property
    def triangulation(self) -> Triangulation | None:
        return self._setup.space.triangulation

    @property
    def unresolved(self) -> list[str]:
        return self._watch.unresolved

    @property
    def blown_up(self) -> list[str]:
        return self._watch.blown_up

    def background(self) -> np.ndarray:
        """p at the nodes."""
        p, space = self._setup.p, self._setup.space
        image = space.gather(p.values)
        return image if p.image is None else p.image

    def surfaces(self) -> np.ndarray | None:
        """The label of the flux surfaces at the nodes."""
        label = self._setup.surfaces
        return self._setup.space.gather(label.values) if label else None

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
            Standing(State(algebra, algebra.vector(values), **values), row, snapshot.ceiling)
        )
        if setup.forcing:
            setup.forcing.skip(row.step, row.time)
        self._watch.look(self._now.state, row.step, row.time, is_last=True)

    def fingerprints(self, times: list[float]) -> dict[str, Any]:
        """What tells this case's functions from others, at those times."""
        if self._fingerprints is None or self._fingerprints.setup is not self._setup:
            steady = list(self._starts.values())
            if self._setup.surfaces and self.case.surfaces is not None:  # Not a disc's own.
                steady.append(self._setup.surfaces)
            self._fingerprints = Fingerprints(self._setup, steady)
        return self._fingerprints.at(times)

    def largest(self, *numbers: float) -> np.ndarray:
        """The maxima over the ranks."""
        return self._setup.space.largest(*numbers)
