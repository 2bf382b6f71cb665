"""Spectra, fluxes and zonal flows of the frames on one grid."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry.elements import GridElements
from .derived import Frame


@dataclass(frozen=True)
class Spectra:
    """The zonal measures need a grid that is periodic along y, and the others one with no walls."""

    grid: GridElements

    @property
    def shell_wave_numbers(self) -> np.ndarray:
        return self._shell_width * np.arange(self._shells.max() + 1)

    def shell_energy(self, frame: Frame) -> np.ndarray:
        """The energy of the modes whose |k| rounds to each shell."""
        return self._by_shell(self._mode_energy(frame))

    def fluxes(self, frame: Frame) -> np.ndarray:
        """The rates at which the brackets take energy and enstrophy out of the shells up to each.

        The energy changes by ∫ u w_t, and where n evolves by ∫ (n − u) n_t too.
        """
        u, w = frame["u"], frame["w"]
        transport = self.grid.bracket(u, w)
        energy = _by_mode(u, transport)
        if frame.has_own_density:
            energy += _by_mode(frame["n"] - u, self.grid.bracket(u, frame["n"]))
        return np.cumsum([self._by_shell(energy), self._by_shell(_by_mode(w, transport))], axis=1)

    def zonal_share(self, frame: Frame) -> float:
        """The share of the energy in modes with k_y = 0."""
        if self.grid.domain.walls:
            return share_of_means(frame, lambda f: np.broadcast_to(f.mean(axis=0), f.shape))
        energy = self._mode_energy(frame)
        return float(energy[0].sum() / energy.sum()) if energy.any() else 0.0

    def zonal_flow(self, frame: Frame) -> np.ndarray:
        """The mean over y of the velocity along y, ∂u/∂x."""
        return self.grid.derivative(frame["u"].mean(axis=0), "x")

    @property
    def _shell_width(self) -> float:
        """The lowest wave number, so that only the mean is at k = 0."""
        return 2 * np.pi / max(self.grid.domain.size)

    @cached_property
    def _wave_numbers(self) -> np.ndarray:
        """|k| of each Fourier mode of the nodal values."""
        sides = zip(
            self.grid.domain.node_counts(self.grid.degree), self.grid.domain.size, strict=True
        )
        k_x, k_y = (2 * np.pi * np.fft.fftfreq(nodes, side / nodes) for nodes, side in sides)
        return np.hypot(k_x, k_y[:, None])

    @cached_property
    def _shells(self) -> np.ndarray:
        return np.rint(self._wave_numbers / self._shell_width).astype(int)

    def _by_shell(self, by_mode: np.ndarray) -> np.ndarray:
        return np.bincount(self._shells.ravel(), by_mode.ravel())

    def _mode_energy(self, frame: Frame) -> np.ndarray:
        """½ ∫ n² + |∇u|², split over the Fourier modes of the nodal values."""
        n, u, degree = frame["n"], frame["u"], self.grid.degree
        energy = (_by_mode(n, self.grid.mass(n)) + _by_mode(u, self.grid.stiffness(u))) / 2
        if degree == 1:
            return energy.clip(min=0)
        # The matrices couple the degree² modes that look alike on the grid of cells. Only their
        # joint energy is sure to be positive, so they share it as in the continuous equation.
        families = (degree, len(u) // degree, degree, -1)
        joint = energy.reshape(families).sum(axis=(0, 2), keepdims=True).clip(min=0)
        weight = (_by_mode(n, n) + self._wave_numbers**2 * _by_mode(u, u)).reshape(families)
        total = weight.sum(axis=(0, 2), keepdims=True)
        share = np.divide(weight, total, out=np.zeros_like(weight), where=total > 0)
        return (joint * share).reshape(u.shape)


def share_of_means(frame: Frame, mean: Callable[[np.ndarray], np.ndarray]) -> float:
    """The energy of the means of n and u, over that plus the energy of what they leave."""

    def energy(n: np.ndarray, u: np.ndarray) -> float:
        return float((n * frame.elements.mass(n) + u * frame.elements.stiffness(u)).sum() / 2)

    n, u = mean(frame["n"]), mean(frame["u"])
    zonal, rest = energy(n, u), energy(frame["n"] - n, frame["u"] - u)
    return zonal / (zonal + rest) if zonal + rest else 0.0


def _by_mode(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Each Fourier mode's part of the sum of a b over the nodes."""
    from scipy.fft import fft2

    modes = fft2(a)
    return (modes.conj() * (modes if b is a else fft2(b))).real / a.size
