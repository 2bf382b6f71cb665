"""The finite elements of a shape's mesh, in NumPy, for nodal values [node]."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..case.triangulation import Triangulation, cross, lattice
from . import lagrange

if TYPE_CHECKING:
    from .locator import Locator


class Mesh:
    def __init__(self, triangulation: Triangulation) -> None:
        self.triangulation, self.degree = triangulation, triangulation.degree

    def __reduce__(self) -> tuple[Any, ...]:
        return Mesh, (self.triangulation,)  # The search trees are quicker made than sent.

    def interpolate(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The element function at finite `points` (n, 2): NaN over a cell past a wall."""
        nodes, weights, beyond = self.basis_at(points)
        return np.where(np.isfinite(beyond), (weights * values[nodes]).sum(axis=1), np.nan)

    def basis_at(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each point's nodes, their functions there, and how many cells it is beyond a wall."""
        cell, place = self._locator.locate(points)
        beyond = np.where(cell >= 0, -np.minimum(place.min(axis=1), 1 - place.sum(axis=1)), np.inf)
        return self.triangulation.cells[cell], lagrange.basis(self.degree, place), beyond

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
    def _locator(self) -> Locator:
        from .locator import Locator  # SciPy's trees take a while to import.

        return Locator(self.triangulation)
