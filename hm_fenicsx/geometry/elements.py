"""The finite elements of a rectangle and of a mesh, in NumPy, to use with no solver."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from . import lagrange
from .domains import Domain
from .triangulation import WALL, Triangulation, cross, edge_nodes, lattice, on_boundary

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

    from .locator import Locator

_SLICE = 2**15  # Cells at a time, which keeps the work in the processor's cache.


class Elements(ABC):
    @abstractmethod
    def basis_at(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each of the finite `points` (n, 2): the nodes of its cell, their functions there, and
        how many cells it lies beyond a wall. That is infinite for more than about one."""

    def interpolate(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The element function at the points: NaN over a cell past a wall."""
        nodes, weights, beyond = self.basis_at(points)
        return np.where(np.isfinite(beyond), (weights * values.ravel()[nodes]).sum(axis=1), np.nan)


@dataclass(frozen=True)
class GridElements(Elements):
    """For nodal values [y, x] of a rectangle.

    Each cell is cut from lower left to upper right. The two halves are images of the reference
    triangle, the lower by (x, y) = (ξ + η, η), and the upper by the mirror image of that.
    """

    domain: Domain
    degree: int

    def basis_at(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        cells = np.array(self.domain.cells)
        position = (points - self.domain.origin) / self._spacing
        position = np.where(
            [axis in self.domain.walls for axis in "xy"], position, position % cells
        )
        cell = np.floor(position).clip(0, cells - 1)
        local = position - cell
        x, y = local.clip(-2, 3).T
        weights = lagrange.basis(self.degree, np.column_stack([np.abs(x - y), np.minimum(x, y)]))
        nodes = self.degree * cell.astype(int)[:, None] + self._halves[(y > x).astype(int)]
        columns, rows = self.domain.node_counts(self.degree)
        numbers = nodes[..., 1] % rows * columns + nodes[..., 0] % columns
        beyond = np.abs(local - 0.5).max(axis=1) - 0.5
        return numbers, weights, np.where(beyond <= 1 + 1e-9, beyond, np.inf)

    def derivative(self, values: np.ndarray, axis: str) -> np.ndarray:
        """Along "x" or "y" at the nodes: by Fourier series, or between walls by a spline."""
        from scipy.interpolate import make_interp_spline

        along = -1 - "xy".index(axis)
        count, step = values.shape[along], self._spacing["xy".index(axis)] / self.degree
        lines = np.moveaxis(values, along, -1)
        if axis in self.domain.walls:
            nodes = np.arange(count)
            slopes = make_interp_spline(nodes, lines, min(3, count - 1), axis=-1)(nodes, 1) / step
        else:
            slopes = np.fft.irfft(
                2j * np.pi * np.fft.rfftfreq(count, step) * np.fft.rfft(lines), count
            )
        return np.moveaxis(slopes, -1, along)

    def unwrapped(self, values: np.ndarray) -> tuple[GridElements, np.ndarray]:
        """For values that need not be periodic: the grid with its high edges, and them on it."""
        closed = with_high_edges(values, self.domain.walls, is_periodic=False)
        return GridElements(replace(self.domain, walls="xy"), self.degree), closed

    @property
    def has_walls(self) -> bool:
        return bool(self.domain.walls)

    def triangulated(self) -> tuple[Triangulation, np.ndarray]:
        """The same cells as a mesh, and the place of each of its points in flat nodal values."""
        k, (columns, rows) = self.degree, self.domain.node_counts(self.degree)
        x, y = np.meshgrid(*replace(self.domain, walls="xy").axes(k))
        numbers = np.arange(x.size).reshape(x.shape)
        halves = np.array([numbers[[0, k], k], numbers[k, [k, 0]]]) @ lattice(k).T // k
        cells = (numbers[:-1:k, :-1:k, None, None] + halves).reshape(-1, halves.shape[1])
        j, i = np.indices(x.shape).reshape(2, -1)
        edges = edge_nodes(cells, k, on_boundary(cells))
        runs_along_y = i[edges[:, 0]] == i[edges[:, 1]]
        edges = edges[np.where(runs_along_y, *(axis in self.domain.walls for axis in "xy"))]
        points, masters = np.column_stack([x.ravel(), y.ravel()]), numbers[j % rows, i % columns]
        mesh = Triangulation(k, points, cells, {WALL: edges} if len(edges) else {}, masters)
        return mesh, j % rows * columns + i % columns

    def mass(self, values: np.ndarray) -> np.ndarray:
        """(f, φ) for each node's function φ."""
        matrices = self._element_matrices[0]
        return self._assemble(lambda half, f: matrices[half] @ f, values)

    def stiffness(self, values: np.ndarray) -> np.ndarray:
        """(∇f, ∇φ)."""
        matrices = self._element_matrices[1]
        return self._assemble(lambda half, f: matrices[half] @ f, values)

    def bracket(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """({a, b}, φ). It has no metric, and the mirrored half only changes its sign."""
        points, weights = lagrange.quadrature(3 * self.degree - 2)
        test = lagrange.basis(self.degree, points).T * weights
        d_xi, d_eta = lagrange.gradients(self.degree, points).transpose(2, 0, 1)

        def element(half: int, a: np.ndarray, b: np.ndarray) -> np.ndarray:
            return (-1) ** half * test @ ((d_xi @ a) * (d_eta @ b) - (d_eta @ a) * (d_xi @ b))

        return self._assemble(element, a, b)

    def mean(self, values: np.ndarray) -> float:
        """Over the domain."""
        return float(self.mass(values).sum() / self.domain.area())

    def zonal_mean(self, u: np.ndarray) -> np.ndarray:
        """The L2 projection onto the functions of x alone. They need not vanish at a wall."""
        from scipy.sparse import coo_matrix
        from scipy.sparse.linalg import spsolve

        k, count = self.degree, u.shape[1]
        across, _ = self._halves.transpose(2, 0, 1)
        nodes = (k * np.arange(self.domain.cells[0])[:, None, None] + across) % count
        entries = self._element_matrices[0] * self.domain.cells[1]
        parts = np.broadcast_arrays(entries, nodes[..., :, None], nodes[..., None, :])
        entries, rows, columns = (part.ravel() for part in parts)
        return spsolve(coo_matrix((entries, (rows, columns))).tocsc(), self.mass(u).sum(axis=0))

    def energy_stencil(self) -> np.ndarray:
        """[a, b, j, i] is the entry of K, mass plus stiffness, that couples node (a, b) of a cell
        to the node (j − degree, i − degree) from the cell's lower left corner, both as (y, x)."""
        k = self.degree
        stencil = np.zeros((k, k, 2 * k + 1, 2 * k + 1))
        for matrix, (i, j) in zip(
            np.add(*self._element_matrices), self._halves.swapaxes(1, 2), strict=True
        ):
            b, a = i[:, None], j[:, None]
            np.add.at(stencil, (a % k, b % k, j - a // k * k + k, i - b // k * k + k), matrix)
        return stencil

    @property
    def _spacing(self) -> np.ndarray:
        return np.divide(self.domain.size, self.domain.cells)

    @cached_property
    def _halves(self) -> np.ndarray:
        """[half, node, direction]: each triangle's nodes, counted from the cell's corner."""
        lower = lattice(self.degree) @ [[1, 0], [1, 1]]
        return np.array([lower, lower[:, ::-1]])

    @cached_property
    def _element_matrices(self) -> tuple[np.ndarray, np.ndarray]:
        """The mass and the stiffness matrices, each as [half, node, node]."""
        points, weights = lagrange.quadrature(2 * self.degree)
        weights = weights * self._spacing.prod()
        values = lagrange.basis(self.degree, points)
        lower = lagrange.gradients(self.degree, points) @ [[1, -1], [0, 1]]
        slopes = np.array([lower, lower[..., ::-1]]) / self._spacing
        mass = np.einsum("q,qi,qj->ij", weights, values, values)
        return np.array([mass, mass]), np.einsum("q,hqid,hqjd->hij", weights, slopes, slopes)

    def _assemble(self, element: Callable[..., np.ndarray], *fields: np.ndarray) -> np.ndarray:
        """The sum over the triangles of `element(half, *fields)`, each as [node, triangle]."""
        k, (columns, rows), shape = self.degree, self.domain.cells, fields[0].shape
        closed = [with_high_edges(field, self.domain.walls) for field in fields]
        total: np.ndarray = np.zeros(closed[0].shape)
        band = max(1, _SLICE // columns)
        for first, (half, nodes) in product(range(0, rows, band), enumerate(self._halves)):
            low, high = k * first, k * min(first + band, rows)
            places = [np.s_[low + j : high + j : k, i : k * columns + i : k] for i, j in nodes]
            local = (np.array([field[place].ravel() for place in places]) for field in closed)
            for place, part in zip(places, element(half, *local), strict=True):
                total[place] += part.reshape(-1, columns)
        total[: len(total) - shape[0]] += total[shape[0] :]  # A periodic edge is the low one.
        total[:, : total.shape[1] - shape[1]] += total[:, shape[1] :]
        return total[: shape[0], : shape[1]]


def with_high_edges(values: np.ndarray, walls: str, *, is_periodic: bool = True) -> np.ndarray:
    """Nodal values [y, x] and the high edges that are no walls: repeated, or else extrapolated."""
    for axis in (axis for axis, name in enumerate("yx") if name not in walls):
        lines = values.swapaxes(0, axis)
        weights = {1: [1], 2: [-1, 2], 3: [1, -3, 3], 4: [-1, 4, -6, 4]}[min(len(lines), 4)]
        steps = lines[-len(weights) :] - lines[-1]  # So that a constant stays one to the last bit.
        edge = lines[:1] if is_periodic else (lines[-1] + weights @ steps)[None]
        values = np.concatenate([values, edge.swapaxes(0, axis)], axis)
    return values


class MeshElements(Elements):
    """For nodal values [node] of a triangulation."""

    def __init__(self, triangulation: Triangulation) -> None:
        self.triangulation, self.degree = triangulation, triangulation.degree

    def basis_at(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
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
        masters = self.triangulation.masters
        total, area = (
            np.bincount(masters[cells].ravel(), each.ravel())[masters]
            for each in (weighted, cross(x, y))
        )
        return total / area

    @property
    def has_walls(self) -> bool:
        return bool(self.triangulation.walls)

    def triangulated(self) -> tuple[Triangulation, np.ndarray]:
        return self.triangulation, np.arange(len(self.triangulation.points))

    def mass(self, values: np.ndarray) -> np.ndarray:
        """(f, φ) for each node's function φ. `values` may be a sparse matrix of columns."""
        return self._mass @ values

    def stiffness(self, values: np.ndarray) -> np.ndarray:
        """(∇f, ∇φ)."""
        return self._stiffness @ values

    def mean(self, values: np.ndarray) -> float:
        """Over the domain."""
        return float(self.mass(values).sum() / self._mass.sum())

    def unwrapped(self, values: np.ndarray) -> tuple[MeshElements, np.ndarray]:
        """A mesh has no periodic edge to open."""
        return self, values

    @cached_property
    def _locator(self) -> Locator:
        from .locator import Locator  # SciPy's trees take a while to import.

        return Locator(self.triangulation)

    @cached_property
    def _mass(self) -> csr_matrix:
        points, weights, tangents = self._quadrature()
        values = lagrange.basis(self.degree, points)
        return self._assembled(weights * cross(*tangents), values, values)

    @cached_property
    def _stiffness(self) -> csr_matrix:
        points, weights, (a, b) = self._quadrature()
        weights = weights / cross(a, b)
        d_xi, d_eta = lagrange.gradients(self.degree, points).transpose(2, 0, 1)
        mixed = self._assembled(weights * (a * b).sum(axis=-1), d_xi, d_eta)
        return (
            self._assembled(weights * (b * b).sum(axis=-1), d_xi, d_xi)
            + self._assembled(weights * (a * a).sum(axis=-1), d_eta, d_eta)
            - (mixed + mixed.T)
        )

    def _quadrature(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Points, weights, and the cells' tangents there, [ξ or η, cell, point, x or y]."""
        points, weights = lagrange.quadrature(4 * self.degree - 2)
        nodes = self.triangulation.points[self.triangulation.cells]
        slopes = lagrange.gradients(self.degree, points).transpose(2, 0, 1)
        return points, weights, slopes[:, None] @ (nodes - nodes[:, :1])

    def _assembled(self, weights: np.ndarray, test: np.ndarray, trial: np.ndarray) -> csr_matrix:
        """`weights` are [cell, point], and the functions [point, node]."""
        from scipy.sparse import csr_matrix

        cells, count = self.triangulation.cells, len(self.triangulation.points)
        entries = np.tensordot(weights, test[:, :, None] * trial[:, None, :], 1)
        rows, columns = np.broadcast_arrays(cells[:, :, None], cells[:, None, :])
        return csr_matrix((entries.ravel(), (rows.ravel(), columns.ravel())), (count, count))
