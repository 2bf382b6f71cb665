"""A rectangle of equal cells, each cut from lower left to upper right, dealt out in strips."""

from abc import ABC
from typing import Any

import numpy as np
from mpi4py import MPI

from ..geometry.domains import Domain
from ..stack import compat
from ..stack.jit import compiling
from .numbering import shares
from .space import Space

# The corners (x, y) of a cell's two triangles.
TRIANGLES = np.array([[(0, 0), (1, 0), (1, 1)], [(0, 0), (0, 1), (1, 1)]])


class Rectangle(Space, ABC):
    """A rank holds whole rows of cells, each with the rows of nodes below its top edge."""

    domain: Domain

    def __init__(self, domain: Domain, degree: int, comm: MPI.Comm) -> None:
        self.nx, self.ny = domain.cells
        self.row_starts = shares(self.ny, comm.size)
        self.first_row = int(self.row_starts[comm.rank])
        self.rows = int(self.row_starts[comm.rank + 1]) - self.first_row
        self.cell_size = np.divide(domain.size, domain.cells)
        self.spacing = float(self.cell_size.max()) / degree
        across, along = domain.node_counts(degree)
        # The last rank with any cells also takes a wall along the top.
        node_rows = np.where(self.row_starts == self.ny, along, degree * self.row_starts)
        super().__init__(domain, degree, comm, (along, across), node_rows * across)
        self.walls = {name: self._wall_edges(name) for name in domain.wall_names}

    def points(self, *, whole: bool = False) -> tuple[np.ndarray, np.ndarray]:
        x, y = self.domain.axes(self.degree)
        own = slice(self.first // len(x), (self.first + self.size) // len(x))
        x, y = np.meshgrid(x, y if whole else y[own])
        return x, y

    def finer_points(self) -> tuple[np.ndarray, np.ndarray]:
        per_cell, (left, bottom) = self.degree + 1, self.domain.origin
        i, j = np.arange(self.nx * per_cell + 1), np.arange(self.rows * per_cell + 1)
        x = left + self.domain.size[0] * i / (self.nx * per_cell)
        y = bottom + self.domain.size[1] * (j + self.first_row * per_cell) / (self.ny * per_cell)
        x, y = np.meshgrid(x, y)
        return x, y

    def locate(self, function_space: Any) -> tuple[np.ndarray, np.ndarray]:
        offsets = function_space.tabulate_dof_coordinates()[:, :2] - self.domain.origin
        i, j = np.rint(offsets * self.degree / self.cell_size).astype(np.int64).T
        along, across = self.shape
        return self.position(i % across, j % along), (i == across) | (j == along)

    def within(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, y = points[:, :2].clip(self.domain.origin, np.add(*self.domain.bounds())).T
        return x, y

    def position(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Of the node in column i and row j of the image."""
        return j * self.shape[1] + i

    def positions_of(self, nodes: np.ndarray) -> np.ndarray:
        return self.position(nodes % self.shape[1], nodes // self.shape[1])

    def _wall_edges(self, name: str) -> np.ndarray:
        is_upright, k = name in ("left", "right"), self.degree
        along = k * np.arange(self.domain.cells[is_upright])[:, None] + [0, k, *range(1, k)]
        along %= self.shape[not is_upright]
        across = np.full_like(along, (self.shape[is_upright] - 1) * (name in ("right", "top")))
        return self.position(across, along) if is_upright else self.position(along, across)

    def _create_mesh(self) -> Any:
        comm, width = self.comm, self.nx + 1
        rows = np.arange(self.first_row, self.first_row + self.rows)
        corner = (rows[:, None] * width + np.arange(self.nx)).reshape(-1, 1)
        triangles = (corner + (TRIANGLES @ [1, width]).ravel()).reshape(-1, 3)
        start, stop = shares(width * (self.ny + 1), comm.size)[comm.rank :][:2]
        j, i = np.divmod(np.arange(start, stop), width)
        points = np.column_stack([i, j]) * np.array(self.domain.size) / self.domain.cells
        points += self.domain.origin
        ranks = np.full((self.rows, self.nx, 2, 2), [comm.rank, -1], dtype=np.int32)
        if self.first_row > 0:
            ranks[:1, :, 0, 1] = comm.rank - 1
        if self.first_row + self.rows < self.ny:
            ranks[-1:, :, 1, 1] = comm.rank + 1
        with compiling(comm):
            return compat.create_mesh(comm, triangles, points, 1, ranks.reshape(-1, 2))
