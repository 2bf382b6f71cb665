"""The algebra of a domain with walls. A vector holds every field's nodal values.

The constant part of a step is reduced by blocks, and what remains is factorized once. A field that
vanishes at the walls is zero there, and a mean is held at its representative nodes alone.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from functools import cached_property
from typing import Any

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from ..physics.equation import Field
from ..space.space import Space
from ..space.walled import SparseMatrix
from . import elimination
from .algebra import Algebra, Operator, State
from .blocks import Block
from .factorization import lasting_solver, mass_solver

# From here on, factors of the mass matrix are not worth their memory. With several ranks that is
# much sooner, since each would apply the whole of them.
_MANY_NODES = 150_000


class SparseAlgebra(Algebra):
    iteration_cost = 30.0

    def __init__(
        self, space: Space, fields: Sequence[Field], storage: list[Block], constraints: list[Block]
    ) -> None:
        super().__init__(space, fields, storage, constraints)
        self.held, self.width = list(self.fields), space.size
        self.supports = {field.name: _Support(space, field) for field in fields}
        self._constraints = self.operator(constraints)

    def vector(self, values: Mapping[str, np.ndarray] | State) -> np.ndarray:
        return np.array([values[name] * self.supports[name].is_free for name in self.held])

    def complete(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
        loads = {name: np.zeros(self.width) for name in self.evolving}
        for block in self.storage:
            given = values[block.row] * self.supports[block.row].is_free
            block.matrix.add_product(given, block.scale, loads[block.row])
        return self.project(loads)

    def values(self, vector: np.ndarray, name: str) -> np.ndarray:
        return self._nodal(vector, name).copy()

    def add_nodal(self, name: str, load: np.ndarray, scale: float, into: np.ndarray) -> None:
        into[self.held.index(name)] += scale * self.supports[name].restrict(load)

    def operator(self, blocks: Sequence[Block]) -> Operator:
        def multiply(vector: np.ndarray, scale: float, into: np.ndarray) -> None:
            for row, load in self._products(blocks, vector, scale).items():
                into[self.held.index(row)] += self.supports[row].restrict(load)

        return multiply

    def quadratic(self, blocks: Sequence[Block]) -> Callable[[np.ndarray], float]:
        return lambda vector: sum(
            self._nodal(vector, row) @ load for row, load in self._products(blocks, vector).items()
        )

    def inverse(self, coupling: np.ndarray, blocks: Sequence[Block]) -> "_Inverse":
        if not blocks and np.array_equal(coupling, [[1]]):
            return self._of_storage
        return _Inverse(self, coupling, blocks)

    def add_constraints(self, vector: np.ndarray, into: np.ndarray) -> None:
        self._constraints(vector, 1.0, into)

    def release(self) -> None:
        if "_of_storage" in vars(self):
            self._of_storage.destroy()

    @cached_property
    def _of_storage(self) -> "_Inverse":
        return _Inverse(self, np.ones((1, 1)), [])

    def _nodal(self, vector: np.ndarray, name: str) -> np.ndarray:
        return self.supports[name].expand(vector[self.held.index(name)])

    def _products(
        self, blocks: Sequence[Block], vector: np.ndarray, scale: float = 1.0
    ) -> dict[str, np.ndarray]:
        """By row. Blocks that share a matrix share one product."""
        inputs: dict[tuple[str, Any], tuple[np.ndarray, float]] = {}
        for block in blocks:
            values = self._nodal(vector, block.column)
            if (key := (block.row, block.matrix)) in inputs:
                others, weight = inputs[key]
                inputs[key] = weight * others + block.scale * values, 1.0
            else:
                inputs[key] = values, block.scale
        loads = {row: np.zeros(self.width) for row, _ in inputs}
        for (row, matrix), (values, weight) in inputs.items():
            matrix.add_product(values, scale * weight, loads[row])
        return loads


class _Support:
    """Which of a field's nodal values are unknowns, and the matrix E that gives the others."""

    def __init__(self, space: Space, field: Field) -> None:
        self._space, self.is_mean = space, field.varies_along != "xy"
        self._vanishes_at_walls = field.vanishes_at_walls
        self.kind = field.varies_along, field.vanishes_at_walls
        positions = space.positions
        self._sources = space.representative(positions, field.varies_along)
        self._is_open = ~(field.vanishes_at_walls & space.is_on_wall(positions))
        self.is_free = (self._is_open & (self._sources == positions)).astype(float)

    def expand(self, unknowns: np.ndarray) -> np.ndarray:
        """E times the unknowns."""
        return self._apply(self._spread[0], unknowns) if self.is_mean else unknowns

    def restrict(self, load: np.ndarray) -> np.ndarray:
        """Eᵀ times a load, which may be the load itself."""
        if self.is_mean:
            return self._apply(self._spread[1], load)
        return load * self.is_free if self._vanishes_at_walls else load

    def restricted(self, matrix: PETSc.Mat, columns: "_Support") -> PETSc.Mat:
        """Eᵀ `matrix` E, each with its own field's E. It uses up `matrix`."""
        masks = [matrix.createVecRight(), matrix.createVecRight()]
        masks[0].array[:], masks[1].array[:] = self._is_open, columns._is_open
        matrix.diagonalScale(*masks)
        spent = list(masks)
        if columns.is_mean:
            spent.append(matrix)
            matrix = matrix.matMult(columns._spread[0].petsc)
        if self.is_mean:
            spent.append(matrix)
            matrix = self._spread[1].petsc.matMult(matrix)
        for petsc_object in spent:
            petsc_object.destroy()
        return matrix

    @cached_property
    def _spread(self) -> tuple[SparseMatrix, SparseMatrix]:
        matrix = _one_a_row(self._space, self._sources, np.ones(self._space.size))
        transposed = matrix.transpose(PETSc.Mat())
        return SparseMatrix(self._space, matrix), SparseMatrix(self._space, transposed)

    def _apply(self, matrix: SparseMatrix, values: np.ndarray) -> np.ndarray:
        product = np.zeros(len(values))
        matrix.add_product(values, 1.0, product)
        return product


class _Inverse:
    """Its unknowns are (stage, field). The factors are made at the first solve."""

    def __init__(
        self, algebra: SparseAlgebra, coupling: np.ndarray, blocks: Sequence[Block]
    ) -> None:
        self._algebra, self._supports = algebra, algebra.supports
        rows: elimination.Rows = {}
        for (i, j), weight in np.ndenumerate(coupling):
            parts = [(b, weight) for b in algebra.storage]
            if i == j:
                parts += [(b, -1.0) for b in blocks] + [(b, 1.0) for b in algebra.constraints]
            for b, factor in parts:
                elimination.add(rows, (i, b.row), (j, b.column), b.matrix, factor * b.scale)
        self._plan = elimination.plan(rows, self._can_combine)
        self._solvers: dict[Any, tuple[PETSc.KSP, np.ndarray, PETSc.Vec, PETSc.Vec]] = {}
        self._owned = ExitStack()

    def solve(self, loads: np.ndarray, into: np.ndarray) -> None:
        place = {key: (key[0], self._algebra.held.index(key[1])) for key in self._plan.rows}
        into[:] = loads
        for row, pivot, ratio in self._plan.updates:
            into[place[row]] -= ratio * self._supports[row[1]].restrict(into[place[pivot]])
        for group in self._plan.groups:
            ksp, weights, load, found = self._solver(group)
            right = load.array.reshape(-1, len(group)).T
            for row, target in zip(group, right, strict=True):
                known = np.zeros(self._algebra.width)
                for column, entry in self._plan.rows[row].items():
                    if column not in group:
                        values = self._supports[column[1]].expand(into[place[column]])
                        for matrix, weight in entry.items():
                            matrix.add_product(values, weight, known)
                target[:] = into[place[row]] - self._supports[row[1]].restrict(known)
            right *= weights
            ksp.solve(load, found)
            solved = found.array_r.reshape(-1, len(group)).T * weights
            for row, values in zip(group, solved, strict=True):
                into[place[row]] = values

    def destroy(self) -> None:
        self._solvers.clear()
        self._owned.close()

    def _can_combine(self, row: Any, pivot: Any) -> bool:
        inner, outer = self._algebra.fields[row[1]], self._algebra.fields[pivot[1]]
        return outer.varies_along == "xy" and inner.vanishes_at_walls >= outer.vanishes_at_walls

    def _solver(self, group: list[Any]) -> tuple[PETSc.KSP, np.ndarray, PETSc.Vec, PETSc.Vec]:
        """Groups with the same matrix, as tracers have, share its factors."""
        entries = [[self._plan.rows[row].get(column, {}) for column in group] for row in group]
        kinds = [self._supports[name].kind for _, name in group]
        key = (*kinds, *(tuple(entry.items()) for row in entries for entry in row))
        if key not in self._solvers:
            has_mean = any(self._supports[name].is_mean for _, name in group)
            matrix = _interleaved(self._algebra.space, self._blocks(group, entries), has_mean)
            # A unit diagonal, because PETSc takes any pivot below 1e-14 for zero.
            found, load = matrix.createVecs()
            matrix.getDiagonal(load)
            weights = load.array[:] = np.abs(load.array_r) ** -0.5
            matrix.diagonalScale(load, load)
            is_mass = len(group) == 1 and list(entries[0][0]) == [self._algebra.storage[0].matrix]
            is_large = self._algebra.space.count * matrix.comm.size**2 > _MANY_NODES
            ksp = mass_solver(matrix) if is_mass and is_large else lasting_solver(matrix, has_mean)
            for petsc_object in (ksp, matrix, found, load):
                self._owned.callback(petsc_object.destroy)
            self._solvers[key] = ksp, weights.reshape(-1, len(group)).T, load, found
        return self._solvers[key]

    def _blocks(self, group: list[Any], entries: list[list[elimination.Entry]]) -> list[list[Any]]:
        space, supports = self._algebra.space, [self._supports[name] for _, name in group]
        blocks: list[list[Any]] = [[None] * len(group) for _ in group]
        for i, j in np.ndindex(len(group), len(group)):
            if not entries[i][j]:
                continue
            (first, weight), *rest = entries[i][j].items()
            total = first.petsc.copy()
            total.scale(weight)
            for matrix, weight in rest:
                total.axpy(weight, matrix.petsc)
            blocks[i][j] = supports[i].restricted(total, supports[j])
            if i == j:
                fixed = _one_a_row(space, space.positions, 1 - supports[i].is_free)
                blocks[i][j].axpy(1.0, fixed)
                fixed.destroy()
        return blocks


def _interleaved(space: Space, blocks: list[list[Any]], has_mean: bool) -> PETSc.Mat:
    """One matrix with each node's unknowns side by side. It uses up `blocks`.

    What couples two nodes is stored as one small dense matrix, which the factors would fill in
    anyway. So they are made three times as fast, and applied twice as fast. That does not pay with
    a mean, which has no unknown at most nodes.
    """
    count, parts = len(blocks), []
    if count == 1:
        return blocks[0][0]
    for i, j in np.ndindex(count, count):
        if blocks[i][j] is not None:
            starts, columns, entries = blocks[i][j].getValuesCSR()
            blocks[i][j].destroy()
            rows = np.repeat(np.arange(space.size), np.diff(starts))
            parts.append((entries, count * rows + i, count * columns + j))
    entries, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    joined = sparse.csr_matrix(
        (entries, (rows, columns)), (count * space.size, count * space.count)
    )
    if not has_mean:
        joined = joined.tobsr((count, count))
    joined.sort_indices()
    starts, columns = joined.indptr.astype(PETSc.IntType), joined.indices.astype(PETSc.IntType)
    csr, sizes = (starts, columns, joined.data.ravel()), ((count * space.size, None),) * 2
    if has_mean:
        return PETSc.Mat().createAIJ(sizes, csr=csr, comm=space.comm)
    return PETSc.Mat().createBAIJ(sizes, count, csr=csr, comm=space.comm)


def _one_a_row(space: Space, columns: np.ndarray, entries: np.ndarray) -> PETSc.Mat:
    starts, sizes = np.arange(space.size + 1, dtype=PETSc.IntType), (space.size, None)
    csr = (starts, columns.astype(PETSc.IntType), entries)
    return PETSc.Mat().createAIJ((sizes, sizes), csr=csr, comm=space.comm)
