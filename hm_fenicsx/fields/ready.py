"""Ready initial fields. Each function returns a function to give as `u0`, which can be pickled."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import validation as check
from ..errors import InputError
from ..geometry.domains import Domain, Shape
from ..sampling import sample
from .fourier_sums import Pair, summer, wave_numbers


def drift_wave(
    *, k: tuple[float, float], amplitude: float = 1.0, kappa: float = 1.0
) -> Callable[..., Any]:
    """A plane drift wave: u(x, y, t=0) = amplitude cos(k·x − ωt), with ω = −κ k_y / (1 + |k|²).

    `k` is (k_x, k_y), and `kappa` is κ. It solves the equation hm exactly for p = κx.
    """
    k_x, k_y = check.pair("k", k, check.number)
    frequency = -check.number("kappa", kappa) * k_y / (1 + k_x**2 + k_y**2)
    return DriftWave(k_x, k_y, check.number("amplitude", amplitude), frequency)


@dataclass(frozen=True)
class DriftWave:
    k_x: float
    k_y: float
    amplitude: float
    frequency: float

    def __call__(self, x: Any, y: Any, t: float = 0.0) -> Any:
        return self.amplitude * np.cos(self.k_x * x + self.k_y * y - self.frequency * t)


def modon(
    domain: Domain | Shape,
    *,
    radius: float = 1.0,
    speed: float = 1.0,
    kappa: float = 1.0,
    centre: tuple[float, float] | None = None,
) -> Callable[..., Any]:
    """u(x, y, t=0) of the Larichev-Reznik dipole, which travels along y when p = κx.

    It traps the fluid within `radius`, and moves at `speed`, of either sign. `kappa` is κ, and
    1 + kappa/speed must be positive.

    It is exact in the infinite plane. In a periodic direction, each point takes the value of the
    nearest copy. Walls cut its tail, so keep it a few radii from them. `centre` is by default the
    middle of the domain's bounding box.
    """
    from scipy.optimize import brentq
    from scipy.special import j1, jn_zeros, jv, k1e, kve

    origin, size = checked_domain(domain).bounds()
    a, c = check.positive("radius", radius), check.number("speed", speed)
    kappa = check.number("kappa", kappa)
    if c == 0 or 1 + kappa / c <= 0:
        raise InputError(
            f"A modon cannot travel at a drift wave's speed, between 0 and -kappa: got speed {c:g} "
            f"with kappa {kappa:g}."
        )
    middle = np.add(origin, np.divide(size, 2))
    centre = check.pair("centre", middle if centre is None else centre, check.number)
    s = np.sqrt(1 + kappa / c)
    # k makes the velocity continuous at r = a. The first root lies between the zeros of J₁ and J₂.
    ratio = kve(2, s * a) / (s * k1e(s * a))
    bracket = jn_zeros(1, 1)[0], jn_zeros(2, 1)[0]
    k = brentq(lambda z: a * jv(2, z) + ratio * z * j1(z), *bracket, xtol=1e-15) / a
    return Modon(a, c, s, k, centre, size, domain.walls)


@dataclass(frozen=True)
class Modon:
    """The radius a and speed c, with the decay rate s outside and the wave number k inside."""

    a: float
    c: float
    s: float
    k: float
    centre: Pair
    size: Pair
    walls: str

    def __call__(self, x: Any, y: Any, t: float = 0.0) -> Any:
        from scipy.special import j1, k1e

        a, c, s, k, (width, height) = self.a, self.c, self.s, self.k, self.size
        across, along = x - self.centre[0], y - self.centre[1] - c * t
        if "x" not in self.walls:
            across = (across + width / 2) % width - width / 2
        if "y" not in self.walls:
            along = (along + height / 2) % height - height / 2
        r = np.maximum(np.hypot(across, along), 1e-100)
        far = np.maximum(r, a)
        outside = a * k1e(s * far) / k1e(s * a) * np.exp(s * (a - far))
        inside = (1 + (s / k) ** 2) * r - (s / k) ** 2 * a * j1(k * r) / j1(k * a)
        return c * across / r * np.where(r < a, inside, outside)


def random_field(
    domain: Domain | Shape, *, spectrum: Callable[..., Any], energy: float, seed: int = 0
) -> Callable[..., Any]:
    """u(x, y): Fourier modes with random phases, the same on any number of ranks.

    The energy per unit of |k| is proportional to `spectrum(k)`, and `energy` is the total,
    ½∫(u² + |∇u|²). The modes are those that the domain's cells can carry, without the mean. A
    mode's phase depends only on `seed` and its wave numbers, so a finer grid looks the same.

    Towards a rectangle's walls the field is tapered to zero. On any other shape it fills the
    bounding box, and the shape's share of it has about that `energy`. Taper it there yourself:
    `lambda x, y: field(x, y) * np.tanh(4 * (1 - x**2 - y**2))` suits the unit disc.
    """
    energy, seed = check.non_negative("energy", energy), check.seed("seed", seed)
    if not callable(spectrum):
        raise InputError(f"spectrum must be a function of k, not {spectrum!r}.")
    origin, size = checked_domain(domain).bounds()
    most_x, most_y = ((cells - 1) // 2 for cells in _cells(domain))
    k_x, k_y = wave_numbers(size, most_x, most_y)
    k = np.hypot(k_x, k_y[:, None])
    is_used = (k_y[:, None] > 0) | (k_x > 0)  # One of each pair ±k.

    shares = np.zeros(k.shape)
    density = sample("spectrum", lambda k, _: spectrum(k), k[None, is_used], np.zeros(1))[0]
    shares[is_used] = density / k[is_used]  # A ring holds modes in proportion to k.
    if shares.min() < 0 or not shares.any():
        raise InputError("spectrum must not be negative, nor zero at all of the grid's modes.")
    amplitudes = np.sqrt(4 * energy * shares / shares.sum() / (domain.area() * (1 + k**2)))
    order = np.arange(-most_x, most_x + 1)
    draw = 2 * np.abs(order) - (order < 0)  # 0, -1, 1, -2, ...: low modes draw first.
    turns = [np.random.default_rng([seed, row]).random(len(draw))[draw] for row in range(len(k_y))]
    modes = amplitudes * np.exp(2j * np.pi * np.array(turns))
    if isinstance(domain, Shape) or not domain.walls or not energy:
        return RandomField(modes, origin, size)
    tapered = RandomField(modes, origin, size, domain.walls, np.average(k, weights=shares) / 2)
    return replace(tapered, modes=modes * np.sqrt(energy / _energy(tapered, domain)))


@dataclass(frozen=True, eq=False)
class RandomField:
    """A sum of `modes`, times tanh(steepness × distance) for each wall."""

    modes: np.ndarray = field(repr=False)
    origin: Pair
    size: Pair
    walls: str = ""
    steepness: float = 0.0

    def __call__(self, x: Any, y: Any) -> Any:
        x, y = np.broadcast_arrays(np.subtract(x, self.origin[0]), np.subtract(y, self.origin[1]))
        u = summer(self.size, self.modes.shape, x.ravel(), y.ravel())(self.modes).reshape(x.shape)
        for direction, at, side in zip("xy", (x, y), self.size, strict=True):
            if direction in self.walls:
                u = u * np.tanh(self.steepness * at) * np.tanh(self.steepness * (side - at))
        return u


def _energy(u: RandomField, domain: Domain) -> float:
    """By the midpoint rule on the domain's cells, which resolve the modes."""
    gap = np.divide(domain.size, domain.cells)
    x, y = (domain.origin[i] + gap[i] * (np.arange(domain.cells[i]) + 0.5) for i in range(2))
    y, nudge = y[:, None], 1e-3 * gap.min()
    u_x, u_y = u(x + nudge, y) - u(x - nudge, y), u(x, y + nudge) - u(x, y - nudge)
    return np.mean(u(x, y) ** 2 + (u_x**2 + u_y**2) / (2 * nudge) ** 2) * domain.area() / 2


def _cells(domain: Domain | Shape) -> tuple[int, int]:
    """The cells a side; for a shape, of a grid on its bounding box that is as fine as its mesh."""
    if isinstance(domain, Domain):
        return domain.cells
    spacing = math.sqrt(domain.area() / domain.estimated_nodes(1))
    width, height = domain.bounds()[1]
    return math.ceil(width / spacing), math.ceil(height / spacing)


def checked_domain(domain: Domain | Shape) -> Domain | Shape:
    if not isinstance(domain, Domain | Shape):
        raise InputError(f"The first argument must be the case's Domain, not {domain!r:.80}.")
    return domain
