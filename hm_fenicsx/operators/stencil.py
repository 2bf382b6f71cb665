"""Scalar matrices stored cell by cell, all on the one sparsity pattern of the grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix

from ..space.grid import Grid

_VALUES_IN_CACHE = 60_000
_FEW_ENTRIES = 50_000
_ROUND_OFF = 1e-12


@dataclass(frozen=True)
class Pattern:
    """Entry e couples node `row[e]` of a cell to node `column[e]` of the cell that lies
    (`dy[e]`, `dx[e]`) from it. Entries are sorted by row."""

    row: np.ndarray
    dy: np.ndarray
    dx: np.ndarray
    column: np.ndarray


@dataclass(frozen=True)
class Table:
    """Numbers that are linear in a field: a cell's are `weights.T` times the field at the
    `nodes` around it, each given as (dy + 1, dx + 1, node of that cell)."""

    nodes: np.ndarray
    weights: np.ndarray


class Stencil:
    """The pattern laid over one rank's strip."""

    def __init__(self, grid: Grid, pattern: Pattern) -> None:
        self.grid, self.pattern = grid, pattern
        self.shape = (grid.rows * grid.nx, len(pattern.row))
        width, per_cell = grid.nx + 2, grid.degree**2
        row, column = np.mgrid[1 : grid.rows + 1, 1 : grid.nx + 1].astype(np.int32)
        offsets = ((pattern.dy * width + pattern.dx) * per_cell + pattern.column).astype(np.int32)
        self._columns = (((row * width + column) * per_cell).reshape(-1, 1) + offsets).ravel()
        lengths = np.tile(np.bincount(pattern.row), self.shape[0])
        self._row_starts = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)
        self.is_large = grid.nx * grid.ny * len(pattern.row) > _FEW_ENTRIES
        self._padded_size = (grid.rows + 2) * width * per_cell

    def matrix(self, entries: np.ndarray) -> csr_matrix:
        """The matrix that acts on padded values. It shares its memory with `entries`."""
        arrays = (entries.reshape(-1), self._columns, self._row_starts)
        return csr_matrix(arrays, shape=(self.grid.size, self._padded_size))

    def entries_of(self, csr: tuple[np.ndarray, np.ndarray, np.ndarray]) -> np.ndarray:
        """The entries, [cell, e], of a matrix given by its rows with global columns."""
        grid, pattern = self.grid, self.pattern
        numbers = grid.pad(grid.node_starts[grid.comm.rank] + np.arange(grid.size))
        if not grid.size:
            return np.empty(self.shape)
        rows = np.repeat(np.arange(grid.size, dtype=np.int32), np.diff(self._row_starts))
        columns = numbers.ravel().astype(np.int32)[self._columns]
        matrix = csr_matrix(csr, shape=(grid.size, grid.node_starts[-1]))
        entries = np.asarray(matrix[rows, columns]).reshape(self.shape)
        # Across fewer than three cells, several offsets wrap to one node. Count it once.
        wrapped = [pattern.row, pattern.dy % grid.ny, pattern.dx % grid.nx, pattern.column]
        _, first = np.unique(wrapped, axis=1, return_index=True)
        entries[:, np.setdiff1d(np.arange(self.shape[1]), first)] = 0.0
        return entries

    def evaluate(self, table: Table, padded: np.ndarray, into: np.ndarray) -> None:
        """Fill `into`, cell after cell, with what `table` gives for a padded field."""
        nx, into = self.grid.nx, into.reshape(self.shape[0], table.weights.shape[1])
        padded = padded.reshape(self.grid.rows + 2, nx + 2, -1)
        batch = max(1, _VALUES_IN_CACHE // (nx * len(table.nodes)))
        for low in range(0, self.grid.rows, batch):
            high = min(low + batch, self.grid.rows)
            near = np.empty((len(table.nodes), high - low, nx))
            for values, (dy, dx, node) in zip(near, table.nodes.tolist(), strict=True):
                values[:] = padded[low + dy : high + dy, dx : dx + nx, node]
            np.matmul(near.reshape(len(near), -1).T, table.weights, out=into[low * nx : high * nx])


class Block:
    """A constant scalar matrix, and its mean over the cells."""

    def __init__(self, stencil: Stencil, entries: np.ndarray) -> None:
        grid = stencil.grid
        self.stencil, self.entries = stencil, entries
        self.matrix = stencil.matrix(entries)
        # Summing differences from one cell keeps the round-off from growing with the grid.
        sample = grid.comm.bcast(entries[0] if grid.size else None)
        deviation = entries - sample
        self.mean = sample + grid.total(*deviation.sum(axis=0)) / (grid.nx * grid.ny)
        spread = grid.largest(max(deviation.max(initial=0), -deviation.min(initial=0)))[0]
        self.is_zero = not spread and not sample.any()
        self.unevenness = spread / max(np.abs(sample).max(), spread) if spread else 0.0

    def times(self, padded: np.ndarray) -> np.ndarray:
        if self._table is None:
            return self.matrix @ padded
        product = np.empty(self.stencil.grid.size)
        self.stencil.evaluate(self._table, padded, product)
        return product

    @cached_property
    def _table(self) -> Table | None:
        """For a uniform block, a dense product beats the sparse one on all but small grids."""
        p, per_cell = self.stencil.pattern, self.stencil.grid.degree**2
        if not self.stencil.is_large or self.unevenness > _ROUND_OFF:
            return None
        weights = np.zeros((3, 3, per_cell, per_cell))
        weights[p.dy + 1, p.dx + 1, p.column, p.row] = self.mean
        is_used = weights.any(axis=-1)
        return Table(np.argwhere(is_used), weights[is_used])

    @cached_property
    def deviation(self) -> csr_matrix:
        return self.stencil.matrix(self.entries - self.mean)


@dataclass(frozen=True)
class Term:
    """`scale` times `block`, from field `column` to the equation `row`."""

    row: int
    column: int
    scale: float
    block: Block

    def __matmul__(self, padded: "Padded") -> np.ndarray:
        product = self.block.times(padded[self.column])
        if self.scale != 1:
            product *= self.scale
        return product


class Padded(dict[int, np.ndarray]):
    """The fields of a state, each exchanged with the neighbouring ranks on first use."""

    def __init__(self, grid: Grid, state: np.ndarray | dict[int, np.ndarray]) -> None:
        self._grid, self._state = grid, state

    def __missing__(self, field: int) -> np.ndarray:
        self[field] = self._grid.pad(self._state[field]).reshape(-1)
        return self[field]
