"""Every difference between the supported releases: DOLFINx 0.5, 0.9 and 0.11."""

import ctypes
from pathlib import Path
from typing import Any

import basix
import dolfinx
import dolfinx_mpc
import numpy as np
import ufl
from dolfinx import fem
from mpi4py import MPI
from petsc4py import PETSc

RELEASE = tuple(int(part) for part in dolfinx.__version__.split(".")[:2])
_OLD = RELEASE < (0, 7)
_EQUISPACED = basix.LagrangeVariant.equispaced

if _OLD:
    import basix.ufl_wrapper
else:
    import basix.ufl


def lagrange(degree: int, fields: int = 1) -> Any:
    """Continuous elements with equispaced nodes, mixed when there are several fields."""
    if _OLD:
        element = basix.ufl_wrapper.create_element("Lagrange", "triangle", degree, _EQUISPACED)
        return element if fields == 1 else ufl.MixedElement([element] * fields)
    element = basix.ufl.element("Lagrange", "triangle", degree, lagrange_variant=_EQUISPACED)
    return element if fields == 1 else basix.ufl.mixed_element([element] * fields)


def create_mesh(
    comm: MPI.Comm, triangles: np.ndarray, points: np.ndarray, neighbours: np.ndarray
) -> Any:
    """A mesh whose triangles stay on the rank that gives them.

    `neighbours` is the other rank that each triangle shares an edge with, or -1. 0.5 finds shared
    vertices only through such ghost cells, and without them silently leaves the mesh in pieces.
    """

    def stay(*_: Any) -> Any:
        ranks = np.full((len(triangles), 2), [comm.rank, -1], dtype=np.int32)
        if _OLD:
            ranks[:, 1] = neighbours
        offsets = np.concatenate([[0], np.cumsum(1 + (ranks[:, 1] >= 0))]).astype(np.int32)
        return dolfinx.cpp.graph.AdjacencyList_int32(ranks[ranks >= 0], offsets)

    if _OLD:
        geometry = ufl.Mesh(ufl.VectorElement("Lagrange", "triangle", 1))
        ghosts = dolfinx.mesh.GhostMode.none
        return dolfinx.mesh.create_mesh(comm, triangles, points, geometry, ghosts, stay)
    geometry = ufl.Mesh(basix.ufl.element("Lagrange", "triangle", 1, shape=(2,)))
    return dolfinx.mesh.create_mesh(comm, triangles, x=points, e=geometry, partitioner=stay)


def function_space(mesh: Any, element: Any, cache: Path) -> Any:
    if _OLD:  # Elements are compiled too.
        return fem.FunctionSpace(mesh, element, jit_params={"cache_dir": cache})
    return fem.functionspace(mesh, element)


def form(expression: ufl.Form, cache: Path) -> Any:
    return fem.form(expression, **{"jit_params" if _OLD else "jit_options": {"cache_dir": cache}})


def cell_dofs(space: Any) -> np.ndarray:
    """The local degrees of freedom of every cell, flat."""
    return space.dofmap.list.array if _OLD else space.dofmap.list.ravel()


def assemble_matrix(form: Any, constraint: Any, diagonal: float, into: Any) -> PETSc.Mat:
    if not _aborts_in_assembly(constraint):
        return dolfinx_mpc.assemble_matrix(form, constraint, diagval=diagonal, A=into)
    if into is None:
        into = dolfinx_mpc.cpp.mpc.create_matrix(form, *[constraint._cpp_object] * 2)
    into.zeroEntries()
    if form.function_spaces[0] is form.function_spaces[1]:
        into.assemble(PETSc.Mat.AssemblyType.FLUSH)
    into.assemble()
    return into


def assemble_vector(form: Any, constraint: Any) -> PETSc.Vec:
    if not _aborts_in_assembly(constraint):
        return dolfinx_mpc.assemble_vector(form, constraint)
    return dolfinx.la.create_petsc_vector(constraint.function_space.dofmap.index_map, 1)


def _aborts_in_assembly(constraint: Any) -> bool:
    """dolfinx_mpc 0.5 reads cell 0 even on a rank with no cells. Such a rank has nothing to add,
    and only joins the collective calls."""
    return _OLD and constraint.function_space.dofmap.list.num_nodes == 0


def fill_slaves(constraint: Any, function: Any) -> None:
    """Give each slave its master's value, and each ghost its owner's."""
    function.x.scatter_forward()
    target = function.vector if _OLD else function
    constraint.homogenize(target)
    constraint.backsubstitution(target)


def option_was_used(name: str) -> bool:
    """Whether PETSc has read the option `name`, given without its dash."""
    options = PETSc.Options()
    if hasattr(options, "used"):
        return bool(options.used(name))
    used = ctypes.c_int()
    ctypes.CDLL(PETSc.__file__).PetscOptionsUsed(None, name.encode(), ctypes.byref(used))
    return bool(used.value)
