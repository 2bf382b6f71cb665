"""A matrix that is the same all along a channel, and its product with a band of modes."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from mpi4py import MPI
from scipy import sparse

from ..stack.native import widest_lanes
from .kernels import compiled, complex_lanes

TILE = widest_lanes() // 2  # Wave numbers to a vector.
_SOURCE = """
/* A few tiles of one row, whose sums stay in registers. */
static inline __attribute__((always_inline))
void add(int count, long tiles, const int *range, const int *columns, const double *entries,
         const lanes *turns, const lanes *modes, const lanes *against, double scale, lanes *into) {
    lanes sums[8] = {0};
    for (long e = range[0]; e < range[1]; e++)
        for (int n = 0; n < count; n++) sums[n] += entries[e] * modes[columns[e] * tiles + n];
    for (int n = 0; n < count; n++) {
        if (turns) sums[n] = real(turns[n]) * sums[n] + imaginary(turns[n]) * times_i(sums[n]);
        if (against) sums[n] *= against[n];
        into[n] += scale * sums[n];
    }
}
void kernel(long rows, long tiles, const int *starts, const int *columns, const double *entries,
            const lanes *turns, long is_dot, const lanes *modes, double scale, lanes *into) {
    for (long row = 0; row < rows; row++, into += is_dot ? 0 : tiles)
        for (long part = 0; part < 3; part++) {
            const int *range = starts + part * rows + row;
            long tile = range[0] == range[1] ? tiles : 0;
            #define BY(n) for (; tile + n <= tiles; tile += n) add(n, tiles, range, columns, \\
                entries, part == 1 ? 0 : turns + part * tiles + tile, modes + tile, \\
                is_dot ? modes + row * tiles + tile : 0, scale, into + tile);
            BY(8) BY(3) BY(1)
        }
}
"""


def on_tiles(comm: MPI.Comm, source: str, signature: str, *fixed: Any) -> Callable[..., None]:
    """A kernel whose lanes are the modes of neighbouring wave numbers."""
    return compiled(comm, complex_lanes(2 * TILE) + source, signature, 2 * TILE, fixed)


class Strip(NamedTuple):
    """What couples a node to those one cell back along the channel, to those level with it, and to
    those one cell ahead. For a wave, the matrix is their sum, each times its *turn* of phase."""

    back: sparse.csr_matrix
    level: sparse.csr_matrix
    ahead: sparse.csr_matrix

    @classmethod
    def local(cls, level: sparse.spmatrix) -> "Strip":
        nothing = sparse.csr_matrix(level.shape)
        return cls(nothing, level.tocsr(), nothing)

    @classmethod
    def total(cls, size: int, weighted: Iterable[tuple[float, "Strip"]]) -> "Strip":
        found = [sparse.csr_matrix((size, size))] * 3
        for weight, strip in weighted:
            found = [old + weight * new for old, new in zip(found, strip, strict=True)]
        return cls(*found)

    def halved(self) -> "Strip":
        """Half as many entries, with the same quadratic form."""
        level = sparse.triu(self.level) + sparse.tril(self.level, -1).T
        return Strip.local(level)._replace(back=self.back + self.ahead.T)


class StripProduct:
    """For the wave numbers that have these `turns`, [3, k]."""

    def __init__(self, comm: MPI.Comm, turns: np.ndarray, strip: Strip) -> None:
        stacked, self._band = sparse.vstack(strip, "csr"), turns.shape[1]
        entries = stacked.indptr.astype(np.intc), stacked.indices.astype(np.intc), stacked.data
        sizes = strip.level.shape[0], self._band // TILE
        self._kernel = on_tiles(comm, _SOURCE, "iiaaaaiada", *sizes, *entries, turns)

    def add(self, modes: np.ndarray, scale: float, into: np.ndarray) -> None:
        self._kernel(False, modes, scale, into)

    def quadratic(self, modes: np.ndarray) -> np.ndarray:
        """The modes times their image, real and imaginary parts apart, summed for each k."""
        parts = np.zeros(2 * self._band)
        self._kernel(True, modes, 1.0, parts)
        return parts
