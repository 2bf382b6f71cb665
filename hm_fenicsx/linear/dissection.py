"""Nested dissection across a channel, for a whole band of wave numbers at once.

The unknowns inside each cell are eliminated first. Then pairs of stretches of cells are joined, by
eliminating the edge between them, until only the walls are left. Equal stretches share their
factors. So where no coefficient varies across the channel, there are only a few small matrices for
each doubling of the cells: they are soon made, and they stay in the cache.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyfftw
from mpi4py import MPI
from scipy import sparse

from ..space.strip import TILE, Strip, on_tiles

_SOURCE = """
/* A few rows of a product, whose sums stay in registers. */
static inline __attribute__((always_inline))
void multiply(int rows, long columns, const lanes *matrix, const lanes *parts, const int *targets,
              int adds, lanes *work) {
    lanes by_real[5] = {0}, by_imaginary[5] = {0};
    for (long j = 0; j < columns; j++)
        for (int i = 0; i < rows; i++) {
            by_real[i] += matrix[i * columns + j] * parts[2 * j];
            by_imaginary[i] += matrix[i * columns + j] * parts[2 * j + 1];
        }
    for (int i = 0; i < rows; i++) {
        if (adds) by_real[i] += work[targets[i]];
        work[targets[i]] = by_real[i] + times_i(by_imaginary[i]);
    }
}
void kernel(long count, long tiles, long steps, const long *program, const int *unknowns,
            long size, const lanes *factors, const lanes *loads, lanes *into) {
    lanes *work = aligned_alloc(sizeof(lanes), count * sizeof(lanes));
    for (long tile = 0; tile < tiles; tile++, factors += size) {
        for (long n = 0; n < count; n++) work[n] = loads[n * tiles + tile];
        const int *next = unknowns;
        for (const long *step = program; step < program + 4 * steps; step += 4) {
            long rows = step[2], columns = step[3];
            const lanes *matrix = factors + step[1];
            lanes parts[2 * columns + 1] __attribute__((aligned(64)));
            for (long j = 0; j < columns; j++) {
                lanes x = work[*next++];
                parts[2 * j] = real(x), parts[2 * j + 1] = imaginary(x);
            }
            #define BY(n) for (; rows >= n; rows -= n, matrix += n * columns, next += n) \\
                multiply(n, columns, matrix, parts, next, step[0], work);
            BY(5) BY(4) BY(2) BY(1)
        }
        for (long n = 0; n < count; n++) into[n * tiles + tile] = work[n];
    }
    free(work);
}
"""


class Dissection:
    """The inverse of a strip, for the wave numbers that have these `turns`.

    Each of `groups` is a system of its own. It lists its unknowns on the first wall, inside the
    first cell, on the next edge, and so on. Cells of one of the `kinds` have the same entries.
    """

    def __init__(
        self,
        comm: MPI.Comm,
        strip: Strip,
        turns: np.ndarray,
        groups: Sequence[Sequence[np.ndarray]],
        kinds: Sequence[int],
    ) -> None:
        self._strip, self._turns, self._kinds = sparse.vstack(strip, "csr"), turns, tuple(kinds)
        self._factors: list[np.ndarray] = []  # Two for each kind of stretch: forth, and back.
        self._steps: list[tuple[int, np.ndarray, np.ndarray]] = []  # (factor, inner, outer)
        for group in groups:
            walls = np.concatenate([group[0], group[-1]])
            joined = [(np.arange(len(walls)), self._condense(group, 0, len(kinds), {}))]
            self._steps.append((self._eliminate(walls, walls[:0], joined)[0], walls, walls[:0]))
        self._kernel = on_tiles(comm, _SOURCE, "iiiaaiaaa", *self._program())

    def solve(self, loads: np.ndarray, into: np.ndarray) -> None:
        """Both are [unknown, k]. An unknown of no group gets its load."""
        self._kernel(loads, into)

    def _condense(
        self, group: Sequence[np.ndarray], first: int, last: int, known: dict[Any, Any]
    ) -> np.ndarray:
        """What the inside of a stretch of cells adds to the matrix of its two ends."""
        left, right, middle = group[2 * first], group[2 * last], (first + last) // 2
        is_cell = last == first + 1
        inner, outer = group[2 * middle + is_cell], np.concatenate([left, right])
        spans = [] if is_cell else [(first, middle), (middle, last)]
        halves = [self._condense(group, *span, known) for span in spans]
        if (kind := self._kinds[first:last]) not in known:
            edge, before, after = np.split(
                np.arange(len(inner) + len(outer)), np.cumsum([len(inner), len(left)])
            )
            places = np.concatenate([before, edge]), np.concatenate([edge, after])
            known[kind] = self._eliminate(inner, outer, zip(places, halves, strict=False))
        self._steps.append((known[kind][0], inner, outer))
        return known[kind][1]

    def _eliminate(
        self, inner: np.ndarray, outer: np.ndarray, halves: Iterable[tuple[np.ndarray, np.ndarray]]
    ) -> tuple[int, np.ndarray]:
        """The number of the new factors, and the Schur complement on the outer unknowns."""
        both, n = np.concatenate([inner, outer]), len(inner)
        rows = np.add.outer(np.arange(3) * self._strip.shape[1], both).ravel()
        entries = self._strip[rows][:, both].toarray().reshape(3, len(both), len(both))
        entries[:, n:, n:] = 0.0  # Their turn comes later.
        front = np.tensordot(self._turns.T, entries, 1)
        for places, added in halves:
            front[:, places[:, None], places] += added
        # The rows of different fields differ in size by powers of the cells' own.
        sizes = np.abs(front[:, :n, :n]).max(axis=2, keepdims=True, initial=0)
        inverse = np.linalg.inv(front[:, :n, :n] / sizes) / sizes.swapaxes(1, 2)
        forth = -front[:, n:, :n] @ inverse
        self._factors += [forth, np.concatenate([inverse, -inverse @ front[:, :n, n:]], axis=2)]
        return len(self._factors) - 2, front[:, n:, n:] + forth @ front[:, :n, n:]

    def _program(self) -> tuple[Any, ...]:
        """Each step reads some unknowns, and adds a product to others, or replaces them."""
        starts = np.cumsum([0, *(math.prod(factor.shape[1:]) for factor in self._factors)])
        tiles = self._turns.shape[1] // TILE
        packed = pyfftw.empty_aligned((tiles, starts[-1], TILE), complex, n=64)
        for start, end in reversed(list(pairwise(starts))):
            packed[:, start:end] = (
                self._factors.pop().reshape(tiles, TILE, end - start).swapaxes(1, 2)
            )
        program, unknowns = [], []
        self._steps.sort(key=lambda step: step[0])  # A stretch's factors came after its halves'.
        for factor, inner, outer in self._steps:
            program.append((1, starts[factor], len(outer), len(inner)))
            unknowns += [inner, outer]
        for factor, inner, outer in reversed(self._steps):
            program.append((0, starts[factor + 1], len(inner), len(inner) + len(outer)))
            unknowns += [inner, outer, inner]
        steps = np.array(program, dtype=np.int64), np.concatenate(unknowns).astype(np.intc)
        return self._strip.shape[1], tiles, len(program), *steps, starts[-1], packed
