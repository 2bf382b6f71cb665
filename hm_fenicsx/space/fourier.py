"""The distributed Fourier transform over cells, in which uniform stencils become small matrices.

A field's *modes* are [k_y, node of the cell, k_x], complex, and are handed round as flat real
arrays. A rank holds a strip of rows, then a band of k_x. The exchange between the two is a plain
all-to-all: unlike FFT libraries for MPI, it accepts ranks that hold nothing.

A *symbol* is a matrix for each wave number: [k_y, k_x, node, node].
"""

from itertools import pairwise
from typing import Any

import numpy as np
import pyfftw
from mpi4py import MPI
from scipy.linalg.blas import daxpy

from .multiplier import TILE, Multiplier, SymbolTable, multiplying_kernel
from .numbering import shares
from .rectangle import Rectangle


class Fourier:
    def __init__(self, grid: Rectangle, pattern: np.ndarray) -> None:
        self._grid, self._pattern, self.nodes = grid, pattern, grid.degree**2
        band_starts = shares(grid.nx // 2 + 1, grid.comm.size)
        first, last = map(int, band_starts[grid.comm.rank :][:2])
        unpadded = last - first
        tiles = -(-unpadded // TILE)
        # At a stride of a power of two, the transform along y would use few of the cache's sets.
        self.band = (tiles + (tiles > 0 and tiles % 4 == 0)) * TILE
        self.width = 2 * grid.ny * self.nodes * self.band
        self.k_x = np.minimum(first + np.arange(self.band), last - 1)
        self._is_own_mirror = 2 * self.k_x % grid.nx == 0
        # Parseval's weights, for a half spectrum whose modes are means over the cells.
        self.weights = np.where(self._is_own_mirror, 1.0, 2.0) * grid.nx * grid.ny
        self._mirrored = np.flatnonzero(self._is_own_mirror[:unpadded]), -np.arange(grid.ny)
        self._plan(band_starts, unpadded)
        self._kernel = multiplying_kernel(grid.comm, self.nodes)

    def symbol(self, stencil: np.ndarray, rows: int | None = None) -> np.ndarray:
        """Of a uniform stencil; with `rows`, only for that many of the first k_y."""
        grid, offsets = self._grid, np.arange(-1, 2)
        node, dy, dx, other = self._pattern.T
        by_offset = np.zeros((3, 3, self.nodes, self.nodes))
        by_offset[dy + 1, dx + 1, node, other] = stencil
        shift_y = np.exp(2j * np.pi * np.outer(np.arange(rows or grid.ny), offsets) / grid.ny)
        shift_x = np.exp(2j * np.pi * np.outer(self.k_x, offsets) / grid.nx)
        return np.tensordot(shift_y, np.einsum("xb,abij->axij", shift_x, by_offset), 1)

    def projector(self, is_zonal: bool) -> np.ndarray:
        """The symbol at k_y = 0 that averages the nodes along y, or all of them."""
        k = self._grid.degree
        if is_zonal:
            along_y = np.kron(np.full((k, k), 1 / k), np.eye(k))
            return np.broadcast_to(along_y, (self.band, self.nodes, self.nodes))
        return (self.k_x == 0)[:, None, None] * np.full((self.nodes, self.nodes), 1 / self.nodes)

    def multiplier(self, symbols: SymbolTable) -> Multiplier:
        return Multiplier(self._kernel, symbols, self.width)

    def add_modes(self, values: np.ndarray, scale: float, into: np.ndarray) -> None:
        """Add `scale` times the modes of the values."""
        grid = self._grid
        if grid.rows:
            aligned = pyfftw.byte_align(values, self._along_x.input_alignment)
            _execute(self._along_x, aligned.reshape(self._values_shape), self._strip)
        if grid.comm.size > 1:
            grid.comm.Alltoallw(self._strip_message, self._band_message)
        if self.band:
            self._along_y.execute()
            daxpy(self._modes.reshape(-1).view(float), into, a=scale / (grid.nx * grid.ny))

    def values(self, modes: np.ndarray) -> np.ndarray:
        grid = self._grid
        if self.band:
            _execute(self._back_along_y, modes.view(complex).reshape(grid.ny, -1), self._band)
        if grid.comm.size > 1:
            grid.comm.Alltoallw(self._band_message, self._strip_message)
        values = np.empty(self._values_shape)
        if grid.rows:
            _execute(self._back_along_x, self._strip, values)
        return values.reshape(-1)

    def make_real(self, modes: np.ndarray) -> None:
        """Remove what no real field has. The bracket never sees it, so an instability could grow
        it from round-off without bound."""
        spectrum = modes.view(complex).reshape(self._grid.ny, self.nodes, self.band)
        columns, opposite = self._mirrored
        own = spectrum[..., columns]
        spectrum[..., columns] = (own + own[opposite].conj()) / 2

    def _plan(self, band_starts: np.ndarray, unpadded: int) -> None:
        grid, half = self._grid, self._grid.nx // 2 + 1
        # `_strip` and `_band` are transformed along x alone, and on one rank they are one array.
        self._band, self._modes = np.zeros((2, grid.ny, self.nodes, self.band), complex)
        self._values_shape = grid.rows * self.nodes, grid.nx
        self._strip = self._band[..., :half]
        if grid.comm.size > 1:
            self._strip = np.zeros((grid.rows, self.nodes, half), complex)
            used = grid.ny, self.nodes, unpadded
            self._strip_message = self._message(self._strip, self._strip.shape, 2, band_starts)
            self._band_message = self._message(self._band, used, 0, grid.row_starts)
        # A measured plan is a little faster, but would change the round-off from run to run.
        back, flags = "FFTW_BACKWARD", ("FFTW_ESTIMATE",)
        # Intel's MKL, where loaded, stands in for FFTW, and plans only one untransformed axis.
        self._strip = strip = self._strip.reshape(-1, half)
        self._band = band = self._band.reshape(grid.ny, -1)
        if grid.rows:
            values, spending = np.empty(self._values_shape), (*flags, "FFTW_DESTROY_INPUT")
            self._along_x = pyfftw.FFTW(values, strip, (1,), flags=flags)
            self._back_along_x = pyfftw.FFTW(strip, values, (1,), back, spending)
        if self.band:
            modes = self._modes.reshape(grid.ny, -1)
            self._along_y = pyfftw.FFTW(band, modes, (0,), flags=flags)
            self._back_along_y = pyfftw.FFTW(modes, band, (0,), back, flags)

    def _message(self, array: np.ndarray, used: tuple[int, ...], axis: int, starts: Any) -> Any:
        """The corner `used` of the array, cut along an axis into a piece for each rank. MPI reads
        and writes the pieces where they lie."""
        counts, kinds = [], []
        for first, last in pairwise(starts.tolist()):
            shape, corner, kind = list(used), [0, 0, 0], MPI.C_DOUBLE_COMPLEX
            shape[axis], corner[axis] = last - first, first
            if all(shape):
                kind = kind.Create_subarray(array.shape, shape, corner).Commit()
                self._grid.on_destroy(kind.Free)
            counts.append(int(all(shape)))
            kinds.append(kind)
        return array, (counts, [0] * len(counts)), kinds


def _execute(plan: pyfftw.FFTW, source: np.ndarray, target: np.ndarray) -> None:
    plan.update_arrays(source, target)
    plan.execute()
