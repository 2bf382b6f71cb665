"""The periodic grid of nodes, dealt out to the ranks in strips of whole rows of cells.

A cell holds the degree² nodes that are not on its top or right edge. A rank stores a field flat,
in the order (cell row, cell column, node of the cell). An *image* is the same values as [y, x].
"""

import numpy as np
from mpi4py import MPI

from ..case.settings import Domain


def strip_starts(count: int, ranks: int) -> np.ndarray:
    """Where each rank's share of `count` items begins, and the end. Empty shares come last."""
    rank = np.arange(ranks + 1)
    return rank * (count // ranks) + np.minimum(rank, count % ranks)


class Grid:
    def __init__(self, domain: Domain, degree: int, comm: MPI.Comm) -> None:
        self.domain, self.degree, self.comm = domain, degree, comm
        self.nx, self.ny = domain.cells
        self.row_starts = strip_starts(self.ny, comm.size)
        self.first_row = int(self.row_starts[comm.rank])
        self.rows = int(self.row_starts[comm.rank + 1]) - self.first_row
        self.shape = (self.rows, self.nx, degree**2)
        self.size = self.rows * self.nx * degree**2
        self.node_starts = self.row_starts * self.nx * degree**2
        self.spacing = np.divide(domain.size, domain.cells) / degree
        occupied = min(comm.size, self.ny)
        self._below, self._above = (comm.rank - 1) % occupied, (comm.rank + 1) % occupied

    def axes(self, per_cell: int, *, closed: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """x and y of `per_cell` points a cell across this rank's strip, and if `closed` its end."""
        (left, bottom), (width, height) = self.domain.origin, self.domain.size
        i = np.arange(self.nx * per_cell + closed)
        j = np.arange(self.rows * per_cell + closed) + self.first_row * per_cell
        return left + width * i / (self.nx * per_cell), bottom + height * j / (self.ny * per_cell)

    def indices(self, points: np.ndarray, per_cell: int) -> tuple[np.ndarray, np.ndarray]:
        """The inverse of `axes`: global (i, j) of each point."""
        scale = np.multiply(self.domain.cells, per_cell) / self.domain.size
        i, j = np.rint((points[:, :2] - self.domain.origin) * scale).astype(np.int64).T
        return i, j

    def number(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """The global position of node (i, j). The high edges share those of the low edges."""
        k = self.degree
        cell = (j // k % self.ny) * self.nx + i // k % self.nx
        return (cell * k + j % k) * k + i % k

    def from_image(self, image: np.ndarray) -> np.ndarray:
        return image.reshape(-1, self.degree, self.nx, self.degree).transpose(0, 2, 1, 3).ravel()

    def to_image(self, values: np.ndarray, columns: int | None = None) -> np.ndarray:
        k, columns = self.degree, columns or self.nx
        return values.reshape(-1, columns, k, k).transpose(0, 2, 1, 3).reshape(-1, columns * k)

    def gather(self, values: np.ndarray) -> np.ndarray:
        """The whole image on rank 0, an empty one elsewhere."""
        whole = np.empty(self.node_starts[-1] if self.comm.rank == 0 else 0)
        self.comm.Gatherv(np.ascontiguousarray(values), (whole, np.diff(self.node_starts)))
        return self.to_image(whole)

    def scatter(self, image: np.ndarray | None) -> np.ndarray:
        """This rank's values of rank 0's image."""
        values = np.empty(self.size)
        whole = None if image is None else (self.from_image(image), np.diff(self.node_starts))
        self.comm.Scatterv(whole, values)
        return values

    def pad(self, values: np.ndarray) -> np.ndarray:
        """The strip inside a frame of its neighbouring cells: (rows + 2, nx + 2, degree²)."""
        padded = np.empty((self.rows + 2, self.nx + 2, self.degree**2))
        if not self.rows:
            padded[:] = 0.0
            return padded
        padded[1:-1, 1:-1] = values.reshape(self.shape)
        padded[1:-1, 0], padded[1:-1, -1] = padded[1:-1, -2], padded[1:-1, 1]
        if self._above == self.comm.rank:
            padded[0], padded[-1] = padded[-2], padded[1]
        else:
            self.comm.Sendrecv(padded[-2], self._above, recvbuf=padded[0], source=self._below)
            self.comm.Sendrecv(padded[1], self._below, recvbuf=padded[-1], source=self._above)
        return padded

    def total(self, *values: float) -> np.ndarray:
        """The sums over the ranks."""
        return self._reduce(values, MPI.SUM)

    def largest(self, *values: float) -> np.ndarray:
        """The maxima over the ranks."""
        return self._reduce(values, MPI.MAX)

    def _reduce(self, values: tuple[float, ...], operation: MPI.Op) -> np.ndarray:
        result = np.array(values, dtype=float)
        if self.comm.size > 1:
            self.comm.Allreduce(MPI.IN_PLACE, result, operation)
        return result
