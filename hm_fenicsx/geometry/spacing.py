"""The size of the cells at each place in an outline, and how many cells that makes.

Points and sizes here are in the outline's coordinates.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..errors import InputError
from ..sampling import is_noise, sample
from .outline import Curve, Outline, segments
from .triangulation import cross, lengths, node_count

_SMALLEST = 1e-6  # gmsh's tolerances are about a hundredth of this.
_LARGEST_TURN = np.pi / 6  # Of a curved wall, along one edge.
_GROWTH = 0.4  # Of the cells' size, with the distance from an edge that had to be short.
_MOST_SAMPLES = 200_000
_EQUILATERAL = np.sqrt(3) / 4
_QUARTERS = np.array([(-1, -1), (1, -1), (-1, 1), (1, 1)]) / 4


@dataclass(frozen=True, eq=False)
class CellSize:
    """The user's spacing, made smaller near any edges of the wall that are much shorter."""

    outline: Outline
    spacing: float | Callable[..., Any]
    short_edges: KDTree | None = None  # Their middles.
    short_lengths: np.ndarray | None = None

    @property
    def is_uniform(self) -> bool:
        return not callable(self.spacing) and self.short_edges is None

    def asked(self, points: np.ndarray) -> np.ndarray:
        """The user's spacing, in the user's units."""
        x, y = self.outline.placed(points).T
        if callable(self.spacing) and len(points):
            values = sample("spacing", self.spacing, x, y)
            if is_noise("spacing", self.spacing, x, y, values):
                raise InputError("spacing is random, but must give the same size at every call.")
        else:
            values = np.full(len(points), 0.0 if callable(self.spacing) else self.spacing)
        least = max(_SMALLEST * self.outline.scale, 1e-9 * np.abs(self.outline.centre).max())
        if (values < least).any():
            at = values.argmin()
            where = f"({x[at]:g}, {y[at]:g})" if callable(self.spacing) else ""
            reason = f"at least {least:.3g}, or round-off at this domain's size and distance from "
            reason = reason + "zero distorts the cells" if values[at] > 0 else "positive"
            raise InputError(f"spacing{where} is {values[at]:g}, but must be {reason}.")
        return values

    def at(self, points: np.ndarray) -> np.ndarray:
        sizes = np.minimum(self.asked(points) / self.outline.scale, 4.0)
        if self.short_edges is not None and self.short_lengths is not None and len(points):
            reach = sizes.max() / _GROWTH
            distances, nearest = self.short_edges.query(points, 4, distance_upper_bound=reach)
            graded = np.append(self.short_lengths, np.inf)[nearest] + _GROWTH * distances
            sizes = np.minimum(sizes, graded.min(axis=1))
        # Without their round-off, which would give a scaled or shifted shape another mesh.
        return sizes.astype(np.float32).astype(float)

    def graded(self, vertices: list[np.ndarray]) -> "CellSize":
        """With sizes that grow gently from the short edges between the walls' `vertices`."""
        walls = self.outline.walls
        starts, ends = segments([wall.at(t[:-1]) for wall, t in zip(walls, vertices, strict=True)])
        edges = lengths(ends - starts)
        is_short = edges < 0.45 * replace(self, short_edges=None).at(starts)
        if not is_short.any():
            return self
        middles = KDTree((starts + ends)[is_short] / 2)
        return replace(self, short_edges=middles, short_lengths=edges[is_short])

    def wall_vertices(self) -> list[np.ndarray]:
        """Each wall's parameters of its vertices, from 0 to 1 inclusive."""
        found = []
        for wall in self.outline.walls:
            t, edges = self._along(wall)
            corners = np.array([0.0, 1.0]) if wall.is_smooth else wall.samples
            marks = np.interp(corners, t, edges)
            counts = np.maximum(np.ceil(np.diff(marks) - 0.05), 1).astype(int)
            numbers = np.append(0, np.cumsum(counts))
            vertices = np.interp(np.interp(np.arange(numbers[-1] + 1), numbers, marks), edges, t)
            vertices[numbers] = corners
            found.append(vertices)
        return found

    def _along(self, wall: Curve) -> tuple[np.ndarray, np.ndarray]:
        """Parameters that resolve the sizes on a wall, and the number of edges up to each."""
        t = wall.samples
        while True:
            middles = (t[:-1] + t[1:]) / 2
            edges = lengths(np.diff(wall.at(t), axis=0)) / self.at(wall.at(middles))
            is_coarse = (edges > 0.5) | (np.diff(t) > 1e-3)
            if not is_coarse.any() or len(t) > _MOST_SAMPLES:
                break
            t = np.sort(np.append(t, middles[is_coarse]))
        if wall.is_smooth:
            ahead = np.diff(wall.at(t), axis=0)
            behind = np.roll(ahead, 1, axis=0)
            turns = np.abs(np.arctan2(cross(behind, ahead), (behind * ahead).sum(axis=1)))
            edges = np.maximum(edges, (turns + np.roll(turns, -1)) / 2 / _LARGEST_TURN)
        return t, np.append(0, np.cumsum(edges))

    def squares(self, most: float = np.inf) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The centres, sides and sizes of a quadtree's squares in the domain, which are halved
        until they resolve the sizes or number `most`. The spacing is never asked for outside."""
        on_walls = np.concatenate([wall.at(self._along(wall)[0]) for wall in self.outline.walls])
        wall_sizes, wall_tree = self.at(on_walls), KDTree(on_walls)
        side = 1.2 * np.abs(on_walls).max() / 32
        steps = side * (np.arange(64) - 31.5)
        centres: np.ndarray = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        leaves = []
        while len(centres):
            is_inside = self.outline.contains(centres)
            sizes = np.empty(len(centres))
            sizes[is_inside] = self.at(centres[is_inside])
            nearest = wall_tree.query(centres[~is_inside], distance_upper_bound=side)[1]
            sizes[~is_inside] = np.append(wall_sizes, np.inf)[nearest]
            is_coarse = side > 1.5 * sizes
            is_coarse &= 4 * is_coarse.sum() < most
            is_leaf = is_inside & ~is_coarse
            leaves.append((centres[is_leaf], np.full(is_leaf.sum(), side), sizes[is_leaf]))
            centres = (centres[is_coarse, None] + side * _QUARTERS).reshape(-1, 2)
            side /= 2
        all_centres, all_sides, all_sizes = map(np.concatenate, zip(*leaves, strict=True))
        return all_centres, all_sides, all_sizes

    def estimated_nodes(self, degree: int) -> float:
        cells, edges = self._cells_and_wall_edges()
        if cells < _MOST_SAMPLES * 10 and edges < _MOST_SAMPLES:
            cells, edges = self.graded(self.wall_vertices())._cells_and_wall_edges()
        return node_count(max(cells, edges), edges, degree)

    def _cells_and_wall_edges(self) -> tuple[float, float]:
        if self.is_uniform and not callable(self.spacing):
            across = min(self.outline.scale / self.spacing, 1e100)
            starts, ends = segments([wall.polyline() for wall in self.outline.walls])
            cells = self.outline.own_area() * across**2 / _EQUILATERAL
            return cells, float(lengths(ends - starts).sum()) * across
        _, sides, sizes = self.squares(_MOST_SAMPLES)
        edges = sum(float(self._along(wall)[1][-1]) for wall in self.outline.walls)
        return float(((sides / sizes) ** 2).sum() / _EQUILATERAL), edges

    def fingerprint(self) -> list[float]:
        """Rounded means of the user's spacing, with weights that tell where it has changed."""
        # An irrational step keeps the points off the round numbers at which functions jump.
        steps = np.sqrt(2) / 150 * np.arange(-127.5, 128)
        points = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        on_walls = [wall.at((np.arange(64) + np.sqrt(0.1)) / 64) for wall in self.outline.walls]
        points = np.concatenate([points[self.outline.contains(points)], *on_walls])
        values = self.asked(points)
        weights = np.exp(points @ [(0, 1, 0), (0, 0, 1)]).T
        return [float(f"{np.average(values, weights=weight):.7g}") for weight in weights]
