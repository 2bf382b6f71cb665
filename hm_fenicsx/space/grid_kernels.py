"""C for the periodic grid: a stencil's product, and a quadratic form's load.

A field is [row of cells, node of the cell, column of cells]. Its `halo` is the row below a rank's
strip and the row above it, or null where the strip is the whole grid.
"""

import numpy as np

from .kernels import product_body

_ROWS = """
#define K {degree}
#define NODES (K * K)
/* A line of values, with the periodic neighbours at both ends. */
static inline void fetch(double *restrict line, const double *field, const double *halo,
                         long row, long node, long rows, long nx) {{
    if (row < 0 || row == rows) {{
        if (halo) field = halo, row = row >= 0;
        else row = row < 0 ? rows - 1 : 0;
    }}
    const double *from = field + (row * NODES + node) * nx;
    line[0] = from[nx - 1];
    memcpy(line + 1, from, nx * sizeof(double));
    line[nx + 1] = from[0];
}}
"""

_STENCIL = """
void kernel(long rows, long nx, const double *restrict entries, const double *field,
            const double *halo, double scale, double *restrict into) {{
    long width = nx + 2;
    double *lines = malloc(3 * NODES * width * sizeof(double));
    for (long row = -2; row < rows; row++) {{
        const double *restrict below = lines + (row + 3) % 3 * NODES * width;
        const double *restrict level = lines + (row + 4) % 3 * NODES * width;
        double *above = lines + (row + 5) % 3 * NODES * width;
        for (long node = 0; node < NODES; node++)
            fetch(above + node * width, field, halo, row + 1, node, rows, nx);
        if (row < 0) continue;
        {sums}
    }}
    free(lines);
}}
"""
STENCIL_SIGNATURE = "iiaaada"

_PRODUCT = """
#define SIDE (K + 1)
/* Node n of a closed cell, in the lines of the cell's own row and of the row above. */
#define AT(lines, n) *(lanes *)(lines + (n / SIDE * K + n % SIDE % K) * width + n % SIDE / K + i)
void kernel(long rows, long nx, const double *restrict weights, const double *first,
            const double *first_halo, const double *second, const double *second_halo,
            double scale, double *restrict into) {{
    long width = (nx / LANES + 2) * LANES;
    double *lines_a = calloc((2 * SIDE * K + SIDE * SIDE) * width, sizeof(double));
    double *lines_b = lines_a + SIDE * K * width, *loads = lines_b + SIDE * K * width;
    for (long row = -1; row < rows; row++) {{
        for (long n = 0; n < SIDE * K; n++) {{
            fetch(lines_a + n * width, first, first_halo, row + n / NODES, n % NODES, rows, nx);
            fetch(lines_b + n * width, second, second_halo, row + n / NODES, n % NODES, rows, nx);
        }}
        for (long i = 0; i <= nx; i += LANES) {{
            const lanes a[] = {{{a}}}, b[] = {{{b}}};
            {body}
            {stores}
        }}
        for (long n = 0; n < SIDE * K; n++) {{
            if (row + n / NODES < 0 || row + n / NODES == rows) continue;
            double *restrict line = into + (row * NODES + n) * nx;
            const double *own = loads + (n / K * SIDE + n % K) * width + 1;
            const double *left = own + K * width - 1;
            if (n % K) for (long i = 0; i < nx; i++) line[i] += scale * own[i];
            else for (long i = 0; i < nx; i++) line[i] += scale * (own[i] + left[i]);
        }}
    }}
    free(lines_a);
}}
"""
PRODUCT_SIGNATURE = "iiaaaaada"


def stencil_source(degree: int, pattern: np.ndarray, *, is_uniform: bool) -> str:
    """`pattern[e]` is (node, dy, dx, other node). `entries` is [e], or else [row, e, column]."""
    sums = []
    for node in range(degree**2):
        parts = [
            (f"entries[{e}]" if is_uniform else f"entries[(row * {len(pattern)} + {e}) * nx + i]")
            + f" * {('below', 'level', 'above')[dy + 1]}[{other} * width + i + {dx + 1}]"
            for e, (own, dy, dx, other) in enumerate(pattern)
            if own == node
        ]
        target = f"into[(row * NODES + {node}) * nx + i]"
        sums.append(f"for (long i = 0; i < nx; i++) {target} += scale * ({' + '.join(parts)});")
    return _ROWS.format(degree=degree) + _STENCIL.format(sums="\n".join(sums))


def product_source(degree: int, tensor: np.ndarray) -> tuple[str, np.ndarray]:
    """`tensor` is over the (degree + 1)² nodes of a closed cell, row by row."""
    body, weights = product_body(tensor)
    nodes = range(len(tensor))
    return _ROWS.format(degree=degree) + _PRODUCT.format(
        a=", ".join(f"AT(lines_a, {n})" for n in nodes),
        b=", ".join(f"AT(lines_b, {n})" for n in nodes),
        body=body,
        stores="\n".join(f"*(lanes *)(loads + {n} * width + i) = r[{n}];" for n in nodes),
    ), weights
