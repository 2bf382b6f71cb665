"""A DOLFINx space of one or several fields, with its periodic edges tied by dolfinx_mpc."""

from typing import Any

import dolfinx_mpc
import numpy as np
import ufl
from dolfinx import fem
from petsc4py import PETSc
from scipy import sparse

from ..stack import compat
from ..stack.jit import compile_form, compiling
from .numbering import Numbering, distributed


def lagrange_space(mesh: Any, degree: int, fields: int = 1) -> Any:
    """A space with no constraint."""
    with compiling(mesh.comm) as cache:
        return compat.function_space(mesh, compat.lagrange(degree, fields), cache)


class Dofs:
    """`selection` takes values, [field, node], to the degrees of freedom that are not slaves."""

    def __init__(self, space: Numbering, fields: int = 1) -> None:
        self.space, self.fields = space, fields
        self.free_space = free = lagrange_space(space.mesh, space.degree, self.fields)
        field, node, is_slave = self._locate(free)
        self.owned = free.dofmap.index_map.size_local
        # A lost constraint would give a plausible, wrong answer.
        if space.total((~is_slave[: self.owned]).sum())[0] != self.fields * space.count:
            raise RuntimeError("The mesh's degrees of freedom do not match its nodes.")

        place = self._place(field, node)
        is_kept = ~is_slave[: self.owned]
        self.constraint = self._tie(free, place, is_slave, is_kept)
        self.function_space = self.constraint.function_space

        rows = np.flatnonzero(is_kept)
        picks = (np.ones(len(rows)), (rows, place[rows]))
        own = sparse.csr_matrix(picks, (self.owned, self.fields * space.count))
        self.selection = distributed(space.comm, own, self.fields * space.size)
        self._values, self._dofs = self.selection.createVecs()

    def to_dofs(self, values: np.ndarray) -> np.ndarray:
        """The owned degrees of freedom, with zero for slaves."""
        self._values.array[:] = values.ravel()
        self.selection.mult(self._values, self._dofs)
        return self._dofs.array_r.copy()

    def to_values(self, dofs: np.ndarray) -> np.ndarray:
        """[field, node]"""
        self._dofs.array[:] = dofs
        self.selection.multTranspose(self._dofs, self._values)
        return self._values.array_r.reshape(self.fields, self.space.size).copy()

    def assign(self, function: fem.Function, dofs: np.ndarray) -> None:
        function.x.array[: self.owned] = dofs
        compat.fill_slaves(self.constraint, function)

    def compile(self, form: ufl.Form) -> Any:
        return compile_form(form, self.space.comm)

    def assemble_matrix(self, form: Any, into: PETSc.Mat | None = None) -> PETSc.Mat:
        return compat.assemble_matrix(form, self.constraint, into)

    def assemble_vector(self, form: Any) -> np.ndarray:
        vector = compat.assemble_vector(form, self.constraint)
        vector.ghostUpdate(addv=PETSc.InsertMode.ADD, mode=PETSc.ScatterMode.REVERSE)
        dofs = vector.array_r.copy()
        vector.destroy()
        return dofs

    def assemble_load(self, form: Any) -> np.ndarray:
        """A linear form of one field, at the nodes."""
        return self.to_values(self.assemble_vector(form))[0]

    def destroy(self) -> None:
        for petsc_object in (self.selection, self._values, self._dofs):
            petsc_object.destroy()

    def _locate(self, free: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The field and the node of each local degree of freedom, and if it is a periodic copy."""
        scalar = free if self.fields == 1 else lagrange_space(free.mesh, self.space.degree)
        node, is_copy = self.space.locate(scalar)
        index_map = free.dofmap.index_map
        field, dof = np.zeros((2, index_map.size_local + index_map.num_ghosts), dtype=np.int32)
        if self.fields == 1:
            return field, node, is_copy
        for index in range(self.fields):
            dofs = compat.cell_dofs(free.sub(index))
            field[dofs], dof[dofs] = index, compat.cell_dofs(scalar)
        return field, node[dof], is_copy[dof]

    def _place(self, field: np.ndarray, node: np.ndarray) -> np.ndarray:
        """The place in a distributed vector where each rank stores [field, node]."""
        starts = self.space.starts
        rank = np.searchsorted(starts, node, side="right") - 1
        return (self.fields - 1) * starts[rank] + field * np.diff(starts)[rank] + node

    def _tie(self, free: Any, place: np.ndarray, is_slave: np.ndarray, is_kept: np.ndarray) -> Any:
        # Pairing by node is exact. A geometric search has absolute tolerances, and loses
        # constraints on tiny, huge and offset domains.
        comm, slaves = self.space.comm, np.flatnonzero(is_slave).astype(np.int32)
        wanted = np.concatenate(comm.allgather(np.unique(place[slaves])))
        own = np.flatnonzero(is_kept & np.isin(place[: self.owned], wanted))
        first_dof = free.dofmap.index_map.local_range[0]
        offered = np.array([place[own], first_dof + own, np.full(len(own), comm.rank)])
        offers = np.hstack(comm.allgather(offered))
        places, masters, owners = offers[:, np.argsort(offers[0])]
        match = np.searchsorted(places, place[slaves])
        constraint = dolfinx_mpc.MultiPointConstraint(free)
        constraint.add_constraint(
            free,
            slaves,
            masters[match].astype(np.int64),
            np.ones(len(slaves)),
            owners[match].astype(np.int32),
            np.arange(len(slaves) + 1, dtype=np.int32),
        )
        with compiling(comm):
            constraint.finalize()
        return constraint
