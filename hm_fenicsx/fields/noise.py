"""Random stirring of a ring of wave numbers, white in time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import validation as check
from ..errors import InputError
from .fourier_sums import Pair, grid_shape, on_uniform_grid, summer, wave_numbers

_ENOUGH_WAVES = 32  # For a ring to favour no direction.
_FINENESS = 8  # Nodes a wave, at which a cubic B-spline leaves 4e-4 outside the ring.


@dataclass(frozen=True, kw_only=True)
class RingNoise:
    """The forcing that `ring_noise` describes."""

    k: float
    width: float
    rate: float
    seed: int

    def drawer(
        self, size: Pair, walls: str, x: np.ndarray, y: np.ndarray, largest_k: float
    ) -> Callable[[int], np.ndarray]:
        """The function from a step's number to the noise at the flat points x, y.

        Its mean square is 1. It depends only on the seed, the step and the position, so each rank
        can draw its own share. `size` is the domain's bounding box.
        """
        if self.k + self.width / 2 > largest_k * (1 + 1e-12):
            raise InputError(
                f"ring_noise reaches k = {self.k + self.width / 2:g}, but the grid carries waves "
                f"only up to k = {largest_k:g}. Refine the grid, or lower k."
            )
        periods, in_ring = self._waves(size, walls)
        count = int(in_ring.sum())
        total = (_interpolator if walls == "xy" else summer)(periods, in_ring.shape, x, y)

        def draw(step: int) -> np.ndarray:
            turns = np.random.default_rng([self.seed, step]).random(count)
            modes = np.zeros(in_ring.shape, complex)
            modes[in_ring] = np.sqrt(2 / count) * np.exp(2j * np.pi * turns)
            return total(modes)

        return draw

    def _waves(self, size: Pair, walls: str) -> tuple[Pair, np.ndarray]:
        """The periods of a lattice of waves, and which of them are in the ring.

        Across walls any period will do. Twice the side keeps opposite walls unrelated, and a longer
        one puts more waves in a small or thin ring.
        """
        reach = self.width / 2 + 1e-9 * self.k
        found = []
        for stretch in 2 * 1.1 ** np.arange(16 if walls else 1):
            periods = (
                size[0] * (stretch if "x" in walls else 1),
                size[1] * (stretch if "y" in walls else 1),
            )
            most_x, most_y = (int((self.k + reach) * side / (2 * np.pi)) for side in periods)
            k_x, k_y = wave_numbers(periods, most_x, most_y)
            is_used = (k_y[:, None] > 0) | (k_x > 0)  # One of each pair ±k.
            in_ring = is_used & (np.abs(np.hypot(k_x, k_y[:, None]) - self.k) <= reach)
            found.append((periods, in_ring))
            if in_ring.sum() >= _ENOUGH_WAVES:
                break
        periods, in_ring = max(found, key=lambda lattice: lattice[1].sum())
        if not in_ring.any():
            raise InputError(
                f"ring_noise has no wave to stir within {self.width / 2:g} of k = {self.k:g}. The "
                f"domain's wave numbers lie {2 * np.pi / max(size):.3g} apart: widen the ring, or "
                "move it."
            )
        return periods, in_ring


def ring_noise(*, k: float, width: float, rate: float, seed: int = 0) -> RingNoise:
    """A `forcing` that stirs the waves with |k| within width/2 of `k`, on any domain.

    Their phases are drawn anew at each step, and `rate` is the mean energy injected, per area and
    time. A `seed` gives the same run on any number of ranks, and across a restart.
    """
    return RingNoise(
        k=check.positive("k", k),
        width=check.non_negative("width", width),
        rate=check.non_negative("rate", rate),
        seed=check.seed("seed", seed),
    )


def _interpolator(
    periods: Pair, shape: tuple[int, ...], x: np.ndarray, y: np.ndarray
) -> Callable[[np.ndarray], np.ndarray]:
    """Like `summer`, but far quicker at the scattered nodes of a mesh, and less exact."""
    from scipy.ndimage import map_coordinates

    rows, columns = grid_shape(shape, _FINENESS)
    points = np.array([y / periods[1] % 1 * rows, x / periods[0] % 1 * columns])
    k_x, k_y = wave_numbers((columns, rows), shape[1] // 2, shape[0] - 1)
    gain = np.outer(np.sinc(k_y / (2 * np.pi)), np.sinc(k_x / (2 * np.pi))) ** 4

    def total(modes: np.ndarray) -> np.ndarray:
        grid = on_uniform_grid(modes / gain, _FINENESS)
        return map_coordinates(grid, points, order=3, mode="grid-wrap", prefilter=False)

    return total
