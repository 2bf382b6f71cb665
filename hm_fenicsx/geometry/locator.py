"""Finds the cell of a mesh that holds a point, and the point's place on the reference triangle."""

import numpy as np
from scipy.spatial import KDTree

from . import lagrange
from .triangulation import EDGES, Triangulation, cross, lattice, lengths, on_boundary

_ROUND_OFF = 1e-10  # On the reference triangle.
_NEWTON_STEPS = 10


class Locator:
    def __init__(self, mesh: Triangulation) -> None:
        self._degree, self._origins = mesh.degree, mesh.points[mesh.cells[:, 0]]
        self._nodes = nodes = mesh.points[mesh.cells] - self._origins[:, None]
        sides = lengths(nodes[:, EDGES[:, 1]] - nodes[:, EDGES[:, 0]])
        self._sizes, middles = sides.max(axis=1), nodes[:, :3].mean(axis=1)
        # How far a curved cell may reach beyond its straight one: twice as far as its nodes do.
        straight = lattice(mesh.degree) / mesh.degree @ nodes[:, 1:3]
        bulges = 2 * lengths(nodes - straight).max(axis=1)
        self._is_curved = bulges > 1e-11 * self._sizes
        self._margins = bulges * self._sizes / cross(nodes[:, 1], nodes[:, 2]) + _ROUND_OFF
        radii = lengths(nodes[:, :3] - middles[:, None]).max(axis=1) + bulges
        self._centres = KDTree(self._origins + middles)
        self._cells = _Discs(self._origins + middles, 1.001 * radii)

        self._wall_cells, edges = np.nonzero(on_boundary(mesh.cells))
        self._wall_ends = mesh.points[mesh.cells[self._wall_cells[:, None], EDGES[edges]]]
        reaches = sides[self._wall_cells, edges] / 2 + self._sizes[self._wall_cells]
        self._walls = _Discs(self._wall_ends.mean(axis=1), reaches)
        self._reach = 2 * self._sizes.max()

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A point within a cell's size of a wall gets the nearest cell, and one further out −1."""
        cell, place = np.full(len(points), -1), np.zeros_like(points)
        low, high = self._centres.mins - self._reach, self._centres.maxes + self._reach
        left = np.flatnonzero(((points >= low) & (points <= high)).all(axis=1))
        for search in (self._by_nearest_centre, self._by_any_cell, self._by_nearest_wall):
            found, cells, places = search(points[left])
            cell[left[found]], place[left[found]] = cells, places
            left = left[cell[left] < 0]
        return cell, place

    def _by_nearest_centre(self, points: np.ndarray) -> tuple[np.ndarray, ...]:
        """Quick, and right for most points. Each search gives points, their cells and places."""
        distance, cell = self._centres.query(points, distance_upper_bound=self._reach / 2)
        near = np.flatnonzero(np.isfinite(distance))
        return self._inside(points, near, cell[near])

    def _by_any_cell(self, points: np.ndarray) -> tuple[np.ndarray, ...]:
        point, cell, place = self._inside(points, *self._cells.pairs(points))
        first = np.unique(point, return_index=True)[1]
        return point[first], cell[first], place[first]

    def _by_nearest_wall(self, points: np.ndarray) -> tuple[np.ndarray, ...]:
        point, edge = self._walls.pairs(points)
        start, end = self._wall_ends[edge].swapaxes(0, 1)
        along, offset, cell = end - start, points[point] - start, self._wall_cells[edge]
        share = (np.einsum("pd,pd->p", offset, along) / lengths(along) ** 2).clip(0, 1)
        distance = lengths(offset - share[:, None] * along)
        near = np.flatnonzero(distance <= self._sizes[cell])
        ranked = near[np.argsort(distance[near])]
        best = ranked[np.unique(point[ranked], return_index=True)[1]]
        point, cell = point[best], cell[best]
        target = points[point] - self._origins[cell]
        return point, cell, self._bent(cell, target, self._straight(cell, target))

    def _inside(
        self, points: np.ndarray, point: np.ndarray, cell: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """Those of the pairs (point, cell) in which the cell holds the point."""
        target = points[point] - self._origins[cell]
        place = self._straight(cell, target)
        close = np.flatnonzero(excess(place) <= self._margins[cell])
        place = self._bent(cell[close], target[close], place[close])
        holds = excess(place) <= _ROUND_OFF
        return point[close[holds]], cell[close[holds]], place[holds]

    def _straight(self, cell: np.ndarray, target: np.ndarray) -> np.ndarray:
        return _solve(self._nodes[cell, 1], self._nodes[cell, 2], target)

    def _bent(self, cell: np.ndarray, target: np.ndarray, place: np.ndarray) -> np.ndarray:
        """`place` in the straight cells, corrected by Newton's method in those that are curved."""
        curved = np.flatnonzero(self._is_curved[cell])
        nodes, guess = self._nodes[cell[curved]], place[curved]
        with np.errstate(all="ignore"):  # Outside a cell its map may fold. There it stays straight.
            for _ in range(_NEWTON_STEPS):
                if not curved.size:
                    break
                at, d_xi, d_eta = (
                    (lagrange.basis(self._degree, guess, derivative)[:, None] @ nodes)[:, 0]
                    for derivative in ((0, 0), (1, 0), (0, 1))
                )
                change = _solve(d_xi, d_eta, target[curved] - at)
                guess = guess + change
                done = lengths(change) < 1e-7
                upright = done & (cross(d_xi, d_eta) > 0) & (lengths(guess - place[curved]) < 2)
                place[curved[upright]] = guess[upright]
                curved, nodes, guess = curved[~done], nodes[~done], guess[~done]
        return place


class _Discs:
    """One tree for each size of disc, so that a search among the large meets few of the small."""

    def __init__(self, centres: np.ndarray, radii: np.ndarray) -> None:
        size_class = np.floor(np.log2(radii))
        classes = (np.flatnonzero(size_class == each) for each in np.unique(size_class))
        self._classes = [(discs, KDTree(centres[discs]), radii[discs].max()) for discs in classes]

    def pairs(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of points and of discs: each pair with the point inside, and some more."""
        tree, found = KDTree(points, balanced_tree=False), []
        for discs, centres, radius in self._classes:
            pairs = tree.sparse_distance_matrix(centres, radius, output_type="ndarray")
            found.append((pairs["i"], discs[pairs["j"]]))
        point, disc = np.concatenate(found, axis=1)
        return point, disc


def _solve(first: np.ndarray, second: np.ndarray, target: np.ndarray) -> np.ndarray:
    """How much of each of two vectors makes up the target."""
    parts = np.column_stack([cross(target, second), cross(first, target)])
    return parts / cross(first, second)[:, None]


def excess(place: np.ndarray) -> np.ndarray:
    """How far outside the reference triangle; negative inside."""
    xi, eta = place.T
    return np.maximum(-np.minimum(xi, eta), xi + eta - 1)
