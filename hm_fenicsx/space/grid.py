"""The doubly periodic grid, where a matrix is a stencil and uniform ones yield to an FFT.

A cell holds the degree² nodes that are not on its top or right edge. Values are stored as
[row of cells, node of the cell, column of cells], so that kernels and FFTs run along the last.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from itertools import product

import numpy as np
from petsc4py import PETSc
from scipy.sparse import csr_matrix

from . import grid_kernels
from .element import nodes_in, product_tensor
from .fourier import Fourier
from .kernels import compiled
from .rectangle import TRIANGLES, Rectangle
from .space import Product

_UNIFORM = 1e-11


class Grid(Rectangle):
    @property
    def numbers(self) -> np.ndarray:
        """Cell after cell, as the fingerprints of format 1 count."""
        by_cell = self.positions.reshape(self.rows, self.nx, self.degree**2)
        return by_cell.transpose(0, 2, 1).ravel()

    @cached_property
    def pattern(self) -> np.ndarray:
        """Row e is (node, dy, dx, other): entry e of a stencil couples that node of a cell to the
        other node of the cell that lies (dy, dx) from it."""
        k, pairs = self.degree, set()
        for corners in TRIANGLES:
            for (i, j), (m, n) in product(nodes_in(corners, k).tolist(), repeat=2):
                pairs.add((j % k * k + i % k, n // k - j // k, m // k - i // k, n % k * k + m % k))
        return np.array(sorted(pairs))

    @cached_property
    def fourier(self) -> Fourier:
        return Fourier(self, self.pattern)

    def position(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        return (j * self.degree + i % self.degree) * self.nx + i // self.degree

    def from_image(self, image: np.ndarray) -> np.ndarray:
        return super().from_image(image.reshape(-1, self.nx, self.degree).transpose(0, 2, 1))

    def to_image(self, values: np.ndarray) -> np.ndarray:
        return super().to_image(values.reshape(-1, self.degree, self.nx).transpose(0, 2, 1))

    def halo(self, values: np.ndarray) -> np.ndarray | None:
        """The rows of cells below and above this rank's strip, unless it has all or none."""
        occupied, rank = min(self.comm.size, self.ny), self.comm.rank
        if occupied == 1 or not self.rows:
            return None
        rows, below, above = (
            values.reshape(self.rows, -1),
            (rank - 1) % occupied,
            (rank + 1) % occupied,
        )
        halo = np.empty((2, rows.shape[1]))
        self.comm.Sendrecv(rows[-1], above, recvbuf=halo[0], source=below)
        self.comm.Sendrecv(rows[0], below, recvbuf=halo[1], source=above)
        return halo

    def matrix(self, assembled: PETSc.Mat, *, is_uniform: bool) -> Stencil:
        entries = self._entries(assembled, min(self.rows, 1) if is_uniform else self.rows)
        assembled.destroy()
        sample = self.comm.bcast(entries[0, :, 0].copy() if self.rows else None)
        if is_uniform:
            return Stencil(self, sample)
        # Summing differences from one cell keeps the round-off from growing with the grid.
        entries -= sample[:, None]
        shift = self.total(*entries.sum(axis=(0, 2))) / (self.nx * self.ny)
        entries -= shift[:, None]
        spread = self.largest(np.abs(entries).max(initial=0))[0]
        is_even = spread <= _UNIFORM * np.abs(sample).max()
        return Stencil(self, sample + shift, None if is_even else entries)

    def product(self, weights: np.ndarray) -> Product:
        side = self.degree + 1
        tensor = np.zeros((side**2,) * 3)
        for corners in TRIANGLES:
            nodes = nodes_in(corners, self.degree) @ [1, side]
            on_triangle = product_tensor(weights, corners * self.cell_size, self.degree)
            tensor[np.ix_(nodes, nodes, nodes)] += on_triangle
        source, numbers = grid_kernels.product_source(self.degree, tensor)
        kernel = compiled(self.comm, source, grid_kernels.PRODUCT_SIGNATURE)

        def add(a: np.ndarray, b: np.ndarray, scale: float, into: np.ndarray) -> None:
            if self.rows:
                kernel(self.rows, self.nx, numbers, a, self.halo(a), b, self.halo(b), scale, into)

        return add

    def crossing_rate(self, stream: np.ndarray) -> float:
        """The largest |u_y|/Δx + |u_x|/Δy between nodes."""
        u, halo = self.to_image(stream), self.halo(stream)
        top = u[:1] if halo is None else self.to_image(halo[1])[:1]
        jumps = np.abs(np.diff(u, axis=0, append=top)) + np.abs(np.roll(u, -1, 1) - u)
        return float(self.largest(jumps.max(initial=0))[0] * self.degree**2 / self.cell_size.prod())

    def _entries(self, assembled: PETSc.Mat, rows: int) -> np.ndarray:
        """[row of cells, e, column of cells], for this rank's first `rows`."""
        if not rows:
            return np.empty((0, len(self.pattern), self.nx))
        matrix = csr_matrix(assembled.getValuesCSR()[::-1], shape=(self.size, self.count))
        row, i, per_cell = np.arange(rows)[:, None], np.arange(self.nx), self.degree**2
        entries, seen = np.zeros((rows, len(self.pattern), self.nx)), set()
        for e, (node, dy, dx, other) in enumerate(self.pattern):
            # Across fewer than three cells, several offsets wrap to one node. Count it once.
            if (wrapped := (node, dy % self.ny, dx % self.nx, other)) not in seen:
                seen.add(wrapped)
                here = (row * per_cell + node) * self.nx + i
                there = (row + self.first_row + dy) % self.ny * per_cell + other
                there = there * self.nx + (i + dx) % self.nx
                entries[:, e] = np.asarray(matrix[here.ravel(), there.ravel()]).reshape(rows, -1)
        return entries


class Stencil:
    """A matrix on the grid: its `mean` over the cells, [e], and what is left, [row, e, column].

    Either may be None, for zero.
    """

    def __init__(self, grid: Grid, mean: np.ndarray | None, rest: np.ndarray | None = None) -> None:
        self._grid, self.mean, self.rest = grid, mean, rest

    def uneven_part(self) -> Stencil | None:
        return None if self.rest is None else Stencil(self._grid, None, self.rest)

    def add_product(self, values: np.ndarray, scale: float, into: np.ndarray) -> None:
        grid, kernels = self._grid, self._kernels
        if grid.rows:
            halo = grid.halo(values)
            for entries, kernel in kernels:
                kernel(grid.rows, grid.nx, entries, values, halo, scale, into)

    def diagonal(self) -> np.ndarray:
        grid, (node, dy, dx, other) = self._grid, self._grid.pattern.T
        own = (node == other) & (dy % grid.ny == 0) & (dx % grid.nx == 0)
        found = np.zeros((grid.rows, grid.degree**2, grid.nx))
        for e in np.flatnonzero(own):
            found[:, node[e]] += 0 if self.mean is None else self.mean[e]
            found[:, node[e]] += 0 if self.rest is None else self.rest[:, e]
        return found.ravel()

    @cached_property
    def _kernels(self) -> list[tuple[np.ndarray, Callable[..., None]]]:
        grid, found = self._grid, []
        for entries in (self.mean, self.rest):
            if entries is not None:
                is_uniform = entries is self.mean
                source = grid_kernels.stencil_source(
                    grid.degree, grid.pattern, is_uniform=is_uniform
                )
                found.append((entries, compiled(grid.comm, source, grid_kernels.STENCIL_SIGNATURE)))
        return found
