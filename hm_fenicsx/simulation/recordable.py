"""What a recorder and a restart need of a simulation, beyond what users see."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..case.triangulation import Triangulation
from ..errors import InputError
from ..physics.model import field_count
from .diagnostics import Diagnostics
from .inputs import on_nodes
from .simulation import Simulation, State

_PROBES = np.sqrt([2.0, 3.0, 5.0])


@dataclass(frozen=True)
class Snapshot:
    """The fields as [field, ...nodes] on rank 0, their row of diagnostics, and the limit on
    adaptive steps after a failed one."""

    values: np.ndarray | None
    row: dict[str, Any]
    ceiling: float = math.inf


class Recordable(Simulation):
    """Every rank calls each method. Nodal values are whole on rank 0, and empty elsewhere."""

    triangulation: Triangulation | None = None
    is_resolved = True

    def background(self) -> np.ndarray:
        """p at the nodes."""
        return self._grid.gather(on_nodes("p", self.case.p, self._grid))

    def frame(self) -> dict[str, np.ndarray]:
        """The fields that are saved."""
        return dict(zip("uw", self.gather(), strict=True))

    def snapshot(self) -> Snapshot:
        """Where a restart goes on from: one step behind, if the last step was cut short."""
        state = self._resume_point
        values = np.array([self._grid.gather(field) for field in state.values])
        return Snapshot(values, vars(state.diagnostics), state.ceiling)

    def restore(self, snapshot: Snapshot) -> None:
        fields = [None] * field_count(self.case) if snapshot.values is None else snapshot.values
        values = np.array([self._grid.scatter(field) for field in fields])
        self._restore(State(values, Diagnostics(**snapshot.row), snapshot.ceiling))

    def fingerprints(self, forcing_times: list[float]) -> dict[str, Any]:
        """A few sums over the nodes of each of the case's functions. Unlike a hash, they survive
        the round-off of another machine or rank count."""
        forcing = [self._fingerprint("forcing", time) for time in forcing_times]
        return self._steady_fingerprints | {"forcing": forcing}

    def largest(self, *numbers: float) -> np.ndarray:
        """The maxima over the ranks."""
        return self._grid.largest(*numbers)

    @cached_property
    def _steady_fingerprints(self) -> dict[str, Any]:
        return {name: [self._fingerprint(name)] for name in ("u0", "w0", "p")}

    def _fingerprint(self, name: str, *time: float) -> list[float]:
        field, grid = getattr(self.case, name), self._grid
        if field is None:
            return []
        try:
            values = on_nodes(name, field, grid, *time)
        except InputError:  # A forcing may fail between the times at which steps need it.
            return []
        number = grid.node_starts[grid.comm.rank] + np.arange(grid.size)
        weights = ((number * probe % 1) ** 2 for probe in _PROBES)
        return grid.total(np.abs(values).sum(), *(values @ weight for weight in weights)).tolist()
