"""The part of a gridded p that is not periodic, which continues it across the last cell.

Each line of the data is a periodic function plus the Bernoulli polynomials B₁, B₂ and B₃, which
carry its jumps in value, slope and curvature where the line's two ends meet. The nodes on both
sides of that seam measure the jumps. A jump counts only if it stands out from what the same
measurement gives all along the line, so rough periodic topography stays exactly periodic.
"""

import numpy as np

_WIDTHS = (2, 3, 4, 6, 8, 12, 16)  # Narrow stencils suit rough data, and wide ones smooth data.
_FEWEST_NODES = (2, 4, 6)  # That a line needs to show each of the three jumps.
_STANDS_OUT = 3.0
_MOST_LINES = 64  # As many as it takes to choose a stencil.


def bernoulli(s: np.ndarray) -> np.ndarray:
    """B₁, B₂ and B₃ as columns, at positions counted in periods."""
    return np.column_stack([s - 0.5, s * (s - 1) + 1 / 6, s * (s - 0.5) * (s - 1)])


def trend(s: np.ndarray, lines: np.ndarray, across: np.ndarray) -> np.ndarray:
    """The weights [3, line] of `bernoulli(s)` in the columns of `lines`, which lie at `across`.

    The lines' mean and their tilt are judged apart from the rest: a quadratic lies wholly in those
    two, and its jumps must not take on the scatter of the topography from line to line.
    """
    smooth = np.linalg.qr(np.vander(across - across.mean(), 2, increasing=True))[0]
    parts = lines @ smooth
    round_off = 4 * np.finfo(float).eps * np.abs(lines).max()
    weights = _jumps(s, lines - parts @ smooth.T, round_off)
    for part, shape in zip(parts.T, smooth.T, strict=True):
        weights += _jumps(s, part[:, None], round_off * np.sqrt(len(across))) * shape
    return weights


def _jumps(s: np.ndarray, lines: np.ndarray, round_off: float) -> np.ndarray:
    weights = np.zeros((3, lines.shape[1]))
    few = lines[:, :: -(-lines.shape[1] // _MOST_LINES)]
    terms = list(range(np.searchsorted(_FEWEST_NODES, len(s), side="right")))
    while terms:
        basis = bernoulli(s)[:, terms]
        widest = max(len(terms) + 1, 2 * len(s) // 3)
        trials = [_measure(basis, few, width) for width in _WIDTHS if len(terms) < width <= widest]
        nodes, stencil, scatter = min(trials, key=lambda trial: np.log(trial[2] + 1e-300).sum())
        found = np.abs(stencil @ few[nodes]).max(axis=1)
        scatter += round_off * np.abs(stencil).sum(axis=1)
        doubtful = np.flatnonzero(found <= _STANDS_OUT * scatter)
        if not len(doubtful):
            weights[terms] = stencil @ lines[nodes]
            break
        del terms[doubtful[-1]]
    return weights


def _measure(
    basis: np.ndarray, lines: np.ndarray, width: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The nodes round the seam, the stencil on them that gives the weights of `basis`, and the most
    that it gives anywhere once those are taken out."""
    count, terms = basis.shape
    nodes = np.arange(width) - width // 2
    smooth = np.polynomial.legendre.legvander(np.linspace(-1, 1, width), width - terms - 1)
    stencil = np.linalg.pinv(np.hstack([basis[nodes], smooth]))[:terms]
    periodic = lines - basis @ (stencil @ lines[nodes])
    everywhere = stencil @ periodic[(np.arange(count)[:, None] + nodes) % count]
    return nodes, stencil, np.abs(everywhere).max(axis=(0, 2))
