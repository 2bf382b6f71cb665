"""The frames of a run, read one at a time and closed at the domain's high edges."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..analysis.names import POTENTIAL, WITH_BACKGROUND, choose
from ..analysis.run import Run
from ..folder.layout import read_elements
from ..geometry.triangulation import edge_nodes, on_boundary
from .regions import GridRegion, MeshRegion, Region, spread

_MOST_PRELOADED = 2 * 10**7  # Nodal values.


@dataclass(frozen=True)
class Layers:
    """What one map shows: `values` as colours, and `potential`, if any, as lines."""

    title: str
    values: np.ndarray
    potential: np.ndarray | None = None


class Frames:
    """The file is opened for each frame, since a restart may have shortened it."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self._preloaded: dict[tuple[str, float], np.ndarray] = {}
        with run.fields as fields:
            self._x, self._y, self._p = fields.x.values, fields.y.values, fields.p.values
            self.region = region_of(fields, run.triangles, fields.get("mesh_on_wall"))
        self._background = self.region.closed(self._p, is_periodic=False)
        # Only ∇p matters. Left in, a constant such as ln 1e13 would paint the map one colour.
        low, high = float(self._background.min()), float(self._background.max())
        self._level = (low + high) / 2 if abs(low + high) > 1e-9 * (high - low) else 0.0

    def is_current(self) -> bool:
        """False once another run, with other nodes or another background, has taken the folder."""
        with self.run.fields as fields:
            saved = (fields.x.values, fields.y.values, fields.p.values)
        return all(map(np.array_equal, saved, (self._x, self._y, self._p)))

    def cell_edges(self) -> np.ndarray:
        """[edge, point, (x, y)]: each edge once, through its nodes, so that a curved one bends."""
        with self.run.fields as fields:
            mesh, _ = read_elements(fields).triangulated()
        is_first = mesh.cells[:, [1, 2, 0]] < mesh.cells[:, [2, 0, 1]]
        nodes = edge_nodes(mesh.cells, mesh.degree, is_first | on_boundary(mesh.cells))
        return mesh.points[nodes[:, [0, *range(2, mesh.degree + 1), 1]]]

    def preload(self, field: str, times: Sequence[float]) -> None:
        """Read these frames together, if they are small. Derived ones then share their matrices."""
        if field in self.run.field_names and len(times) * self._p.size <= _MOST_PRELOADED:
            for time, values in zip(times, self.run.field(field, times).values, strict=True):
                self._preloaded[field, time] = values

    def values(self, field: str, time: float) -> np.ndarray:
        if (values := self._preloaded.get((field, time))) is None:
            values = self.run.field(field, time).values
        if values.shape != self._p.shape:
            raise OSError(f"Another run has replaced {self.run.path}.")
        if field in WITH_BACKGROUND:  # p is not periodic.
            return self.region.closed(values - self._p) + self._background
        return self.region.closed(values)

    def read(self, field: str, time: float, *, with_potential: bool = False) -> Layers:
        title, values = f"t = {time:.6g}", self.values(field, time) - self._level_of(field)
        if not with_potential:
            return Layers(title, values)
        return Layers(title, values, values if field == POTENTIAL else self.values(POTENTIAL, time))

    def caption(self, field: str, *, with_potential: bool = False) -> str:
        caption = self.run.caption(field)
        if level := self._level_of(field):
            caption += f" {'−' if level > 0 else '+'} {abs(level):.4g}"
        return f"{caption}, with contours of {POTENTIAL}" if with_potential else caption

    def spread_times(self, most: int, span: Sequence[float] = ()) -> list[float]:
        """At most `most` evenly spread times of frames, from the start of `span` to its end."""
        times = self.run.times
        if span:
            start, end = self.run.saved_times(span)
            times = times[(start <= times) & (times <= end)]
        return times[spread(len(times), most)].tolist()

    def _level_of(self, field: str) -> float:
        return self._level if field in WITH_BACKGROUND else 0.0


def chosen_field(run: Run, name: str) -> str:
    """The field of the run that a user means by `name`."""
    return choose(name, dict.fromkeys(run.field_names + WITH_BACKGROUND))


def region_of(dataset: Any, triangles: Any, on_wall: Any) -> Region:
    """Of a run's fields, or of modes. A rectangle has neither `triangles` nor `on_wall`."""
    x, y = dataset.x.values, dataset.y.values
    if triangles is None:
        return GridRegion(x, y, dataset.attrs["domain_size"], dataset.attrs.get("walls", ""))
    return MeshRegion(x, y, triangles, on_wall)
