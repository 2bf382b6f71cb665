"""The real part of Σ modes[m, n] exp(i (k_x[n] x + k_y[m] y)), on grids and at scattered points.

The modes are the half plane of a periodic box: k_y counts from zero, and k_x is centred on zero.
"""

from collections.abc import Callable

import numpy as np

_TAPS = 14  # The width, in nodes, of a kernel that gives about 13 digits on a grid twice as fine.
_CHUNK = 4096
_SMALL_TABLE = 10_000

Pair = tuple[float, float]


def wave_numbers(periods: Pair, most_x: int, most_y: int) -> tuple[np.ndarray, np.ndarray]:
    """k_x and k_y, up to so many waves in a period."""
    return (
        2 * np.pi / periods[0] * np.arange(-most_x, most_x + 1),
        2 * np.pi / periods[1] * np.arange(most_y + 1),
    )


def summer(
    periods: Pair, shape: tuple[int, ...], x: np.ndarray, y: np.ndarray
) -> Callable[[np.ndarray], np.ndarray]:
    """The function from modes of that shape to their sum at the flat points x, y, to round-off."""
    (xs, column), (ys, row) = (np.unique(a, return_inverse=True) for a in (x, y))
    if len(xs) * len(ys) > max(4 * len(x), _SMALL_TABLE):
        return lambda modes: _scattered(modes, x / periods[0], y / periods[1])
    k_x, k_y = wave_numbers(periods, shape[1] // 2, shape[0] - 1)
    along, across = np.exp(1j * np.outer(ys, k_y)), np.exp(1j * np.outer(k_x, xs))
    return lambda modes: (along @ (modes @ across)).real[row, column]


def on_uniform_grid(modes: np.ndarray, fineness: float) -> np.ndarray:
    """The sum [y, x] over one period, with at least `fineness` nodes to the shortest wave."""
    from scipy.fft import irfft2

    rows, columns = grid_shape(modes.shape, fineness)
    most_x = modes.shape[1] // 2
    spectrum = np.zeros((columns, rows // 2 + 1), complex)
    spectrum[np.arange(-most_x, most_x + 1), : len(modes)] = modes.T / 2
    spectrum[:, 0] *= 2  # The transform adds the conjugate of every other column.
    return irfft2(spectrum, (columns, rows), norm="forward").T


def grid_shape(shape: tuple[int, ...], fineness: float) -> tuple[int, int]:
    from scipy.fft import next_fast_len

    rows, columns = (next_fast_len(int(fineness * n), True) for n in (shape[0], shape[1] // 2 + 1))
    return rows, columns


def _scattered(modes: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """A non-uniform FFT: divide by a kernel's transform, sum on a grid, and smooth with the kernel.
    x and y are in periods."""
    rows, columns = grid_shape(modes.shape, 4)
    k_x, k_y = wave_numbers((columns, rows), modes.shape[1] // 2, len(modes) - 1)
    fine = np.arange(-4 * _TAPS, 4 * _TAPS + 1) / 8
    gain_x, gain_y = (np.cos(np.outer(k, fine)) @ _kernel(fine) / 8 for k in (k_x, k_y))
    grid = on_uniform_grid(modes / np.outer(gain_y, gain_x), 4)
    grid = np.pad(grid, (0, _TAPS), mode="wrap")
    patches = np.lib.stride_tricks.sliding_window_view(grid, (_TAPS, _TAPS))
    values = np.empty(len(x))
    for start in range(0, len(x), _CHUNK):
        part = slice(start, start + _CHUNK)
        (i, across), (j, along) = _taps(x[part], columns), _taps(y[part], rows)
        values[part] = (along[:, None] @ patches[j, i] @ across[..., None]).ravel()
    return values


def _taps(periods: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The first node under the kernel round each point, and the weights from there on."""
    position = periods % 1 * count
    first = np.ceil(position - _TAPS / 2)
    return first.astype(int) % count, _kernel((first - position)[:, None] + np.arange(_TAPS))


def _kernel(distance: np.ndarray) -> np.ndarray:
    """The exponential of a semicircle."""
    return np.exp(2.3 * _TAPS * (np.sqrt(np.maximum(1 - (2 * distance / _TAPS) ** 2, 0)) - 1))
