"""What the generated C kernels share: how they are called, and the body of a quadratic form."""

import ctypes
from collections.abc import Callable, Sequence
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from cffi import FFI
from mpi4py import MPI

from ..stack import native
from ..stack.parallel import on_each

LANES = 4  # The cells that a kernel works on at once. Wider vectors spill AVX2's registers.
_ROUND_OFF = 1e-13
_PRELUDE = """\
#include <stdlib.h>
#define LANES {lanes}
typedef double lanes __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
"""
_KINDS = {"i": "long", "d": "double", "a": "void *"}
_FFI = FFI()


def compiled(
    comm: MPI.Comm, source: str, signature: str, lanes: int = LANES, fixed: Sequence[Any] = ()
) -> Callable[..., None]:
    """The C function `kernel`. `signature` has a letter for each argument: i for a long, d for a
    double, and a for a contiguous array or None. Every call begins with the `fixed` arguments."""
    library = on_each(comm, lambda: native.load(_PRELUDE.format(lanes=lanes) + source))
    # cffi passes an array several times as fast as ctypes, and refuses one that has gaps.
    address = ctypes.cast(library.kernel, ctypes.c_void_p).value
    function = _FFI.cast(f"void (*)({', '.join(map(_KINDS.__getitem__, signature))})", address)
    first = [_FFI.from_buffer(a) if isinstance(a, np.ndarray) else a for a in fixed]
    arrays = [place for place, kind in enumerate(signature[len(fixed) :]) if kind == "a"]

    def call(*arguments: Any) -> None:
        given = list(arguments)
        for place in arrays:
            given[place] = _FFI.NULL if given[place] is None else _FFI.from_buffer(given[place])
        function(*first, *given)

    return call


def complex_lanes(lanes: int) -> str:
    """C for lanes that hold complex numbers. `real` and `imaginary` give each part twice."""
    each = ", ".join(f"x[{n} index]" for n in range(lanes))
    return f"""
#define EACH(index) (lanes){{{each}}}
static inline lanes real(lanes x) {{ return EACH(& ~1); }}
static inline lanes imaginary(lanes x) {{ return EACH(| 1); }}
static inline lanes times_i(lanes x) {{ return EACH(^ 1) * (lanes){{{"-1, 1, " * (lanes // 2)}}}; }}
"""


def product_body(tensor: np.ndarray) -> tuple[str, np.ndarray]:
    """C for r[i] = Σ tensor[i, j, k] a[j] b[k], and the array `weights` that it reads.

    The text depends only on which entries are zero, so a new cell size compiles nothing. Taking
    a[j] b[k] and a[k] b[j] together halves the work for a bracket, which is antisymmetric.
    """
    smallest = _ROUND_OFF * np.abs(tensor).max()
    lines = [f"lanes r[{len(tensor)}] = {{0}}, pair;"]
    weights: list[float] = []
    for j, k in combinations_with_replacement(range(len(tensor)), 2):
        for sign, operator in ((1, "+"), (-1, "-")):
            column = (tensor[:, j, k] + sign * tensor[:, k, j]) / (4 if j == k else 2)
            rows = np.flatnonzero(np.abs(column) > smallest)
            if len(rows):
                lines.append(f"pair = a[{j}] * b[{k}] {operator} a[{k}] * b[{j}];")
                lines += [
                    f"r[{i}] += weights[{len(weights) + n}] * pair;" for n, i in enumerate(rows)
                ]
                weights += column[rows].tolist()
    return "\n".join(lines), np.array(weights)
