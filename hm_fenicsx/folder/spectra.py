"""Spectra and zonal flows of one frame: nodal values [y, x] on the periodic grid."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Spectra:
    """`stencil[a, b, j, i]` is the entry of K that couples node (a, b) of a cell to the node
    (j − degree, i − degree) from that cell's lower left corner, both counted as (y, x)."""

    size: tuple[float, float]
    shape: tuple[int, int]
    stencil: np.ndarray

    @property
    def shell_width(self) -> float:
        """The larger of the two lowest wave numbers, so that no shell is empty."""
        return 2 * np.pi / min(self.size)

    @property
    def shell_wave_numbers(self) -> np.ndarray:
        return self.shell_width * np.arange(self._shells().max() + 1)

    def shell_energy(self, u: np.ndarray) -> np.ndarray:
        """The energy of the modes whose |k| rounds to each shell."""
        return np.bincount(self._shells().ravel(), self._mode_energy(u).ravel())

    def zonal_share(self, u: np.ndarray) -> float:
        """The share of the energy in modes with k_y = 0."""
        energy = self._mode_energy(u)
        return float(energy[0].sum() / energy.sum()) if energy.any() else 0.0

    def zonal_flow(self, u: np.ndarray) -> np.ndarray:
        """The mean over y of the velocity along y, ∂u/∂x."""
        k_x, _ = self._wave_numbers()
        return np.fft.ifft(1j * k_x * np.fft.fft(u.mean(axis=0))).real

    def _wave_numbers(self) -> tuple[np.ndarray, np.ndarray]:
        ny, nx = self.shape
        k_x = 2 * np.pi * np.fft.fftfreq(nx, self.size[0] / nx)
        k_y = 2 * np.pi * np.fft.fftfreq(ny, self.size[1] / ny)
        return k_x, k_y[:, None]

    def _shells(self) -> np.ndarray:
        return np.rint(np.hypot(*self._wave_numbers()) / self.shell_width).astype(int)

    def _mode_energy(self, u: np.ndarray) -> np.ndarray:
        """½ UᵀKU, split over the Fourier modes of the nodal grid."""
        degree = len(self.stencil)
        modes = np.fft.fft2(u)
        product = (modes.conj() * np.fft.fft2(self._times_k(u))).real / (2 * u.size)
        # K couples the degree² modes that look alike on the grid of cells. Only their joint energy
        # is sure to be positive, so they share it as they would in the continuous equation.
        families = (degree, self.shape[0] // degree, degree, self.shape[1] // degree)
        joint = product.reshape(families).sum(axis=(0, 2), keepdims=True).clip(min=0)
        k_x, k_y = self._wave_numbers()
        weight = ((1 + k_x**2 + k_y**2) * np.abs(modes) ** 2).reshape(families)
        total = weight.sum(axis=(0, 2), keepdims=True)
        share = np.divide(weight, total, out=np.zeros_like(weight), where=total > 0)
        return (joint * share).reshape(self.shape)

    def _times_k(self, u: np.ndarray) -> np.ndarray:
        degree, (ny, nx) = len(self.stencil), self.shape
        padded, result = np.pad(u, degree, mode="wrap"), np.zeros(self.shape)
        for a, b, j, i in np.argwhere(self.stencil):
            neighbours = padded[j : j + ny : degree, i : i + nx : degree]
            result[a::degree, b::degree] += self.stencil[a, b, j, i] * neighbours
        return result
