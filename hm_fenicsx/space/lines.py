"""A channel as lines of nodes, and the distributed Fourier transform along them.

A *line* has one node in each cell along the channel. A field's *modes* are [line, k], complex, and
are handed round as flat real arrays. Each rank holds a band of the wave numbers k ≥ 0.
"""

from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any

import numpy as np
import pyfftw
from petsc4py import PETSc
from scipy import sparse

from .numbering import shares
from .rectangle import Rectangle
from .strip import TILE, Strip, StripProduct

Pass = tuple[Callable[[], None], Callable[[], None]]  # Forth, and back.
_EVEN = 1e-11


class Lines:
    def __init__(self, space: Rectangle) -> None:
        self._space, comm = space, space.comm
        self._is_along_y = space.domain.walls == "x"
        nodes_along, nodes_across = space.shape if self._is_along_y else space.shape[::-1]
        self.cells, self.count = nodes_along // space.degree, space.degree * nodes_across
        self._half = self.cells // 2 + 1
        first, last = shares(self._half, comm.size)[comm.rank :][:2]
        self.k = first + np.arange(-(-(last - first) // TILE) * TILE)  # Padded with zero modes.
        self.width = 2 * len(self.k)  # Real numbers to a line.
        self.is_real = 2 * self.k % self.cells == 0
        self.turns = np.exp(2j * np.pi * np.outer([-1, 0, 1], self.k) / self.cells)
        self.strip, self._changes = cache(self._strip), cache(self._changes_across)
        self._plan(first, last - first)

    def modes(self, values: np.ndarray) -> np.ndarray:
        """Sums over the cells, in an array that the next transform overwrites."""
        self._values[:] = values
        for forth, _ in self._passes:
            forth()
        return self._modes

    def values(self, product: StripProduct, vector: np.ndarray) -> np.ndarray:
        """Of the modes that are this product with the vector."""
        self._modes.fill(0.0)
        product.add(vector, 1 / self.cells, self._modes)
        for _, back in reversed(self._passes):
            back()
        return self._values.copy()

    def product(self, strip: Strip) -> StripProduct:
        return StripProduct(self._space.comm, self.turns, strip)

    def first_cells(self, rows: sparse.csr_matrix) -> sparse.csr_matrix:
        """A row for each line, from the ranks' rows for their nodes."""
        cells, lines = self._locate(self._space.positions)
        nodes = np.flatnonzero(cells == 0)
        shape = self.count, len(cells)
        picked = sparse.csr_matrix((np.ones(len(nodes)), (lines[nodes], nodes)), shape)
        return sum(self._space.comm.allgather(picked @ rows))

    def is_even(self, values: np.ndarray) -> bool:
        """Whether they are the same all along each line."""
        modes = np.abs(self.modes(values)).reshape(self.count, -1, 2)
        waves, whole = self._space.largest(
            modes[:, self.k > 0].max(initial=0), modes.max(initial=0)
        )
        return bool(waves <= _EVEN * whole)

    def kinds(self, matrices: Iterable[Any]) -> list[int]:
        """For each cell across the channel. Where two are equal, so are the matrices' entries."""
        return list(map(int, np.cumsum(sum(map(self._changes, matrices)) > 0)))

    def _locate(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cell and the line of each node. Lines are numbered from wall to wall."""
        j, i = np.divmod(positions, self._space.shape[1])
        along, across = (j, i) if self._is_along_y else (i, j)
        cell, inside = np.divmod(along, self._space.degree)
        return cell, across * self._space.degree + inside

    def _strip(self, matrix: Any) -> Strip | None:
        """None if the matrix varies along the channel."""
        space = self._space
        first = self.first_cells(matrix.rows()).tocoo()
        cells, lines = self._locate(first.col)
        strip = Strip(
            *(
                sparse.csr_matrix((first.data[at], (first.row[at], lines[at])), (self.count,) * 2)
                for at in (cells + 1) % self.cells == np.arange(3)[:, None]
            )
        )
        values = np.random.default_rng(space.first).standard_normal(space.size)
        miss = self.values(self.product(strip), self.modes(values).copy())
        matrix.add_product(values, -1.0, miss)
        worst = space.largest(np.abs(miss).max(initial=0))[0]
        return strip if worst <= _EVEN * np.abs(first.data).max(initial=0) else None

    def _changes_across(self, matrix: Any) -> np.ndarray:
        """Whether each cell's entries, with those on its edges, may differ from the last cell's."""
        strip, per_cell = self.strip(matrix), self._space.degree**2
        assert strip
        found = np.zeros(self.count // per_cell + 2)
        # By each row's own size, or a hard sponge would hide a gentle profile elsewhere.
        sizes = abs(sparse.hstack(strip, "csr")).max(axis=1).toarray().ravel()
        least = _EVEN * (sizes[per_cell:] + 1e-4 * sizes.max())
        for part in strip:
            steps = abs(part[per_cell:, per_cell:] - part[:-per_cell, :-per_cell]).tocoo()
            cells = np.minimum(steps.row, steps.col)[steps.data > least[steps.row]] // per_cell
            found[cells] = found[cells + 1] = 1
        return found[: (self.count - 1) // per_cell]

    def _plan(self, first: int, unpadded: int) -> None:
        """Each rank gathers a share of the lines, transforms them, and deals out their modes."""
        space, comm, half = self._space, self._space.comm, self._half
        own = int(np.diff(shares(self.count, comm.size))[comm.rank])
        cells, lines = self._locate(space.positions)
        self._values, along = np.zeros(space.size), pyfftw.zeros_aligned((own, self.cells))
        self._modes = pyfftw.zeros_aligned(self.count * self.width, n=64)
        self._passes = [
            _shuffle(space, self._values, space.positions, along, lines * self.cells + cells)
        ]
        if comm.size == 1:
            spectra = self._modes.view(complex).reshape(own, -1)[:, :half]
        else:
            spectra = pyfftw.zeros_aligned((own, half), complex)
            line, part = np.mgrid[: self.count, : 2 * unpadded]
            before = sum(comm.allgather(len(self._modes))[: comm.rank])
            taken, put = 2 * (line * half + first) + part, before + line * self.width + part
            self._passes.append(_shuffle(space, spectra.view(float), taken, self._modes, put))
        if own:
            flags = "FFTW_ESTIMATE", "FFTW_DESTROY_INPUT"
            back = pyfftw.FFTW(spectra, along, (1,), "FFTW_BACKWARD", flags)
            self._passes.insert(1, (pyfftw.FFTW(along, spectra, flags=flags).execute, back.execute))


def _shuffle(
    space: Rectangle, source: np.ndarray, taken: np.ndarray, target: np.ndarray, put: np.ndarray
) -> Pass:
    """Moves entries from one distributed array to another."""
    old, new = (
        space.own(PETSc.Vec().createWithArray(a.reshape(-1), (a.size, None), comm=space.comm))
        for a in (source, target)
    )
    sources, targets = (
        space.own(PETSc.IS().createGeneral(a.ravel().astype(PETSc.IntType), space.comm))
        for a in (taken, put)
    )
    scatter = space.own(PETSc.Scatter().create(old, sources, new, targets)).scatter
    return partial(scatter, old, new), partial(scatter, new, old, mode=PETSc.ScatterMode.REVERSE)
