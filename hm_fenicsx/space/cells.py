"""Work done cell by cell on any mesh of triangles, straight or curved."""

import numpy as np
from petsc4py import PETSc

from ..geometry.triangulation import signed_areas
from ..stack import compat
from .element import product_tensor
from .kernels import LANES, compiled, product_body
from .space import Product, Space

_REFERENCE = np.array([(0.0, 0.0), (1.0, 0.0), (0.0, 1.0)])
_SOURCE = """
#define NODES {nodes}
void kernel(long batches, const int *restrict nodes, const lanes *restrict signs,
            const double *restrict weights, const double *first, const double *second,
            double scale, double *restrict into) {{
    for (long batch = 0; batch < batches; batch++, nodes += NODES * LANES) {{
        lanes a[NODES], b[NODES];
        for (int n = 0; n < NODES; n++) {{
            const int *at = nodes + n * LANES;
            a[n] = (lanes){{{a}}} * (scale * signs[batch]);
            b[n] = (lanes){{{b}}};
        }}
        {body}
        for (int n = 0; n < NODES; n++)
            for (int lane = 0; lane < LANES; lane++) into[nodes[n * LANES + lane]] += r[n][lane];
    }}
}}
"""


def local_cells(space: Space) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """This rank's cells as [cell, node] of local degrees of freedom, and the position and the
    coordinates of each of those."""
    free = space.scalar.free_space
    dofs = compat.cell_dofs(free).reshape(-1, (space.degree + 1) * (space.degree + 2) // 2)
    return dofs, space.locate(free)[0], free.tabulate_dof_coordinates()[:, :2]


class Cells:
    """`nodes` is [node, cell], of this rank's `size` nodes. `numbers` are the cells' in DOLFINx."""

    def __init__(self, space: Space) -> None:
        self.space = space
        dofs, positions, points = local_cells(space)
        areas = signed_areas(points[dofs[:, :3]])
        near, dof_to_near = np.unique(positions, return_inverse=True)
        nodes = dof_to_near[dofs]
        order = np.argsort(nodes.min(axis=1), kind="stable")
        self.nodes, self._areas = nodes[order].T.copy(), areas[order]
        self.numbers, self.size = order.astype(np.int32), len(near)
        self._has_all = space.comm.size == 1 and len(near) == space.count

        self._own = space.own(PETSc.Vec().createMPI((space.size, None), comm=space.comm))
        self._near = [
            space.own(PETSc.Vec().createSeq(len(near), comm=PETSc.COMM_SELF)) for _ in "abr"
        ]
        wanted = space.own(
            PETSc.IS().createGeneral(near.astype(PETSc.IntType), comm=PETSc.COMM_SELF)
        )
        self._scatter = space.own(PETSc.Scatter().create(self._own, wanted, self._near[0], None))

    def product(self, weights: np.ndarray) -> Product | None:
        """Only for a bracket. That has no metric, so on every cell it is the reference cell's
        tensor, times the sign of the cell's orientation."""
        bracket = np.zeros_like(weights)
        bracket[0, 1, 2], bracket[0, 2, 1] = 1, -1
        if not np.array_equal(weights, weights[0, 1, 2] * bracket):
            return None
        body, numbers = product_body(product_tensor(weights, _REFERENCE, self.space.degree))
        source = _SOURCE.format(
            nodes=len(self.nodes),
            a=", ".join(f"first[at[{lane}]]" for lane in range(LANES)),
            b=", ".join(f"second[at[{lane}]]" for lane in range(LANES)),
            body=body,
        )
        kernel = compiled(self.space.comm, source, "iaaaaada")
        spare = -len(self._areas) % LANES
        signs = np.pad(np.sign(self._areas), (0, spare))
        nodes = np.pad(self.nodes, ((0, 0), (0, spare))).astype(np.intc)
        nodes = nodes.reshape(len(nodes), -1, LANES).transpose(1, 0, 2).copy()

        def add(a: np.ndarray, b: np.ndarray, scale: float, into: np.ndarray) -> None:
            load = np.zeros(self.size)
            kernel(
                len(nodes),
                nodes,
                signs,
                numbers,
                self.fetch(a, 0),
                self.fetch(b, 1),
                scale,
                load,
            )
            self.add_to_owners(load, into)

        return add

    def crossing_rate(self, stream: np.ndarray) -> float:
        """The flux through a cell, over its area, scaled to agree with the grid's on average."""
        values = self.fetch(stream, 0)[self.nodes]
        rates = (values.max(axis=0) - values.min(axis=0)) / np.abs(self._areas)
        return 0.6 * self.space.degree * float(self.space.largest(rates.max(initial=0))[0])

    def fetch(self, values: np.ndarray, slot: int) -> np.ndarray:
        """The values at the nodes of this rank's cells."""
        if self._has_all:
            return np.ascontiguousarray(values)
        self._own.array[:] = values
        self._scatter.scatter(self._own, self._near[slot])
        return self._near[slot].array_r

    def add_to_owners(self, load: np.ndarray, into: np.ndarray) -> None:
        """From the nodes of this rank's cells."""
        if self._has_all:
            into += load
            return
        near, own = self._near[2], self._own
        near.array[:] = load
        own.zeroEntries()
        self._scatter.scatter(near, own, PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
        into += own.array_r
