"""Sums that tell whether the case's functions have changed since a checkpoint."""

from typing import Any

import numpy as np

from ..case.domains import StoredMesh
from ..case.sampling import sample
from ..errors import InputError
from ..simulation.recordable import Recordable


class Fingerprints:
    """The simulation's, and that of a spacing which is a function. Whole on rank 0."""

    def __init__(self, simulation: Recordable) -> None:
        self._simulation, self._of_mesh = simulation, _of_spacing(simulation)

    def take(self, forcing_times: list[float]) -> dict[str, Any]:
        found = self._simulation.fingerprints(forcing_times)
        return found | self._of_mesh | {"forcing_times": forcing_times}


def changed(before: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """The names of the functions that differ. None stands for noise, which always would."""
    pairs = {name: (before.get(name, [[]]), now.get(name, [[]])) for name in before | now}
    del pairs["forcing_times"]
    return [name for name, pair in pairs.items() if None not in pair and not _alike(*pair)]


def _alike(before: list[list[float]], now: list[list[float]]) -> bool:
    """The first of each list of sums is that of the absolute values, and gives the scale."""
    return len(before) == len(now) and all(
        len(a) == len(b) and np.allclose(a, b, rtol=0, atol=1e-11 * a[0] if a else 0)
        for a, b in zip(before, now, strict=True)
    )


def _of_spacing(simulation: Recordable) -> dict[str, Any]:
    domain, mesh = simulation.case.domain, simulation.triangulation
    spacing = getattr(domain.original if isinstance(domain, StoredMesh) else domain, "spacing", 0)
    if mesh is None or not callable(spacing):
        return {}
    try:
        values = sample("spacing", spacing, *mesh.points[mesh.cells[:, :3]].mean(axis=1).T)
    except InputError:  # The mesher may never have asked at these points.
        return {"spacing": None}
    return {"spacing": [[np.abs(values).sum(), values @ np.cos(np.arange(len(values)))]]}
