"""A program for test_compat.py: meshes of a bent square, given on rank 0 and shared out."""

import basix
import numpy as np
import ufl
from dolfinx import fem
from mpi4py import MPI

from hm_fenicsx.stack import compat
from hm_fenicsx.stack.jit import compile_form, compiling

comm = MPI.COMM_WORLD
SIDE = 3


def bent_square(degree):
    """The unit square with y stretched by 1 + x^(degree - 1), which the cells hold exactly."""
    reference = basix.create_element(
        basix.ElementFamily.P, basix.CellType.triangle, degree, basix.LagrangeVariant.equispaced
    ).points
    halves = np.array([[[0, 0], [1, 0], [1, 1]], [[0, 0], [1, 1], [0, 1]]])
    corners = np.concatenate([halves + corner for corner in np.ndindex(SIDE, SIDE)])
    nodes = corners[:, :1] + reference @ (corners[:, 1:] - corners[:, :1])
    lattice, cells = np.unique(np.rint(degree * nodes).reshape(-1, 2), axis=0, return_inverse=True)
    x, y = lattice.T / (degree * SIDE)
    return cells.reshape(len(corners), -1), np.column_stack([x, y * (1 + x ** (degree - 1))])


def check(degree, owners):
    cells, points = bent_square(degree)
    destinations = np.full((len(cells), 4), -1, dtype=np.int32)
    for cell, vertices in enumerate(cells[:, :3]):
        across = owners[np.isin(cells[:, :3], vertices).sum(axis=1) == 2]
        destinations[cell, : 1 + len(across)] = owners[cell], *across
    given = slice(None if comm.rank == 0 else 0)
    with compiling(comm) as cache:
        mesh = compat.create_mesh(comm, cells[given], points[given], degree, destinations[given])
        space = compat.function_space(mesh, compat.lagrange(degree), cache)

    original = compat.original_cells(mesh)
    assert sorted(original) == np.flatnonzero(owners == comm.rank).tolist()
    assert space.dofmap.index_map.size_global == len(points), "The mesh is in pieces."
    found = space.tabulate_dof_coordinates()[compat.cell_dofs(space), :2]
    assert np.allclose(found, points[cells[original].ravel()], rtol=0, atol=1e-13)
    area = fem.assemble_scalar(compile_form(1 * ufl.dx(mesh, degree=4), comm))
    assert abs(comm.allreduce(area) - (1 + 1 / degree)) < 1e-13


numbers = np.arange(2 * SIDE**2)
for degree in (1, 2, 3):
    check(degree, np.random.default_rng(degree).integers(comm.size, size=len(numbers)))
    check(degree, np.full_like(numbers, comm.size - 1))
    check(degree, np.where(numbers < 7, 0, comm.size - 1))
