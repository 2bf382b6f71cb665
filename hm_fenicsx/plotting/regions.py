"""A domain as pictures need it: as pixels, as triangles, and by its walls."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..geometry.elements import MeshElements, with_high_edges
from ..geometry.triangulation import WALL, Triangulation

_MESH_PIXELS = 720  # The side of a square with as many pixels as a mesh is given.


@dataclass(frozen=True)
class Facets:
    """Anticlockwise `triangles` over `points`, which are these `nodes` of the flattened values."""

    nodes: np.ndarray
    points: np.ndarray
    triangles: np.ndarray


class Region(ABC):
    """`low` and `high` are the corners (x, y) of the bounding box."""

    low: np.ndarray
    high: np.ndarray
    walls: list[np.ndarray]  # Lines of points (x, y).
    outline: list[np.ndarray]  # A shape's closed boundaries, periodic sides and all.
    edges: Any = ()  # Those of the cells, as lines, if they are to be drawn.
    x: np.ndarray  # The centres of the pixels.
    y: np.ndarray
    outside: np.ndarray | None = None  # Which pixels [y, x], unless the domain fills its box.

    @property
    def size(self) -> np.ndarray:
        return self.high - self.low

    @property
    def aspect(self) -> float:
        """Height over width."""
        return float(self.size[1] / self.size[0])

    def closed(self, values: np.ndarray, *, is_periodic: bool = True) -> np.ndarray:
        """Saved nodal values, with any edge that the file leaves out. The rest take these."""
        return values

    @abstractmethod
    def pixels(self, values: np.ndarray) -> np.ndarray:
        """The values at `y` by `x`."""

    @abstractmethod
    def facets(self, cells: int) -> Facets:
        """The domain in triangles, with no more than about `cells` squared points."""


class GridRegion(Region):
    def __init__(self, x: np.ndarray, y: np.ndarray, size: Any, walls: str) -> None:
        self._walled = walls
        self.x = x if "x" in walls else np.append(x, x[0] + size[0])
        self.y = y if "y" in walls else np.append(y, y[0] + size[1])
        self.low, self.high = (np.array([self.x[end], self.y[end]]) for end in (0, -1))
        (left, bottom), (right, top) = self.low, self.high
        ends = {
            "x": [[(side, bottom), (side, top)] for side in (left, right)],
            "y": [[(left, side), (right, side)] for side in (bottom, top)],
        }
        self.walls = [np.linspace(start, end, 200) for name in walls for start, end in ends[name]]

    def closed(self, values: np.ndarray, *, is_periodic: bool = True) -> np.ndarray:
        return with_high_edges(values, self._walled, is_periodic=is_periodic)

    def pixels(self, values: np.ndarray) -> np.ndarray:
        return values

    def facets(self, cells: int) -> Facets:
        j, i = spread(len(self.y), cells + 1), spread(len(self.x), cells + 1)
        corner = np.arange(j.size * i.size).reshape(j.size, i.size)[:-1, :-1].reshape(-1, 1, 1)
        halves = np.array([[0, 1, i.size + 1], [0, i.size + 1, i.size]])
        return Facets(
            nodes=(j[:, None] * len(self.x) + i).ravel(),
            points=np.stack(np.meshgrid(self.x[i], self.y[j]), axis=-1).reshape(-1, 2),
            triangles=(corner + halves).reshape(-1, 3),
        )


class MeshRegion(Region):
    def __init__(self, x: np.ndarray, y: np.ndarray, triangles: Any, on_wall: Any = None) -> None:
        """`on_wall` marks the nodes of the walls, by default all of the boundary."""
        self.points = np.column_stack([x, y]).astype(float)
        self.triangles = np.asarray(triangles, dtype=np.int64)
        self.low, self.high = self.points.min(axis=0), self.points.max(axis=0)
        self._mesh = Triangulation.walled(1, self.points, self.triangles)
        self._loops = _loops(self._mesh.walls[WALL])
        self.outline = [self.points[loop] for loop in self._loops]
        is_open = ~(self._mesh.on_wall if on_wall is None else np.asarray(on_wall, bool))
        self.walls = [
            self.points[piece]
            for loop in self._loops
            for piece in np.split(loop, 1 + np.flatnonzero(is_open[loop[1:]] | is_open[loop[:-1]]))
            if len(piece) > 1
        ]
        counts = (_MESH_PIXELS * self.size / np.sqrt(self.size.prod())).clip(64, 3 * _MESH_PIXELS)
        self.x, self.y = map(np.linspace, self.low, self.high, counts.astype(int))

    @property
    def outside(self) -> np.ndarray:  # type: ignore[override]
        return self._interpolation[1]

    def pixels(self, values: np.ndarray) -> np.ndarray:
        return (self._interpolation[0] @ values).reshape(len(self.y), len(self.x))

    def facets(self, cells: int) -> Facets:
        if len(self.points) <= cells**2:
            return Facets(np.arange(len(self.points)), self.points, self.triangles)
        # The nodes in each square of a coarse grid merge into one: a wall's, or the most central.
        places = (self.points - self.low) / np.sqrt(self.size.prod()) * cells
        rank = np.square(places % 1 - 0.5).sum(axis=1)
        rank[np.concatenate(self._loops)] -= 1
        squares = places.astype(int) @ (1, int(places[:, 0].max()) + 1)
        order = np.argsort(rank)
        kept, first = np.unique(squares[order], return_index=True)
        triangles = np.searchsorted(kept, squares)[self.triangles]
        triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
        return Facets(order[first], self.points[order[first]], triangles)

    @cached_property
    def _interpolation(self) -> tuple[Any, np.ndarray]:
        """The matrix from nodes to pixels, and which pixels are outside.

        Those repeat the nearest pixel inside, so that a picture can be cut cleanly along the wall.
        """
        from scipy import ndimage, sparse

        pixels = np.stack(np.meshgrid(self.x, self.y), axis=-1)
        nodes, weights, beyond = MeshElements(self._mesh).basis_at(pixels.reshape(-1, 2))
        outside = beyond.reshape(pixels.shape[:2]) > 1e-9
        nearest = ndimage.distance_transform_edt(
            outside, return_distances=False, return_indices=True
        )
        chosen = np.ravel_multi_index(tuple(nearest), outside.shape).ravel()
        starts = 3 * np.arange(len(chosen) + 1)
        entries = (weights[chosen].ravel(), nodes[chosen].ravel(), starts)
        return sparse.csr_matrix(entries, shape=(len(chosen), len(self.points))), outside


def spread(count: int, most: int) -> np.ndarray:
    """At most `most` evenly spread indices below `count`. The last is always among them."""
    return np.linspace(count - 1, 0, min(count, most)).round().astype(int)[::-1]


def _loops(edges: np.ndarray) -> list[np.ndarray]:
    """The nodes along each wall, with the first repeated. Holes turn against the outer wall."""
    onward: dict[int, list[int]] = {}
    for start, end in edges.tolist():
        onward.setdefault(start, []).append(end)
    loops = []
    for start in onward:
        loop = [start]
        while onward.get(loop[-1]):
            loop.append(onward[loop[-1]].pop())
        if len(loop) > 1:
            loops.append(np.array(loop))
    return loops
