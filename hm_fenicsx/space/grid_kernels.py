"""C for the periodic grid: a stencil's product, and a quadratic form's load.

A field is [row of cells, node of the cell, column of cells]. Its `halo` is the row below a rank's
strip and the row above it, or null where the strip is the whole grid.
"""

import numpy as np

from .kernels import product_body

_ROWS = """
#define K {degree}
#define NODES (K * K)
/* The nx values of one node in a row of cells, from −1 to `rows`. */
static inline const double *line_of(const double *field, const double *halo,
                                    long row, long node, long rows, long nx) {{
    if (row < 0 || row == rows) {{
        if (halo) field = halo, row = row >= 0;
        else row = row < 0 ? rows - 1 : 0;
    }}
    return field + (row * NODES + node) * nx;
}}
"""

_STENCIL = """
void kernel(long rows, long nx, const double *restrict entries, const double *field,
            const double *halo, double scale, double *restrict into) {{
    for (long row = 0; row < rows; row++) {{
        const double *below = line_of(field, halo, row - 1, 0, rows, nx);
        const double *level = line_of(field, halo, row, 0, rows, nx);
        const double *above = line_of(field, halo, row + 1, 0, rows, nx);
        {sums}
    }}
}}
"""
# Only the first and the last cell have a neighbour across the periodic edge.
_SUM = """
for (long i = 1, left = 0, right = 2; i < nx - 1; i++, left++, right++) {sum};
for (long i = 0; i < nx; i += nx > 1 ? nx - 1 : 1) {{
    long left = (i + nx - 1) % nx, right = (i + 1) % nx;
    {sum};
}}"""
STENCIL_SIGNATURE = "iiaaada"

_PRODUCT = """
#define SIDE (K + 1)
/* Node n of a closed cell lies in this line of the cell's row or the row above, in this column. */
#define LINE(n) (n / SIDE * K + n % SIDE % K)
#define COLUMN(n) (i + n % SIDE / K)
#define INSIDE(lines, n) *(const lanes *)(lines[LINE(n)] + COLUMN(n))
#define WRAPPED(lines, n) wrapped(lines[LINE(n)], COLUMN(n), nx)
static lanes wrapped(const double *line, long column, long nx) {{
    lanes values;
    for (int n = 0; n < LANES; n++, column++) values[n] = line[column < nx ? column : 0];
    return values;
}}
static inline __attribute__((always_inline))
void on_cells(const double *restrict weights, const lanes *a, const lanes *b,
              double *restrict loads, long width) {{
    {body}
    {stores}
}}
void kernel(long rows, long nx, const double *restrict weights, const double *first,
            const double *first_halo, const double *second, const double *second_halo,
            double scale, double *restrict into) {{
    long width = (nx / LANES + 3) * LANES;
    double *loads = malloc(SIDE * SIDE * width * sizeof(double));
    const double *a[SIDE * K], *b[SIDE * K];
    for (long row = -1; row < rows; row++) {{
        for (long n = 0; n < SIDE * K; n++) {{
            a[n] = line_of(first, first_halo, row + n / NODES, n % NODES, rows, nx);
            b[n] = line_of(second, second_halo, row + n / NODES, n % NODES, rows, nx);
        }}
        long i = 0;
        for (; i + LANES < nx; i += LANES) on_cells(weights, {INSIDE}, loads + i, width);
        on_cells(weights, {WRAPPED}, loads + i, width);
        for (long n = 0; n < SIDE * K; n++) {{
            if (row + n / NODES < 0 || row + n / NODES == rows) continue;
            double *restrict line = into + (row * NODES + n) * nx;
            const double *own = loads + (n / K * SIDE + n % K) * width, *left = own + K * width;
            if (n % K) for (i = 0; i < nx; i++) line[i] += scale * own[i];
            else {{
                line[0] += scale * (own[0] + left[nx - 1]);
                for (i = 1; i < nx; i++) line[i] += scale * (own[i] + left[i - 1]);
            }}
        }}
    }}
    free(loads);
}}
"""
PRODUCT_SIGNATURE = "iiaaaaada"


def stencil_source(degree: int, pattern: np.ndarray, *, is_uniform: bool) -> str:
    """`pattern[e]` is (node, dy, dx, other node). `entries` is [e], or else [row, e, column]."""
    sums, rows, columns = [], ("below", "level", "above"), ("left", "i", "right")
    for node in range(degree**2):
        parts = [
            (f"entries[{e}]" if is_uniform else f"entries[(row * {len(pattern)} + {e}) * nx + i]")
            + f" * {rows[dy + 1]}[{other} * nx + {columns[dx + 1]}]"
            for e, (own, dy, dx, other) in enumerate(pattern)
            if own == node
        ]
        target = f"into[(row * NODES + {node}) * nx + i]"
        sums.append(_SUM.format(sum=f"{target} += scale * ({' + '.join(parts)})"))
    return _ROWS.format(degree=degree) + _STENCIL.format(sums="".join(sums))


def product_source(degree: int, tensor: np.ndarray) -> tuple[str, np.ndarray]:
    """`tensor` is over the (degree + 1)² nodes of a closed cell, row by row."""
    body, weights = product_body(tensor)
    nodes = range(len(tensor))

    def factors(read: str) -> str:
        lists = (", ".join(f"{read}({lines}, {n})" for n in nodes) for lines in "ab")
        return ", ".join(f"(lanes[]){{{values}}}" for values in lists)

    return _ROWS.format(degree=degree) + _PRODUCT.format(
        INSIDE=factors("INSIDE"),
        WRAPPED=factors("WRAPPED"),
        body=body,
        stores="\n".join(f"*(lanes *)(loads + {n} * width) = r[{n}];" for n in nodes),
    ), weights
