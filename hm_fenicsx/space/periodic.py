"""The mesh and its periodic finite element spaces, and the way between them and the grid."""

from typing import Any

import dolfinx_mpc
import numpy as np
import ufl
from dolfinx import fem
from petsc4py import PETSc

from ..stack import compat
from ..stack.jit import compile_form, compiling
from .grid import Grid, strip_starts


def create_mesh(grid: Grid) -> Any:
    """Each cell cut from lower left to upper right. A rank builds and keeps its own strip."""
    width = grid.nx + 1
    rows = np.arange(grid.first_row, grid.first_row + grid.rows)
    corner = (rows[:, None] * width + np.arange(grid.nx)).reshape(-1, 1)
    triangles = (corner + np.array([0, 1, width + 1, 0, width, width + 1])).reshape(-1, 3)
    start, stop = strip_starts(width * (grid.ny + 1), grid.comm.size)[grid.comm.rank :][:2]
    j, i = np.divmod(np.arange(start, stop), width)
    points = np.column_stack([i, j]) * np.array(grid.domain.size) / grid.domain.cells
    neighbours = np.full((grid.rows, grid.nx, 2), -1, dtype=np.int32)
    if grid.first_row > 0:
        neighbours[:1, :, 0] = grid.comm.rank - 1
    if grid.first_row + grid.rows < grid.ny:
        neighbours[-1:, :, 1] = grid.comm.rank + 1
    points += grid.domain.origin
    destinations = np.column_stack([np.full(len(triangles), grid.comm.rank), neighbours.ravel()])
    with compiling(grid.comm):
        return compat.create_mesh(grid.comm, triangles, points, 1, destinations)


def lagrange_space(mesh: Any, degree: int, fields: int = 1) -> Any:
    """A space with no constraint."""
    with compiling(mesh.comm) as cache:
        return compat.function_space(mesh, compat.lagrange(degree, fields), cache)


class PeriodicSpace:
    """One field, or a mixed space of several, made periodic by dolfinx_mpc.

    `selection` takes grid values, [field, node], to the degrees of freedom that are not slaves.
    """

    def __init__(self, grid: Grid, mesh: Any, fields: int) -> None:
        self.grid, self.fields = grid, fields
        free = lagrange_space(mesh, grid.degree, fields)
        field, i, j = self._locate(free)
        position = self._position(field, grid.number(i, j))
        is_slave = (i == grid.nx * grid.degree) | (j == grid.ny * grid.degree)
        self.owned = free.dofmap.index_map.size_local
        self.field_of_dof = field[: self.owned]
        is_kept = ~is_slave[: self.owned]
        # A lost constraint would give a plausible, wrong answer.
        if grid.total(is_kept.sum())[0] != fields * grid.node_starts[-1]:
            raise RuntimeError("The mesh's degrees of freedom do not match the periodic grid.")

        is_master = is_kept & ((i == 0) | (j == 0))[: self.owned]
        self.constraint = self._constrain(free, position, is_slave, is_master)
        self.function_space = self.constraint.function_space

        row_starts = np.concatenate([[0], np.cumsum(is_kept)]).astype(PETSc.IntType)
        columns = position[: self.owned][is_kept].astype(PETSc.IntType)
        self.selection = PETSc.Mat().createAIJ(
            ((self.owned, None), (fields * grid.size, None)),
            csr=(row_starts, columns, np.ones(len(columns))),
            comm=grid.comm,
        )
        self._values, self._dofs = self.selection.createVecs()

    def to_dofs(self, values: np.ndarray) -> np.ndarray:
        """The owned degrees of freedom, with zero for slaves."""
        self._values.array[:] = values.ravel()
        self.selection.mult(self._values, self._dofs)
        return self._dofs.array_r.copy()

    def to_values(self, dofs: np.ndarray) -> np.ndarray:
        self._dofs.array[:] = dofs
        self.selection.multTranspose(self._dofs, self._values)
        return self._values.array_r.reshape(self.fields, self.grid.size).copy()

    def assign(self, function: fem.Function, dofs: np.ndarray) -> None:
        function.x.array[: self.owned] = dofs
        compat.fill_slaves(self.constraint, function)

    def compile(self, form: ufl.Form) -> Any:
        return compile_form(form, self.grid.comm)

    def assemble_matrix(
        self, form: Any, into: PETSc.Mat | None = None, slave_diagonal: float = 0.0
    ) -> PETSc.Mat:
        return compat.assemble_matrix(form, self.constraint, slave_diagonal, into)

    def assemble_vector(self, form: Any) -> np.ndarray:
        vector = compat.assemble_vector(form, self.constraint)
        vector.ghostUpdate(addv=PETSc.InsertMode.ADD, mode=PETSc.ScatterMode.REVERSE)
        dofs = vector.array_r.copy()
        vector.destroy()
        return dofs

    def in_grid_order(self, matrix: PETSc.Mat) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """This rank's rows of a constrained matrix, without slaves, as SciPy's CSR arrays."""
        reordered = matrix.ptap(self.selection)
        row_starts, columns, entries = reordered.getValuesCSR()
        reordered.destroy()
        return entries, columns, row_starts

    def destroy(self) -> None:
        for petsc_object in (self.selection, self._values, self._dofs):
            petsc_object.destroy()

    def _locate(self, space: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The field and the node (i, j) of every local degree of freedom."""
        mesh, degree = space.mesh, self.grid.degree
        scalar = space if self.fields == 1 else lagrange_space(mesh, degree)
        i, j = self.grid.indices(scalar.tabulate_dof_coordinates(), degree)
        index_map = space.dofmap.index_map
        field, node = np.zeros((2, index_map.size_local + index_map.num_ghosts), dtype=np.int32)
        if self.fields == 1:
            return field, i, j
        for number in range(self.fields):
            dofs = compat.cell_dofs(space.sub(number))
            field[dofs], node[dofs] = number, compat.cell_dofs(scalar)
        return field, i[node], j[node]

    def _position(self, field: np.ndarray, number: np.ndarray) -> np.ndarray:
        """The place in a distributed vector where each rank stores [field, node]."""
        starts = self.grid.node_starts
        rank = np.searchsorted(starts, number, side="right") - 1
        return (self.fields - 1) * starts[rank] + field * np.diff(starts)[rank] + number

    def _constrain(
        self, space: Any, position: np.ndarray, is_slave: np.ndarray, is_master: np.ndarray
    ) -> Any:
        # Pairing by position on the grid is exact. A geometric search has absolute tolerances,
        # and loses constraints on tiny, huge and offset domains.
        comm, own = self.grid.comm, np.flatnonzero(is_master)
        first_dof = space.dofmap.index_map.local_range[0]
        offered = np.array([position[own], first_dof + own, np.full(len(own), comm.rank)])
        offers = np.hstack(comm.allgather(offered))
        positions, masters, owners = offers[:, np.argsort(offers[0])]
        slaves = np.flatnonzero(is_slave).astype(np.int32)
        match = np.searchsorted(positions, position[slaves])
        constraint = dolfinx_mpc.MultiPointConstraint(space)
        constraint.add_constraint(
            space,
            slaves,
            masters[match].astype(np.int64),
            np.ones(len(slaves)),
            owners[match].astype(np.int32),
            np.arange(len(slaves) + 1, dtype=np.int32),
        )
        with compiling(comm):
            constraint.finalize()
        return constraint
