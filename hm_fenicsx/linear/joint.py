"""A group of families as one PETSc matrix, for when scalar factors cannot solve it."""

from contextlib import ExitStack
from typing import Any

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from ..space.space import Space
from .elimination import Entry
from .factorization import lasting_solver
from .products import Reduced


class JointSolver:
    """`owned` frees it."""

    def __init__(
        self,
        space: Space,
        entries: list[list[Entry]],
        where: list[np.ndarray],
        reduced: Reduced,
        owned: ExitStack,
    ) -> None:
        parts = [part for row in entries for entry in row for part in entry]
        expansions = {expansion for part in parts for expansion in (part.test, part.trial)}
        is_nodal = all(expansion.is_nodal for expansion in expansions)
        is_interleaved = is_nodal and len(expansions) == 1
        self._where = np.column_stack(where).ravel() if is_interleaved else np.concatenate(where)
        blocks = [[_summed(entry, reduced) if entry else None for entry in row] for row in entries]
        matrix = (_interleaved if is_interleaved else _joined)(space, blocks)
        # A unit diagonal, because PETSc takes any pivot below 1e-14 for zero.
        self._found, self._load = matrix.createVecs()
        matrix.getDiagonal(self._load)
        diagonal = np.abs(self._load.array_r)
        self._weights = self._load.array[:] = np.where(diagonal, diagonal, 1) ** -0.5
        matrix.diagonalScale(self._load, self._load)
        self._ksp = lasting_solver(matrix, not is_nodal, may_need_pivots=not is_interleaved)
        for petsc_object in (self._ksp, matrix, self._found, self._load):
            owned.callback(petsc_object.destroy)

    def solve(self, vector: np.ndarray) -> None:
        """The group's loads in this vector become its unknowns."""
        np.multiply(vector[self._where], self._weights, out=self._load.array)
        self._ksp.solve(self._load, self._found)
        vector[self._where] = self._found.array_r * self._weights


def _summed(entry: Entry, reduced: Reduced) -> PETSc.Mat:
    (first, weight), *rest = entry.items()
    total = reduced(first).petsc.copy()
    total.scale(weight)
    for part, weight in rest:
        total.axpy(weight, reduced(part).petsc)
    return total


def _joined(space: Space, blocks: list[list[Any]]) -> PETSc.Mat:
    """One matrix with each rank's families in turn. It uses up `blocks`."""
    nest = PETSc.Mat().createNest(blocks, comm=space.comm)
    joined = nest.convert("aij", PETSc.Mat())
    for spent in (nest, *(block for row in blocks for block in row if block is not None)):
        spent.destroy()
    # A floating wall with no slip has no diagonal entry, and the factors need its place.
    joined.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
    joined.setDiagonal(zeros := joined.createVecRight(), PETSc.InsertMode.ADD)
    zeros.destroy()
    return joined


def _interleaved(space: Space, blocks: list[list[Any]]) -> PETSc.Mat:
    """One matrix with each node's unknowns side by side. It uses up `blocks`.

    What couples two nodes is stored as one small dense matrix, which the factors would fill in
    anyway. So they are made three times as fast, and applied twice as fast.
    """
    count, parts = len(blocks), []
    if count == 1:
        return blocks[0][0]
    for i, j in np.ndindex(count, count):
        if blocks[i][j] is not None:
            starts, columns, entries = blocks[i][j].getValuesCSR()
            size, total = blocks[i][j].getSizes()[0]
            blocks[i][j].destroy()
            rows = np.repeat(np.arange(size), np.diff(starts))
            parts.append((entries, count * rows + i, count * columns + j))
    entries, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    joined = sparse.csr_matrix((entries, (rows, columns)), (count * size, count * total))
    joined = joined.tobsr((count, count))
    joined.sort_indices()
    starts, columns = joined.indptr.astype(PETSc.IntType), joined.indices.astype(PETSc.IntType)
    csr, sizes = (starts, columns, joined.data.ravel()), ((count * size, None),) * 2
    return PETSc.Mat().createBAIJ(sizes, count, csr=csr, comm=space.comm)
