"""The load of any integrand over the cells, by a kernel that is generated from its UFL.

The kernel takes the fields to the quadrature points, works out there what multiplies each jet of
each test function, and sums. The rule is the one that DOLFINx would use.
"""

from collections.abc import Mapping, MutableMapping, Sequence
from typing import Any

import basix
import numpy as np
import ufl
from ufl.algorithms import expand_derivatives
from ufl.algorithms.analysis import extract_coefficients, extract_type
from ufl.checks import is_cellwise_constant
from ufl.classes import CellAvg, Expr, Grad

from ..stack import compat, native
from ..stack.jit import compiling
from .cells import Cells
from .element import jets
from .kernels import compiled
from .pointwise import PRELUDE, NotCompilable, Pointwise

_LANES = native.widest_lanes()
_SOURCE = """
#define NODES {nodes}
#define POINTS {points}
#define EACH(i, count) for (int i = 0; i < count; i++)
#define INLINE static inline __attribute__((always_inline)) void
INLINE to_points(const double *field, const int *at, const double *basis, lanes *values) {{
    lanes a[NODES];
    EACH(n, NODES) a[n] = (lanes){{{gather}}};
    EACH(q, POINTS) {{
        lanes sum = basis[q * NODES] * a[0];
        for (int n = 1; n < NODES; n++) sum += basis[q * NODES + n] * a[n];
        values[q] = sum;
    }}
}}
INLINE to_nodes(const lanes *values, int count, const double *basis, const int *at, long cells,
                double *load) {{
    lanes r[NODES] = {{0}};
    EACH(q, count) EACH(n, NODES) r[n] += basis[q * NODES + n] * values[q];
    EACH(lane, LANES) if (lane < cells) EACH(n, NODES) load[at[n * LANES + lane]] += r[n][lane];
}}
void kernel(long cells, long size, const int *restrict at, const double *restrict trial,
            const double *restrict test, const double *restrict numbers,
            const lanes *restrict tables, const double *restrict fields, double *restrict loads) {{
    {once}
    for (; cells > 0; cells -= LANES, at += NODES * LANES, tables += {columns}) {{
        _Alignas(8 * LANES) lanes f[{fields} + 1][3][POINTS], g[{rows}][3 * POINTS];
        {to_points}
        EACH(q, POINTS) {{
            {at_point}
        }}
        {to_nodes}
    }}
}}
"""


class CellLoad:
    """`form` names one quadrature degree, and is linear in `tests`, which are by row. Its other
    symbols that change are `time`, and the fields of each of `states`. Raises NotCompilable."""

    def __init__(
        self,
        cells: Cells,
        form: ufl.Form,
        states: Sequence[Mapping[str, Any]],
        tests: Mapping[str, Any],
        time: Any,
    ) -> None:
        rule = form.integrals()[0].metadata()
        if list(rule) != ["quadrature_degree"] or rule["quadrature_degree"] not in range(99):
            raise NotCompilable("names a quadrature rule")
        integrand = expand_derivatives(sum(part.integrand() for part in form.integrals()))
        space, present = cells.space, set(extract_coefficients(integrand))
        fields = {(i, n): f for i, s in enumerate(states) for n, f in s.items() if f in present}
        tests = {row: symbol for row, symbol in tests.items() if symbol in present}
        self._cells, self._keys, self._rows = cells, list(fields), list(tests)
        gradients = extract_type(integrand, Grad)
        if any(Grad(Grad(symbol)) in gradients for symbol in (*fields.values(), *tests.values())):
            raise NotCompilable("takes second derivatives")
        if extract_type(integrand, CellAvg):
            raise NotCompilable("takes a cell's average")

        # A jet is a value and its two derivatives on the reference cell.
        mesh = space.mesh.ufl_domain()
        inverse, area = ufl.JacobianInverse(mesh), abs(ufl.JacobianDeterminant(mesh))
        in_jets: dict[Expr, Expr] = {}
        slots: dict[Expr, tuple[int, int]] = {}
        for i, symbol in enumerate(fields.values()):
            jet = [ufl.Coefficient(symbol.ufl_function_space()) for _ in range(3)]
            in_jets |= _with_jet(symbol, jet, inverse)
            slots |= {part: (i, j) for j, part in enumerate(jet)}
        for symbol in tests.values():
            in_jets |= _with_jet(symbol, [0, 0, 0], inverse)
        factors, counts = {}, []
        for i, symbol in enumerate(tests.values()):
            counts.append(3 if Grad(symbol) in gradients else 1)
            for j, jet in enumerate(np.eye(3, dtype=int)[: counts[i]].tolist()):
                factor = ufl.replace(integrand, in_jets | _with_jet(symbol, jet, inverse))
                factors[f"g[{i}][{j} * POINTS + q]"] = area * factor
        used = {symbol for factor in factors.values() for symbol in extract_coefficients(factor)}
        slots = {part: slot for part, slot in slots.items() if part in used}
        symbols = {part: f"f[{i}][{j}][q]" for part, (i, j) in slots.items()}
        code = Pointwise(list(factors.values()), symbols, time)

        points, weights = basix.make_quadrature(basix.CellType.triangle, rule["quadrature_degree"])
        self._trial = np.ascontiguousarray(jets(space.degree, points))
        self._test, self._numbers = self._trial * weights[:, None], np.array(code.numbers)
        self._tables, definitions = _tabulated(cells, code.tables, points)
        self._nodes = _in_batches(cells.nodes.T.astype(np.intc))
        self._values = np.empty((len(fields), cells.size))
        source = _SOURCE.format(
            nodes=len(cells.nodes),
            points=len(points),
            columns=self._tables.shape[1],
            fields=len(fields),
            rows=len(tests),
            gather=", ".join(f"field[at[n * LANES + {lane}]]" for lane in range(_LANES)),
            once="\n".join(code.once),
            to_points="\n".join(
                f"to_points(fields + {i} * size, at, trial + {j} * POINTS * NODES, f[{i}][{j}]);"
                for i, j in slots.values()
            ),
            at_point="\n".join([*code.at_point, *map("{} = {};".format, factors, code.results)]),
            to_nodes="\n".join(
                f"to_nodes(g[{i}], {count} * POINTS, test, at, cells, loads + {i} * size);"
                for i, count in enumerate(counts)
            ),
        )
        self._kernel = compiled(space.comm, PRELUDE + definitions + source, "iiaaaaaaa", _LANES)

    def add(
        self, states: Sequence[Any], time: float, into: MutableMapping[str, np.ndarray]
    ) -> None:
        cells, self._numbers[0] = self._cells, time
        for near, (i, name) in zip(self._values, self._keys, strict=True):
            near[:] = cells.fetch(states[i][name], 0)
        loads = np.zeros((len(self._rows), cells.size))
        arrays = self._nodes, self._trial, self._test, self._numbers, self._tables, self._values
        self._kernel(len(cells.numbers), cells.size, *arrays, loads)
        for row, load in zip(self._rows, loads, strict=True):
            cells.add_to_owners(load, into[row])


def _with_jet(symbol: Any, jet: list[Any], inverse: Expr) -> dict[Expr, Expr]:
    gradient = [jet[1] * inverse[0, axis] + jet[2] * inverse[1, axis] for axis in (0, 1)]
    return {symbol: jet[0], Grad(symbol): ufl.as_vector(gradient)}


def _tabulated(cells: Cells, tables: list[Expr], points: np.ndarray) -> tuple[np.ndarray, str]:
    """[batch, column, lane], and the C that reads it. What is constant on a cell has one column."""
    mesh = cells.space.mesh
    try:
        with compiling(cells.space.comm) as cache:
            values = compat.evaluate(ufl.as_vector(tables), mesh, cells.numbers, points, cache)
    except Exception as error:  # Its type differs between ranks. Forms can hold a cell's volume.
        raise NotCompilable("has a factor that DOLFINx cannot evaluate at points") from error
    columns, definitions, first = [], "", 0
    for i, table in enumerate(tables):
        varies = not is_cellwise_constant(table)
        columns.append(values[:, : None if varies else 1, i])
        definitions += f"#define TABLE_{i} tables[{first}{' + q' * varies}]\n"
        first += columns[-1].shape[1]
    return _in_batches(np.hstack(columns)), definitions


def _in_batches(by_cell: np.ndarray) -> np.ndarray:
    padded = np.pad(by_cell, ((0, -len(by_cell) % _LANES), (0, 0)))
    return padded.reshape(-1, _LANES, by_cell.shape[1]).transpose(0, 2, 1).copy()
