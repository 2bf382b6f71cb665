"""Factors of K = a M + b A, for symmetric M and A and any complex a and b, shared by a few ranks.

The unknowns come in three runs. A rank eliminates its *inner* ones alone. Those that touch an
earlier rank's are the *separator*, which all ranks eliminate together. Last comes the *border*: the
columns Z of [[K, Z], [Zᵀ, 0]], which are left to the caller as a small dense system.

The libraries have no such halfway stop, and their solves take about three times as long.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from weakref import WeakValueDictionary

import numpy as np
from mpi4py import MPI
from scipy import sparse

from ..space.kernels import LANES
from ..space.numbering import distributed
from ..stack.memory import return_freed
from .panel_kernels import WIDEST, factor_kernels

_MOST_ZEROS = 16  # What joining two panels may add to their entries.


class Panels:
    """What the factors of all weighted sums of `matrices` share: their order and their pattern.

    A rank gives its own rows of the matrices and of Z. `places` are their places in the order.
    """

    def __init__(
        self, comm: MPI.Comm, matrices: Sequence[sparse.csr_matrix], border: sparse.csr_matrix
    ) -> None:
        self.comm, (size, count) = comm, matrices[0].shape
        firsts = np.cumsum([0, *comm.allgather(size)])[:-1]
        first, links = firsts[comm.rank], sum(map(abs, matrices[1:]), abs(matrices[0]))
        reaches = np.array(comm.allgather(links.indices.max(initial=0)))
        is_separator = links[:, :first].getnnz(axis=1) > 0
        inner = np.flatnonzero(~is_separator)
        separator = np.concatenate(comm.allgather(first + np.flatnonzero(is_separator)))
        inner = inner[_nested_dissection(links[inner][:, first + inner])]
        shared = np.concatenate([separator, count + np.arange(border.shape[1])])
        unknowns = np.concatenate([first + inner, shared])
        columns, rows = _inner_panels(sparse.hstack([links, border], "csr")[inner][:, unknowns])

        self.inner, self.separated = len(columns), len(columns) + -(-len(separator) // WIDEST)
        self.first_shared, self.count = len(inner), len(unknowns)
        self.first_border = len(inner) + len(separator)
        for start, end in ((len(inner), self.first_border), (self.first_border, self.count)):
            for j in range(start, end, WIDEST):
                columns.append(list(range(j, min(j + WIDEST, end))))
                later = np.arange(columns[-1][-1] + 1, self.count)
                # No fill passes the last unknown that its own rank or an earlier one touches.
                reach = reaches[firsts <= unknowns[columns[-1][-1]]].max()
                rows.append(later[(unknowns[later] <= reach) | (later >= self.first_border)])
        order = np.fromiter(chain(*columns), int)
        self._lay_out(columns, rows, np.argsort(order))

        place = np.full(count + border.shape[1], -1)
        place[unknowns[order]] = np.arange(self.count)
        self.places = place[first : first + size].astype(np.intc)
        self.border = slice(self.first_border, self.count)
        self._factors: WeakValueDictionary[tuple, Factor] = WeakValueDictionary()
        self.entries = [self._entries(m.tocoo(), place) for m in matrices]
        self.entries.append(self._entries(border.tocoo(), place[count:]))

    def factor(self, weights: np.ndarray) -> "Factor":
        """Shared while it is in use, as by tracers, or by the Poisson solves of two inverses."""
        found = self._factors.get(key := (weights.dtype, *weights))
        if any(self.comm.allgather(found is None)) or found is None:
            found = self._factors[key] = Factor(self, weights)
        return found

    def locate(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The tile and the lane of entries on or below the diagonal."""
        firsts, starts, offsets, all_rows = self.layout
        keys = np.repeat(np.arange(len(starts) - 1), np.diff(starts)) * (self.count + 1) + all_rows
        p = self.panel_of[columns].astype(int)
        tile, lane = np.divmod(
            np.searchsorted(keys, p * (self.count + 1) + rows) - starts[p], LANES
        )
        tile = offsets[p] + tile * np.diff(firsts)[p] + columns - firsts[p]
        return tile.astype(np.min_scalar_type(offsets[-1])), lane.astype(np.int8)

    def _lay_out(self, columns: list[list[int]], below: list[np.ndarray], new: np.ndarray) -> None:
        """Tiles are filled up with a row beyond the last, which stays zero."""
        rows = [np.sort(new[[*own, *rest]]) for own, rest in zip(columns, below, strict=True)]
        rows = [np.append(some, [self.count] * (-len(some) % LANES)) for some in rows]
        widths, heights = (np.array([0, *map(len, lists)]) for lists in (columns, rows))
        self.layout = (
            *map(np.cumsum, (widths, heights, widths * heights // LANES)),
            np.concatenate([[], *rows]).astype(np.intc),
        )
        self.panel_of = np.append(np.repeat(range(len(rows)), widths[1:]), -1).astype(np.intc)

    def _entries(self, matrix: sparse.coo_matrix, place: np.ndarray) -> tuple[tuple, np.ndarray]:
        rows, columns = place[matrix.col], self.places[matrix.row].astype(int)
        kept = (rows >= columns) & (matrix.data != 0)
        return self.locate(rows[kept], columns[kept]), matrix.data[kept]


class Factor:
    """`schur` is −Zᵀ K⁻¹ Z. The real part of K, turned by some angle, must be definite."""

    def __init__(self, panels: Panels, weights: np.ndarray) -> None:
        self._panels, parts = panels, weights.itemsize // 8
        eliminate, self._forward, self._backward = factor_kernels(panels.comm, weights.dtype)
        offsets = panels.layout[2]
        return_freed()
        entries = np.zeros((offsets[-1], parts, LANES))
        for ((tiles, lanes), values), weight in zip(panels.entries, [*weights, 1.0], strict=True):
            for part, share in enumerate((weight.real, weight.imag)[:parts]):
                entries[tiles, part, lanes] += share * values
        self._arrays = *panels.layout, entries
        front = np.empty((np.diff(offsets).max(initial=0), parts, LANES))
        scratch = panels.panel_of, np.empty_like(panels.panel_of), front
        eliminate(0, panels.inner, *self._arrays, *scratch)
        self._add_up(entries[offsets[panels.inner] :])
        eliminate(panels.inner, panels.separated, *self._arrays, *scratch)

        i, j = np.mgrid[panels.border, panels.border]
        tiles, lanes = panels.locate(np.maximum(i, j), np.minimum(i, j))
        self.schur = entries[tiles, :, lanes] @ np.array([1, 1j][:parts])

    def forward(self, x: np.ndarray) -> None:
        """The first half of a solve. x has this rank's loads in their places, and zeros up to one
        beyond the end. Its border becomes −Zᵀ K⁻¹ load."""
        panels = self._panels
        self._forward(0, panels.inner, *self._arrays, x)
        if panels.comm.size > 1:
            self._add_up(x[panels.first_shared :])
            self._forward(panels.inner, panels.separated, *self._arrays, x)

    def backward(self, x: np.ndarray) -> None:
        """x becomes K⁻¹ (load − Z y), for the y that the caller has put in its border."""
        self._backward(0, self._panels.separated, *self._arrays, x)

    def _add_up(self, shares: np.ndarray) -> None:
        if self._panels.comm.size > 1:
            self._panels.comm.Allreduce(MPI.IN_PLACE, shares)


def _nested_dissection(links: sparse.csr_matrix) -> np.ndarray:
    if not links.shape[0]:
        return np.zeros(0, int)
    matrix = distributed(MPI.COMM_SELF, (links + links.T).sorted_indices(), links.shape[1])
    rows, columns = matrix.getOrdering("nd")
    order = rows.getIndices().copy()
    for spent in (matrix, rows, columns):
        spent.destroy()
    return order


def _inner_panels(links: sparse.csr_matrix) -> tuple[list[list[int]], list[np.ndarray]]:
    """Each panel's columns and the rows below them. A panel comes right after those it waits for.

    A column has its own rows, and those of its children: the panels whose first row it is.
    """
    count, later = links.shape[0], sparse.triu(links, 1, "csr")
    columns: dict[int, list[int]] = {}
    below: dict[int, np.ndarray] = {}
    children: defaultdict[int, list[int]] = defaultdict(list)
    for j in range(count):
        waiting = sorted(children.pop(j, []), key=lambda child: -len(below[child]))
        own = later.indices[later.indptr[j] : later.indptr[j + 1]].tolist()
        rows = set(own).union(*(below[child].tolist() for child in waiting)) - {j}
        columns[j], below[j] = [j], np.fromiter(rows, np.intc)
        for child in waiting:
            width, its_width = len(columns[j]), len(columns[child])
            zeros = its_width * (width + len(rows) - len(below[child]))
            if width + its_width <= WIDEST and zeros <= _MOST_ZEROS:
                columns[j] = columns.pop(child) + columns[j]
                children[j] += children.pop(child, [])
                del below[child]
            else:
                children[j].append(child)
        children[min(rows | {count})].append(j)
    order, waiting = [], children[count]
    while waiting:
        order.append(waiting.pop())
        waiting += children[order[-1]]
    return [columns[p] for p in reversed(order)], [below[p] for p in reversed(order)]
