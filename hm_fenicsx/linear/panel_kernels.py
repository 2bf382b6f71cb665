"""C for a sparse L D Lᵀ in dense panels, real or complex symmetric, without pivoting.

A panel is a few columns with the same rows, its own first. Elimination turns its entries [F; G]
into [−F⁻¹; G F⁻¹], so each half of a solve is one product with each panel. It is stored as
[tile of LANES rows][column][real or imaginary part][row in the tile], in the order of use.
"""

from collections.abc import Callable

import numpy as np
from mpi4py import MPI

from ..space.kernels import LANES, compiled

WIDEST = 24  # Columns in a panel.

_SHARED = """
typedef struct { double part[PARTS]; } number;
typedef struct { lanes part[PARTS]; } tile;
#define EACH(i, count) for (long i = 0; i < (count); i++)
#define EACH_PART EACH(part, PARTS)
#define AHEAD (long)(6144 / sizeof(tile)) /* Solves wait for memory, not for arithmetic. */
#define IM part[PARTS - 1]
#define ADD_PRODUCT(sum, a, b) { \\
    (sum).part[0] += (a).part[0] * (b).part[0]; \\
    if (PARTS > 1) { \\
        (sum).part[0] -= (a).IM * (b).IM; \\
        (sum).IM += (a).part[0] * (b).IM + (a).IM * (b).part[0]; } }
#define ENTRY(panel, width, i, j) (panel)[(i) / LANES * (width) + (j)].part[part][(i) % LANES]
#define OPEN(p, panel, rows, width, height) \\
    tile *panel = entries + offsets[p]; \\
    const int *rows = all_rows + starts[p]; \\
    const long width = firsts[p + 1] - firsts[p], height = starts[p + 1] - starts[p];

static inline tile times(const tile *row, const number *x, long width) {
    tile sum = {0};
    EACH(j, width) ADD_PRODUCT(sum, row[j], x[j])
    return sum;
}

#define KERNEL(...) void kernel(long from, long to, const long *firsts, const long *starts, \\
    const long *offsets, const int *all_rows, tile *restrict entries, __VA_ARGS__)
"""
_ELIMINATE = """
/* Gauss-Jordan sweeps, which leave minus the inverse. */
static void sweep(number f[WIDEST][WIDEST], long width) {
    EACH(k, width) {
        number pivot = {0}, old[WIDEST], new[WIDEST] = {0};
        double square = 0;
        EACH_PART square += f[k][k].part[part] * f[k][k].part[part];
        EACH_PART pivot.part[part] = (part ? 1 : -1) * f[k][k].part[part] / square;
        EACH(j, width) old[j] = f[k][j], f[k][j] = f[j][k] = (number){0};
        old[k] = (number){{-1}};
        EACH(j, width) ADD_PRODUCT(new[j], pivot, old[j])
        EACH(i, width) EACH(j, width) ADD_PRODUCT(f[i][j], old[i], new[j])
    }
}

KERNEL(const int *panel_of, int *restrict place, tile *restrict front) {
    for (long p = from; p < to; p++) {
        OPEN(p, panel, rows, width, height)
        number f[WIDEST][WIDEST], g[WIDEST];
        EACH(i, width) EACH(j, i + 1) EACH_PART
            f[i][j].part[part] = f[j][i].part[part] = ENTRY(panel, width, i, j);
        sweep(f, width);
        EACH(n, height / LANES * width) EACH_PART front[n].part[part] = -panel[n].part[part];
        EACH(t, height / LANES) EACH(j, width)
            panel[t * width + j] = times(front + t * width, f[j], width);
        EACH(i, width) EACH(j, width) EACH_PART ENTRY(panel, width, i, j) = f[i][j].part[part];

        /* Take G F⁻¹ Gᵀ from the later panels, a column at a time. */
        long end = height;
        while (panel_of[rows[end - 1]] < 0) end--;
        for (long j = width, last = p; j < end; j++) {
            const long q = panel_of[rows[j]], column = rows[j] - firsts[q];
            OPEN(q, later, its_rows, its_width, its_height)
            if (q != last) EACH(i, its_height) place[its_rows[i]] = i;
            last = q;
            EACH(k, width) EACH_PART g[k].part[part] = ENTRY(front, width, j, k);
            for (long t = j / LANES; t < height / LANES; t++) {
                const tile sum = times(panel + t * width, g, width);
                EACH(lane, LANES) if (t * LANES + lane >= j && t * LANES + lane < end) {
                    const unsigned i = place[rows[t * LANES + lane]];
                    EACH_PART ENTRY(later, its_width, i, column) += sum.part[part][lane];
                }
            }
        }
    }
}
"""
_FORWARD = """
KERNEL(number *restrict x) {
    for (long p = from; p < to; p++) {
        OPEN(p, panel, rows, width, height)
        number own[WIDEST];
        EACH(j, width) own[j] = x[rows[j]], x[rows[j]] = (number){0};
        EACH(t, height / LANES) {
            tile sum = {0};
            EACH(j, width) {
                __builtin_prefetch(panel + t * width + j + AHEAD);
                ADD_PRODUCT(sum, panel[t * width + j], own[j])
            }
            EACH(i, LANES) EACH_PART x[rows[t * LANES + i]].part[part] -= sum.part[part][i];
        }
    }
}
"""
_BACKWARD = """
KERNEL(number *restrict x) {
    for (long p = to - 1; p >= from; p--) {
        OPEN(p, panel, rows, width, height)
        number own[WIDEST];
        tile sums[WIDEST], known;
        EACH(j, width) own[j] = x[rows[j]], x[rows[j]] = (number){0}, sums[j] = (tile){0};
        for (long t = height / LANES - 1; t >= width / LANES; t--) {
            const int *at = rows + t * LANES;
            EACH_PART known.part[part] = (lanes){GATHERED};
            for (long j = width - 1; j >= 0; j--) {
                __builtin_prefetch(panel + t * width + j - AHEAD);
                ADD_PRODUCT(sums[j], panel[t * width + j], known)
            }
        }
        EACH(j, width) {
            EACH(lane, LANES) EACH_PART own[j].part[part] -= sums[j].part[part][lane];
            x[rows[j]] = own[j];
        }
    }
}
""".replace("GATHERED", ", ".join(f"x[at[{lane}]].part[part]" for lane in range(LANES)))
_GATHER = """
void kernel(long size, const int *places, const int *where, const number *restrict weights,
            const double *restrict vector, number *restrict x) {
    for (long i = 0; i < size; i++, where += FIELDS) {
        number sum = {0};
        EACH(f, FIELDS) EACH_PART sum.part[part] += weights[f].part[part] * vector[where[f]];
        x[places[i]] = sum;
    }
}
"""
_SCATTER = """
void kernel(long size, const int *places, const int *where, const number *restrict weights,
            double *restrict vector, const number *restrict x, double kept) {
    for (long i = 0; i < size; i++, where += FIELDS)
        EACH(f, FIELDS) {
            number sum = {{kept * vector[where[f]]}};
            ADD_PRODUCT(sum, weights[f], x[places[i]])
            vector[where[f]] = sum.part[0];
        }
}
"""
Kernel = Callable[..., None]


def factor_kernels(comm: MPI.Comm, dtype: np.dtype) -> list[Kernel]:
    """To eliminate a range of panels, and to solve forward and backward with them."""
    sources = (_ELIMINATE, "aaa"), (_FORWARD, "a"), (_BACKWARD, "a")
    return [compiled(comm, _prelude(dtype) + source, "iiaaaaa" + more) for source, more in sources]


def mixing_kernels(comm: MPI.Comm, dtype: np.dtype, fields: int) -> list[Kernel]:
    """For x[places] = vector[where] @ weights, and to add Re(x[places] ⊗ weights) back there."""
    prelude = f"#define FIELDS {fields}\n{_prelude(dtype)}"
    sources = (_GATHER, ""), (_SCATTER, "d")
    return [compiled(comm, prelude + source, "iaaaaa" + more) for source, more in sources]


def _prelude(dtype: np.dtype) -> str:
    return f"#define PARTS {dtype.itemsize // 8}\n#define WIDEST {WIDEST}\n{_SHARED}"
