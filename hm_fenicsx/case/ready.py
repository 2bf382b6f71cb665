"""Ready initial fields. Each function returns a function to give as `u0`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import InputError
from . import validation as check
from .sampling import sample
from .settings import Domain


def drift_wave(
    *, k: tuple[float, float], amplitude: float = 1.0, kappa: float = 1.0
) -> Callable[..., Any]:
    """u(x, y, t=0) = amplitude cos(k·x − ωt), with ω = −κ k_y / (1 + |k|²). Exact for p = κx."""
    k_x, k_y = check.pair("k", k, check.number)
    amplitude = check.number("amplitude", amplitude)
    frequency = -check.number("kappa", kappa) * k_y / (1 + k_x**2 + k_y**2)

    def u(x: Any, y: Any, t: float = 0.0) -> Any:
        return amplitude * np.cos(k_x * x + k_y * y - frequency * t)

    return u


def modon(
    domain: Domain,
    *,
    radius: float = 1.0,
    speed: float = 1.0,
    kappa: float = 1.0,
    centre: tuple[float, float] | None = None,
) -> Callable[..., Any]:
    """u(x, y, t=0) of the Larichev-Reznik dipole, which travels along y when p = κx.

    It is exact in the infinite plane. In the domain, each point takes the value of the nearest
    periodic copy. `centre` is the domain's by default.
    """
    from scipy.optimize import brentq
    from scipy.special import j1, jn_zeros, jv, k1e, kve

    width, height = _checked(domain).size
    a, c = check.positive("radius", radius), check.number("speed", speed)
    kappa = check.number("kappa", kappa)
    if c == 0 or 1 + kappa / c <= 0:
        raise InputError(
            f"A modon cannot travel at a drift wave's speed, between 0 and -kappa: got speed {c:g} "
            f"with kappa {kappa:g}."
        )
    middle = np.add(domain.origin, np.divide(domain.size, 2))
    x0, y0 = middle if centre is None else check.pair("centre", centre, check.number)
    s = np.sqrt(1 + kappa / c)
    # k makes the velocity continuous at r = a. The first root lies between the zeros of J₁ and J₂.
    ratio = kve(2, s * a) / (s * k1e(s * a))
    bracket = jn_zeros(1, 1)[0], jn_zeros(2, 1)[0]
    k = brentq(lambda z: a * jv(2, z) + ratio * z * j1(z), *bracket, xtol=1e-15) / a

    def u(x: Any, y: Any, t: float = 0.0) -> Any:
        across = (x - x0 + width / 2) % width - width / 2
        along = (y - y0 - c * t + height / 2) % height - height / 2
        r = np.maximum(np.hypot(across, along), 1e-100)
        far = np.maximum(r, a)
        outside = a * k1e(s * far) / k1e(s * a) * np.exp(s * (a - far))
        inside = (1 + (s / k) ** 2) * r - (s / k) ** 2 * a * j1(k * r) / j1(k * a)
        return c * across / r * np.where(r < a, inside, outside)

    return u


def random_field(
    domain: Domain, *, spectrum: Callable[..., Any], energy: float, seed: int = 0
) -> Callable[..., Any]:
    """u(x, y): Fourier modes with random phases, the same on any number of ranks.

    The energy per unit of |k| is proportional to `spectrum(k)`, and `energy` is the total,
    ½∫(u² + |∇u|²). The modes are those that `domain.cells` can carry, without the mean. A mode's
    phase depends only on `seed` and its wave numbers, so a finer grid gives the same picture.
    """
    energy = check.non_negative("energy", energy)
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed must be a whole number, zero or more, not {seed!r}.")
    if not callable(spectrum):
        raise InputError(f"spectrum must be a function of k, not {spectrum!r}.")
    most_x, most_y = ((cells - 1) // 2 for cells in _checked(domain).cells)
    k_x = 2 * np.pi / domain.size[0] * np.arange(-most_x, most_x + 1)
    k_y = 2 * np.pi / domain.size[1] * np.arange(most_y + 1)
    k = np.hypot(k_x, k_y[:, None])
    is_used = (k_y[:, None] > 0) | (k_x > 0)  # One of each pair ±k.

    shares = np.zeros(k.shape)
    density = sample("spectrum", lambda k, _: spectrum(k), k[is_used], np.zeros(1), is_whole=True)[
        0
    ]
    shares[is_used] = density / k[is_used]  # A ring holds modes in proportion to k.
    if shares.min() < 0 or not shares.any():
        raise InputError("spectrum must not be negative, nor zero at all of the grid's modes.")
    amplitudes = np.sqrt(4 * energy * shares / shares.sum() / (np.prod(domain.size) * (1 + k**2)))
    order = np.arange(-most_x, most_x + 1)
    draw = 2 * np.abs(order) - (order < 0)  # 0, -1, 1, -2, ...: low modes draw first.
    turns = [np.random.default_rng([seed, row]).random(len(draw))[draw] for row in range(len(k_y))]
    modes = amplitudes * np.exp(2j * np.pi * np.array(turns))

    def u(x: Any, y: Any) -> Any:
        x, y = np.broadcast_arrays(x - domain.origin[0], y - domain.origin[1])
        (xs, column), (ys, row) = (np.unique(a.ravel(), return_inverse=True) for a in (x, y))
        table = np.exp(1j * np.outer(ys, k_y)) @ modes @ np.exp(1j * np.outer(k_x, xs))
        return table.real[row, column].reshape(x.shape)

    return u


def _checked(domain: Domain) -> Domain:
    if not isinstance(domain, Domain):
        raise InputError(f"The first argument must be the case's Domain, not {domain!r}.")
    return domain
