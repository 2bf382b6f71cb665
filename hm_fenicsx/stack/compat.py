"""Every difference between the supported releases, DOLFINx 0.5 to 0.11.

docs/install.md says which are tested. What is here for 0.6 and 0.10 has never been run.
"""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import basix
import dolfinx
import dolfinx.jit
import dolfinx_mpc
import numpy as np
import ufl
from dolfinx import fem
from mpi4py import MPI
from petsc4py import PETSc

RELEASE = tuple(int(part) for part in dolfinx.__version__.split(".")[:2])
_EQUISPACED = basix.LagrangeVariant.equispaced

if RELEASE < (0, 7):
    import basix.ufl_wrapper
else:
    import basix.ufl


def lagrange(degree: int, fields: int = 1) -> Any:
    """Continuous elements with equispaced nodes, mixed when there are several fields."""
    if RELEASE < (0, 7):
        element = basix.ufl_wrapper.create_element("Lagrange", "triangle", degree, _EQUISPACED)
        return element if fields == 1 else ufl.MixedElement([element] * fields)
    element = basix.ufl.element("Lagrange", "triangle", degree, lagrange_variant=_EQUISPACED)
    return element if fields == 1 else basix.ufl.mixed_element([element] * fields)


def drawable_lagrange(degree: int) -> Any:
    """The same scalar element. Before 0.7, `dolfinx.plot` knows it only by UFL's name."""
    if RELEASE < (0, 7):
        return ufl.FiniteElement("Lagrange", "triangle", degree, variant="equispaced")
    return lagrange(degree)


def create_mesh(
    comm: MPI.Comm, cells: np.ndarray, points: np.ndarray, degree: int, destinations: np.ndarray
) -> Any:
    """A mesh of triangles with no ghost cells, shared out as `destinations` says.

    `cells` holds global point numbers, for the equispaced nodes of `degree` in Basix's order. The
    ranks' `cells` and `points` each count as one list, in rank order, and any rank's may be empty.

    `destinations[cell]` is the cell's owner, then the other ranks that share an edge with it, or
    -1. 0.5 finds shared vertices only through those, and without them silently leaves the mesh in
    pieces.
    """
    cells = np.ascontiguousarray(cells, np.int64).reshape(-1, (degree + 1) * (degree + 2) // 2)
    points = np.ascontiguousarray(points, np.float64).reshape(-1, 2)
    ranks = np.array(destinations[:, : None if RELEASE < (0, 6) else 1], dtype=np.int32)
    for column in range(1, ranks.shape[1]):  # A rank named twice would get the cell twice.
        ranks[(ranks[:, :column] == ranks[:, [column]]).any(axis=1), column] = -1

    def partition(*_: Any) -> Any:
        offsets = np.concatenate([[0], np.cumsum((ranks >= 0).sum(axis=1))]).astype(np.int32)
        return dolfinx.cpp.graph.AdjacencyList_int32(ranks[ranks >= 0], offsets)

    geometry = ufl.Mesh(_coordinate_element(degree))
    if RELEASE < (0, 6):
        ghosts = dolfinx.mesh.GhostMode.none
        return dolfinx.mesh.create_mesh(comm, cells, points, geometry, ghosts, partition)
    if RELEASE < (0, 8):
        return dolfinx.mesh.create_mesh(comm, cells, points, geometry, partition)
    # 0.10 swaps x and e.
    return dolfinx.mesh.create_mesh(comm, cells, x=points, e=geometry, partitioner=partition)


def _coordinate_element(degree: int) -> Any:
    if RELEASE < (0, 6):
        # FFCx takes no Basix element here. It would add the variant, but only on the rank that
        # compiles, whose forms would then have other signatures.
        return ufl.VectorElement("Lagrange", "triangle", degree, variant="equispaced")
    if RELEASE < (0, 7):
        return basix.ufl_wrapper.create_vector_element("Lagrange", "triangle", degree, _EQUISPACED)
    return basix.ufl.element(
        "Lagrange", "triangle", degree, lagrange_variant=_EQUISPACED, shape=(2,)
    )


def original_cells(mesh: Any) -> np.ndarray:
    """The number that each of this rank's cells had in the input of `create_mesh`."""
    count = mesh.topology.index_map(2).size_local
    return np.array(mesh.topology.original_cell_index[:count], dtype=np.int64)


def function_space(mesh: Any, element: Any, cache: Path) -> Any:
    if RELEASE >= (0, 9):
        return fem.functionspace(mesh, element)
    create = fem.FunctionSpace if RELEASE < (0, 7) else fem.functionspace
    return create(mesh, element, **_jit_settings(cache))  # Elements are compiled too.


def form(expression: ufl.Form, cache: Path) -> Any:
    return fem.form(expression, **_jit_settings(cache))


def evaluate(expression: Any, mesh: Any, cells: np.ndarray, points: np.ndarray, cache: Path) -> Any:
    """A UFL vector at the reference cell's `points`, as [cell, point, component]."""
    compiled = fem.Expression(expression, points, **_jit_settings(cache))
    found = compiled.eval(*[mesh] * (RELEASE >= (0, 7)), cells) if len(cells) else np.empty(0)
    return found.reshape(len(cells), len(points), len(expression))


@contextmanager
def compiler_through(share: Callable[[MPI.Comm, Callable[[], Any]], Any]) -> Iterator[None]:
    """Let `share(comm, compile)` decide when each rank compiles, in place of DOLFINx.

    Each release has its own exchange between the ranks for that. None covers an error that is not
    an Exception, and only the newest cover one on a rank other than 0.
    """
    collective = dolfinx.jit.ffcx_jit

    def shared(comm: MPI.Comm, *arguments: Any, **options: Any) -> Any:
        return share(comm, partial(collective, MPI.COMM_SELF, *arguments, **options))

    dolfinx.jit.ffcx_jit = shared
    try:
        yield
    finally:
        dolfinx.jit.ffcx_jit = collective


def _jit_settings(cache: Path) -> dict[str, Any]:
    # The timeout is for another job that is compiling the same form. FFCx's own is 10 s.
    return {
        "jit_params" if RELEASE < (0, 6) else "jit_options": {"cache_dir": cache, "timeout": 300}
    }


def cell_dofs(space: Any) -> np.ndarray:
    """The local degrees of freedom of every cell, flat."""
    return space.dofmap.list.array if RELEASE < (0, 7) else space.dofmap.list.ravel()


def cell_facets(mesh: Any) -> np.ndarray:
    """[cell, edge]: the local number of the facet opposite each vertex."""
    mesh.topology.create_connectivity(1, 2)
    mesh.topology.create_connectivity(2, 1)
    return mesh.topology.connectivity(2, 1).array.reshape(-1, 3)


def facet_tags(mesh: Any, facets: np.ndarray, numbers: np.ndarray) -> Any:
    return dolfinx.mesh.meshtags(mesh, 1, facets.astype(np.int32), numbers.astype(np.int32))


def assemble_matrix(form: Any, constraint: Any, into: Any) -> PETSc.Mat:
    if into is None:
        compiled = getattr(form, "_cpp_object", form)
        into = dolfinx_mpc.cpp.mpc.create_matrix(compiled, *[constraint._cpp_object] * 2)
        # For a form on the walls alone, dolfinx_mpc's pattern misses a few entries of masters.
        into.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
    if not _aborts_in_assembly(constraint):
        return dolfinx_mpc.assemble_matrix(form, constraint, diagval=0.0, A=into)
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
    return RELEASE < (0, 7) and constraint.function_space.dofmap.list.num_nodes == 0


def fill_slaves(constraint: Any, function: Any) -> None:
    """Give each slave its master's value, and each ghost its owner's."""
    function.x.scatter_forward()
    if RELEASE < (0, 7):
        # The public methods take `function.vector`, which never gives back its communicator.
        constraint._cpp_object.homogenize(function.x.array)
        constraint._cpp_object.backsubstitution(function.x.array)
        function.x.scatter_forward()
    else:
        constraint.homogenize(function)
        constraint.backsubstitution(function)


def option_was_used(name: str) -> bool:
    """Whether PETSc has read the option `name`, given without its dash."""
    options = PETSc.Options()
    if hasattr(options, "used"):
        return bool(options.used(name))
    used = ctypes.c_int()
    ctypes.CDLL(PETSc.__file__).PetscOptionsUsed(None, name.encode(), ctypes.byref(used))
    return bool(used.value)
