"""The algebra of sparse matrices, whose vector is that of the `Unknowns`.

The constant part of a step is reduced by blocks, and what remains is factorized once.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import cache, cached_property
from itertools import product
from typing import Any

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from ..physics.equation import Equation
from ..space.space import Space
from . import elimination
from .algebra import Algebra, Operator, Values
from .blocks import Block, products
from .elimination import Entry, Restricted
from .factorization import lasting_solver, mass_solver

# From here on, factors of the mass matrix are not worth their memory. With several ranks that is
# much sooner, since each would apply the whole of them.
_MANY_NODES = 150_000


class SparseAlgebra(Algebra):
    iteration_cost = 30.0

    def __init__(
        self, space: Space, equation: Equation, mass: list[Block], constraints: list[Block]
    ) -> None:
        super().__init__(space, equation, mass, constraints)
        self.shape = (self.unknowns.size,)
        self.rows = {name: self.unknowns.slices[name] for name in equation.carried}
        self._constraints, self._is_zero = self.operator(constraints), cache(self._vanishes)

    def vector(self, values: Values) -> np.ndarray:
        return self.unknowns.fit(values)

    def complete(self, values: Values, given: np.ndarray | None = None) -> np.ndarray:
        fitted = self.unknowns.with_given(self.vector(values), given)
        return self.project(products(self.mass, self._fields(fitted)), given)

    def values(self, vector: np.ndarray, name: str) -> np.ndarray:
        return self.unknowns.values(vector, name)

    def add_nodal(self, name: str, load: np.ndarray, scale: float, into: np.ndarray) -> None:
        self.unknowns.add_load(name, load, scale, into)

    def operator(self, blocks: Sequence[Block]) -> Operator:
        def multiply(vector: np.ndarray, scale: float, into: np.ndarray) -> None:
            for row, load in products(blocks, self._fields(vector)).items():
                self.add_nodal(row, load, scale, into)

        return multiply

    def quadratic(self, blocks: Sequence[Block]) -> Callable[[np.ndarray], float]:
        def evaluate(vector: np.ndarray) -> float:
            field = self._fields(vector)
            return sum(field(row) @ load for row, load in products(blocks, field).items())

        return evaluate

    def inverse(self, coupling: np.ndarray, blocks: Sequence[Block]) -> "_Inverse":
        if not blocks and np.array_equal(coupling, [[1]]):
            return self._of_mass
        return _Inverse(self, self.entries(coupling, blocks))

    def add_constraints(self, vector: np.ndarray, into: np.ndarray) -> None:
        self._constraints(vector, 1.0, into)
        self.add_given(vector[self.unknowns.given], 1.0, into)

    def add_given(self, given: np.ndarray | None, scale: float, into: np.ndarray) -> None:
        self.unknowns.add_given(given, scale, into)

    def release(self) -> None:
        if "_of_mass" in vars(self):
            self._of_mass.destroy()

    def entries(self, coupling: np.ndarray, blocks: Sequence[Block]) -> elimination.Rows:
        """Of what `inverse` inverts, with a row and a column for each (stage, family)."""
        addends, unknowns = defaultdict(list), self.unknowns
        for (i, j), weight in np.ndenumerate(coupling):
            factors = [(b, weight) for b in self.mass]
            if i == j:
                factors += [(b, -1.0) for b in blocks] + [(b, 1.0) for b in self.constraints]
            for b, factor in factors:
                for test, trial in product(unknowns.test[b.row], unknowns.trial[b.column]):
                    part = Restricted(test.expansion, b.matrix, trial.expansion)
                    place = (i, test.family), (j, trial.family), part
                    addends[place].append(test.weight * factor * b.scale)
        rows: elimination.Rows = {}
        for (row, column, part), weights in addends.items():
            if math.fsum(weights) and not self._is_zero(part):  # Each entry ties families together.
                rows.setdefault(row, {}).setdefault(column, {})[part] = math.fsum(weights)
        return rows

    @cached_property
    def _of_mass(self) -> "_Inverse":
        return _Inverse(self, self.entries(np.ones((1, 1)), []))

    def _fields(self, vector: np.ndarray) -> Callable[[str], np.ndarray]:
        return cache(lambda name: self.values(vector, name))

    def _vanishes(self, part: Restricted) -> bool:
        """As a wall's own matrix does in the rows off that wall."""
        if part.test.nodes.on is None and part.trial.nodes.on is None:
            return False
        load, arbitrary = np.zeros(self.space.size), 1 + np.arange(part.trial.size) * np.pi % 1
        part.matrix.add_product(part.trial.expand(arbitrary), 1.0, load)
        inside, anywhere = (np.abs(a).max(initial=0) for a in (part.test.restrict(load), load))
        inside, anywhere = self.space.largest(inside, anywhere)
        return bool(inside <= 1e-14 * anywhere)


class _Inverse:
    """The factors are made at the first solve."""

    def __init__(self, algebra: SparseAlgebra, rows: elimination.Rows) -> None:
        self._algebra, self._plan = algebra, elimination.plan(rows)
        self._solvers: dict[Any, _Solver] = {}
        self._owned = ExitStack()

    def solve(self, loads: np.ndarray, into: np.ndarray) -> None:
        slices, size = self._algebra.unknowns.slices, self._algebra.space.size
        into[:] = loads
        at = {(i, name): into[i, part] for i in range(len(into)) for name, part in slices.items()}
        for row, test, pivot, pivot_test, ratio in self._plan.updates:
            at[row] -= ratio * test.restrict(pivot_test.expand(at[pivot]))
        for group in self._plan.groups:
            for row, entries in ((row, self._plan.rows[row]) for row in group):
                known: dict[Any, np.ndarray] = defaultdict(lambda: np.zeros(size))
                for column in (column for column in entries if column not in group):
                    for (test, matrix, trial), weight in entries[column].items():
                        matrix.add_product(trial.expand(at[column]), weight, known[test])
                for test, load in known.items():
                    at[row] -= test.restrict(load)
            self._solver(group).solve([at[row] for row in group])

    def destroy(self) -> None:
        self._solvers.clear()
        self._owned.close()

    def _solver(self, group: list[Any]) -> "_Solver":
        """Groups with the same matrix, as tracers have, share its factors."""
        entries = [[self._plan.rows[row].get(column, {}) for column in group] for row in group]
        key = tuple(tuple(entry.items()) for row in entries for entry in row)
        if key not in self._solvers:
            self._solvers[key] = _Solver(self._algebra, entries, self._owned)
        return self._solvers[key]


class _Solver:
    """For a group of families. `owned` frees it."""

    def __init__(
        self, algebra: SparseAlgebra, entries: list[list[Entry]], owned: ExitStack
    ) -> None:
        space, parts = algebra.space, [part for row in entries for entry in row for part in entry]
        expansions = {expansion for part in parts for expansion in (part.test, part.trial)}
        is_nodal = all(expansion.is_nodal for expansion in expansions)
        self._is_interleaved = is_nodal and len(expansions) == 1
        blocks = [[_summed(entry) if entry else None for entry in row] for row in entries]
        matrix = (_interleaved if self._is_interleaved else _joined)(space, blocks)
        # A unit diagonal, because PETSc takes any pivot below 1e-14 for zero.
        self._found, self._load = matrix.createVecs()
        matrix.getDiagonal(self._load)
        diagonal = np.abs(self._load.array_r)
        self._weights = self._load.array[:] = np.where(diagonal, diagonal, 1) ** -0.5
        matrix.diagonalScale(self._load, self._load)
        is_mass = [part.matrix for part in parts] == [algebra.mass[0].matrix]
        if is_mass and self._is_interleaved and space.count * space.comm.size**2 > _MANY_NODES:
            self._ksp = mass_solver(matrix)
        else:
            self._ksp = lasting_solver(
                matrix, not is_nodal, may_need_pivots=not self._is_interleaved
            )
        for petsc_object in (self._ksp, matrix, self._found, self._load):
            owned.callback(petsc_object.destroy)

    def solve(self, loads: list[np.ndarray]) -> None:
        """Each family's load becomes its unknowns."""
        joined = np.column_stack(loads).ravel() if self._is_interleaved else np.concatenate(loads)
        np.multiply(joined, self._weights, out=self._load.array)
        self._ksp.solve(self._load, self._found)
        found, start = self._found.array_r * self._weights, 0
        for index, load in enumerate(loads):
            is_spread = self._is_interleaved
            load[:] = found[index :: len(loads)] if is_spread else found[start : start + len(load)]
            start += len(load)


def _summed(entry: Entry) -> PETSc.Mat:
    total = None
    for (test, matrix, trial), weight in entry.items():
        right = matrix.petsc.matMult(trial.petsc)
        transposed = test.petsc.transpose(PETSc.Mat())
        whole = transposed.matMult(right)
        part = whole.copy()  # A product keeps its factors alive.
        part.scale(weight)
        spent = [right, transposed, whole]
        if total is None:
            total = part
        else:
            total.axpy(1.0, part)
            spent.append(part)
        for petsc_object in spent:
            petsc_object.destroy()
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
