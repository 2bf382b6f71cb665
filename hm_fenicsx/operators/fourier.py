"""The distributed Fourier transform over cells, in which uniform blocks become small matrices."""

import numpy as np
import scipy.fft
from mpi4py import MPI

from ..space.grid import strip_starts
from .stencil import Stencil, Term


class Fourier:
    """Takes a field to [k_y, k_x, node]. A rank holds a strip of rows, then a band of k_x.

    The exchange between the two is a plain all-to-all. Unlike FFT libraries for MPI, it accepts
    ranks that hold nothing, and adds no compiled dependency.
    """

    def __init__(self, stencil: Stencil) -> None:
        self._grid = grid = stencil.grid
        self._pattern = stencil.pattern
        self._bands = strip_starts(grid.nx // 2 + 1, grid.comm.size)
        first, last = self._bands[grid.comm.rank :][:2]
        self.per_cell = grid.degree**2
        self.shape = (grid.ny, int(last - first), self.per_cell)
        offsets = np.arange(-1, 2)
        self._shift_y = np.exp(2j * np.pi * np.outer(np.arange(grid.ny), offsets) / grid.ny)
        self._shift_x = np.exp(2j * np.pi * np.outer(np.arange(first, last), offsets) / grid.nx)
        self._strip_counts = grid.rows * np.diff(self._bands) * self.per_cell
        self._band_counts = np.diff(grid.row_starts) * self.shape[1] * self.per_cell

    def symbol(self, terms: list[Term], row: int, column: int) -> np.ndarray:
        """The mean of the (row, column) block of `terms`, as [k_y, k_x, node, node]."""
        p, by_offset = self._pattern, np.zeros((3, 3, self.per_cell, self.per_cell))
        for term in terms:
            if (term.row, term.column) == (row, column):
                by_offset[p.dy + 1, p.dx + 1, p.row, p.column] += term.scale * term.block.mean
        along_x = np.einsum("xb,abij->axij", self._shift_x, by_offset)
        return np.tensordot(self._shift_y, along_x, 1)

    def forward(self, values: np.ndarray) -> np.ndarray:
        grid = self._grid
        modes = scipy.fft.rfft(values.reshape(grid.shape), axis=1)
        if grid.comm.size > 1:
            packed = np.empty(modes.size, dtype=complex)
            for piece, band in self._pieces(packed, modes):
                piece[:] = band
            modes = np.empty(self.shape, dtype=complex)
            self._exchange(packed, self._strip_counts, modes, self._band_counts)
        return scipy.fft.fft(modes, axis=0, overwrite_x=True)

    def backward(self, modes: np.ndarray) -> np.ndarray:
        """The inverse of `forward`. It uses up `modes`."""
        grid = self._grid
        modes = scipy.fft.ifft(modes, axis=0, overwrite_x=True)
        if grid.comm.size > 1:
            packed = np.empty(self._strip_counts.sum(), dtype=complex)
            self._exchange(
                np.ascontiguousarray(modes), self._band_counts, packed, self._strip_counts
            )
            modes = np.empty((grid.rows, self._bands[-1], self.per_cell), dtype=complex)
            for piece, band in self._pieces(packed, modes):
                band[:] = piece
        return scipy.fft.irfft(modes, grid.nx, axis=1).reshape(-1)

    def _pieces(self, packed: np.ndarray, strip: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each rank, its part of the message and the band of the strip that this holds."""
        bands = np.split(strip, self._bands[1:-1], axis=1)
        pieces = np.split(packed, np.cumsum(self._strip_counts)[:-1])
        return [
            (piece.reshape(band.shape), band) for piece, band in zip(pieces, bands, strict=True)
        ]

    def _exchange(
        self, sent: np.ndarray, sent_counts: np.ndarray, received: np.ndarray, counts: np.ndarray
    ) -> None:
        kind = MPI.C_DOUBLE_COMPLEX
        self._grid.comm.Alltoallv((sent, sent_counts, kind), (received, counts, kind))


def apply(symbol: np.ndarray, modes: np.ndarray) -> np.ndarray:
    """Each wave number's small matrix times its vector."""
    if symbol.shape[-1] == 1:
        return symbol[..., 0] * modes
    return np.matmul(symbol, modes[..., None])[..., 0]


def invert(symbol: np.ndarray) -> np.ndarray:
    return 1 / symbol if symbol.shape[-1] == 1 else np.linalg.inv(symbol)


def compose(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return left * right if left.shape[-1] == 1 else left @ right
