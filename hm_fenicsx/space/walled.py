"""Domains with walls, where matrices are sparse ones: channels, boxes, and meshes of any shape."""

from abc import ABC
from functools import cached_property
from typing import Any

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from scipy import sparse

from ..geometry.domains import Shape
from ..geometry.triangulation import Triangulation, edge_numbers, signed_areas
from ..stack import compat
from ..stack.jit import compiling
from ..stack.parallel import on_root
from .cells import Cells
from .lines import Lines
from .numbering import shares
from .rectangle import Rectangle
from .space import Product, Space


class SparseMatrix:
    def __init__(self, space: Space, petsc: PETSc.Mat) -> None:
        self.petsc = space.own(petsc)
        self._values, self._product = map(space.own, petsc.createVecs())

    def add_product(self, values: np.ndarray, scale: float, into: np.ndarray) -> None:
        into += scale * self.times(values)

    def times(self, values: np.ndarray) -> np.ndarray:
        """It lasts until the next product."""
        self._values.array_w[:] = values
        self.petsc.mult(self._values, self._product)
        return self._product.array_r

    def rows(self) -> sparse.csr_matrix:
        """A copy of this rank's."""
        (size, count), _ = self.petsc.getSizes()
        return sparse.csr_matrix(self.petsc.getValuesCSR()[::-1], (size, count))

    def diagonal(self) -> np.ndarray:
        self.petsc.getDiagonal(self._product)
        return self._product.array_r.copy()


class Walled(Space, ABC):
    def matrix(self, assembled: PETSc.Mat, *, is_uniform: bool) -> SparseMatrix:
        return SparseMatrix(self, assembled)

    def product(self, weights: np.ndarray) -> Product | None:
        return self._cells.product(weights)

    def crossing_rate(self, stream: np.ndarray) -> float:
        return self._cells.crossing_rate(stream)

    @cached_property
    def _cells(self) -> Cells:
        return Cells(self)


class WalledRectangle(Walled, Rectangle):
    """A box, or a channel."""


class Channel(WalledRectangle):
    @cached_property
    def lines(self) -> Lines:
        return Lines(self)


class MeshedShape(Walled):
    """Every rank knows the whole triangulation, and takes a range of its nodes. They come in
    reverse Cuthill-McKee order, so such a range is a strip across the shape."""

    triangulation: Triangulation

    def __init__(self, domain: Shape, degree: int, comm: MPI.Comm) -> None:
        self.triangulation = mesh = on_root(comm, lambda: domain.triangulate(degree))
        self._originals, self._position = np.unique(mesh.masters, return_inverse=True)
        starts = shares(len(self._originals), comm.size)
        super().__init__(domain, degree, comm, (len(mesh.points),), starts)
        self.walls = {name: self._position[edges] for name, edges in mesh.walls.items()}
        self.is_curved = degree > 1
        areas = signed_areas(mesh.points[mesh.cells[:, :3]])
        self.spacing = float(np.sqrt(2 * (areas @ areas) / areas.sum())) / degree

    def points(self, *, whole: bool = False) -> tuple[np.ndarray, np.ndarray]:
        nodes = slice(None) if whole else self._originals[self.positions]
        x, y = self.triangulation.points[nodes].T.copy()
        return x, y

    def finer_points(self) -> tuple[np.ndarray, np.ndarray]:
        mesh = self.triangulation
        centres = mesh.points[mesh.cells[self.comm.rank :: self.comm.size]].mean(axis=1)
        x, y = np.concatenate([mesh.points[self.comm.rank :: self.comm.size], centres]).T.copy()
        return x, y

    def locate(self, function_space: Any) -> tuple[np.ndarray, np.ndarray]:
        nodes = self.nodes_of(function_space)
        return self._position[nodes], self.triangulation.masters[nodes] != nodes

    def positions_of(self, nodes: np.ndarray) -> np.ndarray:
        return self._position[nodes]

    def nodes_of(self, function_space: Any) -> np.ndarray:
        """The triangulation's node at each local degree of freedom."""
        index_map = function_space.dofmap.index_map
        nodes = np.zeros(index_map.size_local + index_map.num_ghosts, dtype=np.int64)
        cells = self.triangulation.cells[compat.original_cells(self.mesh)]
        nodes[compat.cell_dofs(function_space)] = cells.ravel()
        return nodes

    def gather(self, values: np.ndarray) -> np.ndarray:
        whole = super().gather(values)
        return whole if self.comm.rank else whole[self._position]

    def scatter(self, image: Any) -> np.ndarray:
        return super().scatter(None if self.comm.rank else image[self._originals])

    def _create_mesh(self) -> Any:
        cells, points = self.triangulation.cells, self.triangulation.points
        if self.comm.rank:
            cells, points = cells[:0], points[:0]
        middle = self._position[np.sort(cells[:, :3], axis=1)[:, 1]]
        owners = np.searchsorted(self.starts, middle, side="right") - 1
        ranks = owners[:, None] if self.comm.size == 1 else _with_neighbours(cells[:, :3], owners)
        with compiling(self.comm):
            return compat.create_mesh(self.comm, cells, points, self.degree, ranks.astype(np.int32))


def _with_neighbours(corners: np.ndarray, owners: np.ndarray) -> np.ndarray:
    """Each cell's owner, then the ranks across its edges, or -1."""
    numbers, sharers = edge_numbers(corners)
    across = np.bincount(numbers.ravel(), owners.repeat(3))[numbers] - owners[:, None]
    return np.column_stack([owners, np.where(sharers[numbers] == 2, across, -1)])
