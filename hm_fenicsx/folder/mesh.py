"""The finite elements of a shape's mesh, in NumPy, for nodal values [node]."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ..case.triangulation import EDGES, Triangulation, cross, lattice
from . import lagrange

_INSIDE = 1e-10  # How far outside the reference triangle round-off may put a point.
_NEWTON_STEPS = 12


class Mesh:
    def __init__(self, triangulation: Triangulation) -> None:
        self.triangulation, self.degree = triangulation, triangulation.degree

    def __reduce__(self) -> tuple[Any, ...]:
        return Mesh, (self.triangulation,)  # The search trees are quicker made than sent.

    def interpolate(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The element function at finite `points` (n, 2): NaN over a cell past a wall."""
        cell, local = self._locator.locate(points)
        found = (lagrange.basis(self.degree, local) * values[self.triangulation.cells[cell]]).sum(1)
        return np.where(cell >= 0, found, np.nan)

    def derivative(self, values: np.ndarray, axis: str) -> np.ndarray:
        """Along "x" or "y" at the nodes: the mean over the cells that meet there, by their area."""
        cells, points = self.triangulation.cells, self.triangulation.points
        slopes = lagrange.gradients(self.degree, lattice(self.degree) / self.degree)

        def gradient(nodal: np.ndarray) -> np.ndarray:
            return np.tensordot(nodal[cells] - nodal[cells[:, :1]], slopes, (1, 1))

        f, x, y = gradient(values), gradient(points[:, 0]), gradient(points[:, 1])
        weighted = cross(f, y) if axis == "x" else cross(x, f)  # Times the Jacobian determinant.
        return np.bincount(cells.ravel(), weighted.ravel()) / np.bincount(
            cells.ravel(), cross(x, y).ravel()
        )

    def unwrapped(self, values: np.ndarray) -> tuple[Mesh, np.ndarray]:
        """A mesh has no periodic edge to open."""
        return self, values

    @cached_property
    def _locator(self) -> _Locator:
        return _Locator(self.triangulation)


class _Locator:
    """Finds the cell that holds a point, and the point's place on the reference triangle."""

    def __init__(self, mesh: Triangulation) -> None:
        from scipy.spatial import KDTree

        self._degree = mesh.degree
        self._origins = mesh.points[mesh.cells[:, 0]]
        self._nodes = mesh.points[mesh.cells] - self._origins[:, None]
        corners = self._nodes[:, :3]
        centres = self._origins + corners.mean(axis=1)
        self._sizes = _length(corners[:, EDGES[:, 1]] - corners[:, EDGES[:, 0]]).max(axis=1)
        straight = lattice(mesh.degree) / mesh.degree @ corners[:, 1:]
        self._is_curved = _length(self._nodes - straight).max(axis=1) > 1e-11 * self._sizes
        self._tree = KDTree(centres)
        # One tree for each size of cell, so that a search among the large meets few of the small.
        size_class = np.floor(np.log2(self._sizes))
        classes = (np.flatnonzero(size_class == each) for each in np.unique(size_class))
        self._classes = [(cells, KDTree(centres[cells])) for cells in classes]
        margin = 2 * self._sizes.max()
        self._box = centres.min(axis=0) - margin, centres.max(axis=0) + margin

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A point just outside gets the nearest cell, and one further out gets −1."""
        cell, local = np.full(len(points), -1), np.zeros_like(points)
        left = np.flatnonzero(((points >= self._box[0]) & (points <= self._box[1])).all(axis=1))
        for rank in range(1, min(3, self._tree.n) + 1):  # Most lie in a cell whose centre is near.
            tried = self._tree.query(points[left], [rank])[1][:, 0]
            place = self._reference(tried, points[left])
            holds = _is_inside(place)
            cell[left[holds]], local[left[holds]] = tried[holds], place[holds]
            left = left[~holds]
        which, nearest, place = self._search(points[left])
        cell[left[which]], local[left[which]] = nearest, place
        return cell, local

    def _search(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The points that are within a cell's size of it, each with its best cell and place."""
        from scipy.spatial import KDTree

        tree, found = KDTree(points), []
        for cells, centres in self._classes:
            reach = 5 / 3 * self._sizes[cells].max()  # A corner is at most 2/3 from the centre.
            pairs = tree.sparse_distance_matrix(centres, reach, output_type="ndarray")
            found.append((pairs["i"], cells[pairs["j"]]))
        point, cell = np.concatenate(found, axis=1)
        place = self._reference(cell, points[point])
        distance = np.where(_is_inside(place), -1, self._distance(cell, points[point]))
        near = np.flatnonzero(distance <= self._sizes[cell])
        # Of the cells that share the nearest vertex, the one that must be continued least.
        overshoot = np.abs(place[near] - 1 / 3).sum(axis=1)
        ranked = near[np.lexsort((overshoot, distance[near].astype(np.float32), point[near]))]
        best = ranked[np.unique(point[ranked], return_index=True)[1]]
        return point[best], cell[best], place[best]

    def _distance(self, cell: np.ndarray, points: np.ndarray) -> np.ndarray:
        """From the cell's straight edges."""
        start, end = (self._nodes[cell[:, None], EDGES[:, side]] for side in (0, 1))
        edge, offset = end - start, (points - self._origins[cell])[:, None] - start
        share = ((offset * edge).sum(axis=2) / (edge * edge).sum(axis=2)).clip(0, 1)
        return _length(offset - share[..., None] * edge).min(axis=1)

    def _reference(self, cell: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The inverse of each cell's map: the straight cell's, and if it is curved by Newton."""
        target = points - self._origins[cell]
        place = _solve(self._nodes[cell, 1], self._nodes[cell, 2], target)
        curved = np.flatnonzero(self._is_curved[cell])
        nodes, guess = self._nodes[cell[curved]], place[curved]
        with np.errstate(all="ignore"):  # Far outside a cell its map may fold. Then it is straight.
            for _ in range(_NEWTON_STEPS):
                at, d_xi, d_eta = (
                    np.einsum("pn,pnd->pd", lagrange.basis(self._degree, guess, derivative), nodes)
                    for derivative in ((0, 0), (1, 0), (0, 1))
                )
                change = _solve(d_xi, d_eta, target[curved] - at)
                guess = guess + change
                done = _length(change) < 1e-8
                upright = done & (cross(d_xi, d_eta) > 0) & (_length(guess - place[curved]) < 2)
                place[curved[upright]] = guess[upright]
                curved, nodes, guess = curved[~done], nodes[~done], guess[~done]
        return place


def _solve(first: np.ndarray, second: np.ndarray, target: np.ndarray) -> np.ndarray:
    """How much of each of two vectors makes up the target."""
    parts = np.column_stack([cross(target, second), cross(first, target)])
    return parts / cross(first, second)[:, None]


def _is_inside(place: np.ndarray) -> np.ndarray:
    return (place.min(axis=1) >= -_INSIDE) & (place.sum(axis=1) <= 1 + _INSIDE)


def _length(vectors: np.ndarray) -> np.ndarray:
    return np.hypot(vectors[..., 0], vectors[..., 1])
