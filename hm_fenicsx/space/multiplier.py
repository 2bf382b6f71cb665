"""The wave numbers' small matrices, applied to the modes of several fields in one pass.

The work is bound by memory, so each row of k_y meets all its matrices while it is in the cache.
"""

from collections.abc import Callable

import numpy as np
import pyfftw
from mpi4py import MPI

from .kernels import LANES, compiled, complex_lanes

SymbolTable = dict[
    tuple[int, int], np.ndarray
]  # By the field of the result, and that of the modes.
TILE = LANES // 2  # Complex numbers to a vector. A band is padded with zeros to whole tiles.
_REPLACE, _ADD, _DOT = range(3)
_SOURCE = """
#define NODES {nodes}
enum {{ REPLACE, ADD, DOT }};
void kernel(long rows, long tiles, long width, long count, const long *restrict pairs,
            const lanes *restrict symbol, const double *modes, double scale, long task,
            double *into) {{
    lanes dot = {{0}};
    for (long row = 0; row < rows; row++)
        for (const long *pair = pairs; pair < pairs + 3 * count; pair += 3) {{
            const lanes *from = (const lanes *)(modes + pair[1] * width) + row * NODES * tiles;
            lanes *to = (lanes *)((task == DOT ? modes : into) + pair[0] * width);
            to += row * NODES * tiles;
            int is_begun = task == ADD || pair[2];
            lanes of_row = {{0}};
            for (long tile = 0; tile < tiles; tile++)
                for (long i = 0; i < NODES; i++) {{
                    lanes by_real = {{0}}, by_imaginary = {{0}};
                    for (long j = 0; j < NODES; j++) {{
                        lanes s = *symbol++, x = from[j * tiles + tile];
                        by_real += real(s) * x;
                        by_imaginary += imaginary(s) * x;
                    }}
                    lanes sum = by_real + times_i(by_imaginary);
                    if (task == DOT) of_row += to[i * tiles + tile] * sum;
                    else if (is_begun) to[i * tiles + tile] += scale * sum;
                    else to[i * tiles + tile] = scale * sum;
                }}
            dot += of_row;
        }}
    if (task == DOT)
        for (int n = 0; n < LANES; n++) *into += dot[n];
}}
"""


def multiplying_kernel(comm: MPI.Comm, nodes: int) -> Callable[..., None]:
    return compiled(comm, complex_lanes(LANES) + _SOURCE.format(nodes=nodes), "iiiiaaadia")


class Multiplier:
    """Modes are [field, width]. Only the fields and the first k_y that the symbols have are met."""

    def __init__(self, kernel: Callable[..., None], symbols: SymbolTable, width: int) -> None:
        rows, band, nodes, _ = next(iter(symbols.values())).shape if symbols else (0,) * 4
        tiles, keys = band // TILE, list(symbols)
        packed = pyfftw.empty_aligned((rows, len(keys), tiles, nodes, nodes, TILE), complex, n=64)
        for place, symbol in enumerate(symbols.values()):
            packed[:, place] = np.moveaxis(symbol.reshape(rows, tiles, TILE, nodes, nodes), 2, -1)
        pairs = [(i, j, any(i == k for k, _ in keys[:n])) for n, (i, j) in enumerate(keys)]
        self._kernel = kernel
        self._fixed = rows, tiles, width, len(keys), np.array(pairs, dtype=np.int64), packed

    def add(self, modes: np.ndarray, scale: float, into: np.ndarray) -> None:
        self._kernel(*self._fixed, modes, scale, _ADD, into)

    def apply(self, modes: np.ndarray, into: np.ndarray) -> None:
        self._kernel(*self._fixed, modes, 1.0, _REPLACE, into)

    def quadratic(self, modes: np.ndarray) -> float:
        """The real part of the modes' inner product with their image."""
        total = np.zeros(1)
        self._kernel(*self._fixed, modes, 1.0, _DOT, total)
        return float(total[0])
