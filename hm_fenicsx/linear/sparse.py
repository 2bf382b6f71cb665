"""The algebra of sparse matrices, whose vector is that of the `Unknowns`.

The constant part of a step is reduced by blocks, and what remains is factorized once.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from functools import cache, cached_property, partial
from itertools import product
from typing import Any

import numpy as np

from ..physics.equation import Equation
from ..space.space import Space
from ..space.unknowns import Addend
from . import elimination
from .algebra import Algebra, Inverse, Operator, Values
from .blocks import Assembler, Block, products, scaled
from .elimination import Restricted
from .joint import JointSolver
from .pencil import PencilSolver
from .pencil_groups import Pencils
from .products import Products, reduce

_MILD = 0.25  # The most that blocks may add to a stage. That is a fifth of what imex is stable for.
_POWERS = 6


class SparseAlgebra(Algebra):
    iteration_cost = 30.0

    def __init__(
        self,
        space: Space,
        equation: Equation,
        mass: list[Block],
        constraints: list[Block],
        assembler: Assembler,
    ) -> None:
        super().__init__(space, equation, mass, constraints)
        self.pencils = Pencils(space, assembler.mass, assembler.stiffness)
        self.shape = (self.unknowns.size,)
        self.rows = {name: self.unknowns.slices[name] for name in equation.carried}
        self.reduced, self._is_zero = cache(partial(reduce, space)), cache(self._vanishes)

    def vector(self, values: Values) -> np.ndarray:
        return self.unknowns.fit(values)

    def complete(self, values: Values, given: np.ndarray | None = None) -> np.ndarray:
        fitted = self.unknowns.with_given(self.vector(values), given)
        loads = products(self.mass, lambda name: self.values(fitted, name))
        return self.project(loads, given)

    def values(self, vector: np.ndarray, name: str) -> np.ndarray:
        return self.unknowns.values(vector, name)

    def add_nodal(self, name: str, load: np.ndarray, scale: float, into: np.ndarray) -> None:
        self.unknowns.add_load(name, load, scale, into)

    def operator(self, blocks: Sequence[Block]) -> Operator:
        found = Products(self._between(self.unknowns.test, [(0, 0, blocks)]), self.reduced)
        return lambda vector, scale, into: found.add(
            self.parts([vector]), scale, self.parts([into])
        )

    def quadratic(self, blocks: Sequence[Block]) -> Callable[[np.ndarray], float]:
        found = Products(self._between(self.unknowns.trial, [(0, 0, blocks)]), self.reduced)
        return lambda vector: found.quadratic(self.parts([vector]))

    def inverse(self, coupling: np.ndarray, blocks: Sequence[Block]) -> "_Inverse":
        if not blocks and np.array_equal(coupling, [[1]]):
            return self._of_mass
        return self._inverse(coupling, blocks)

    def split(self, coupling: np.ndarray, blocks: Sequence[Block]) -> tuple[Inverse, list[Block]]:
        """Without blocks such as a drive's, only M and A are left, and scalar factors will do."""
        mild: list[Block] = []
        for matrix in dict.fromkeys(b.matrix for b in blocks):
            some = [b for b in blocks if b.matrix is matrix]
            if matrix not in self.pencils.matrices and self._is_mild(some, self._of_mass, 1):
                mild += some
        inverse = self.inverse(coupling, [b for b in blocks if b not in mild])
        # Together they may yet be stiff, as a drive and a strong coupling make fast drift waves.
        if not mild or self._is_mild(mild, inverse, len(coupling)):
            return inverse, mild
        inverse.destroy()
        return self.inverse(coupling, blocks), []

    def add_constraints(self, vector: np.ndarray, into: np.ndarray) -> None:
        self._constraints(vector, 1.0, into)
        self.add_given(vector[self.unknowns.given], 1.0, into)

    def add_given(self, given: np.ndarray | None, scale: float, into: np.ndarray) -> None:
        self.unknowns.add_given(given, scale, into)

    def release(self) -> None:
        if "_of_mass" in vars(self):
            self._of_mass.destroy()

    def parts(self, stages: Iterable[np.ndarray]) -> dict[tuple[int, str], np.ndarray]:
        """Views of vectors, by (stage, family)."""
        slices = self.unknowns.slices.items()
        return {(i, name): vector[at] for i, vector in enumerate(stages) for name, at in slices}

    @cached_property
    def _constraints(self) -> Operator:
        return self.operator(self.constraints)

    @cached_property
    def _of_mass(self) -> "_Inverse":
        return self._inverse(np.ones((1, 1)), [])

    def _inverse(self, coupling: np.ndarray, blocks: Sequence[Block]) -> "_Inverse":
        places = [(i, j, scaled(self.mass, weight)) for (i, j), weight in np.ndenumerate(coupling)]
        places += [(i, i, [*scaled(blocks, -1.0), *self.constraints]) for i in range(len(coupling))]
        return _Inverse(self, self._between(self.unknowns.test, places))

    def _between(
        self, tests: Mapping[str, list[Addend]], places: Sequence[tuple[int, int, Sequence[Block]]]
    ) -> elimination.Rows:
        """The entries by (stage, family), of blocks that lie between the stages i and j."""
        addends = defaultdict(list)
        for i, j, blocks in places:
            for b in blocks:
                for test, trial in product(tests[b.row], self.unknowns.trial[b.column]):
                    part = Restricted(test.expansion, b.matrix, trial.expansion)
                    addends[(i, test.family), (j, trial.family), part].append(test.weight * b.scale)
        rows: elimination.Rows = {}
        for (row, column, part), weights in addends.items():
            if math.fsum(weights) and not self._is_zero(part):  # Each entry ties families together.
                rows.setdefault(row, {}).setdefault(column, {})[part] = math.fsum(weights)
        return rows

    def _is_mild(self, blocks: list[Block], inverse: Inverse, stages: int) -> bool:
        """By the power method on the inverse times the blocks, from a fixed noise."""
        multiply, loads, found = self.operator(blocks), self.zeros(stages), self.zeros(stages)
        for seed, name in enumerate(self.rows):
            self.add_nodal(name, np.sin((self.space.positions + seed) ** 2.0), 1.0, loads[0])
        sizes = []
        for _ in range(_POWERS):
            inverse.solve(loads, found)
            sizes.append(self.space.total(np.vdot(found, found))[0] ** 0.5)
            loads[:] = 0.0
            for vector, load in zip(found, loads, strict=True):
                multiply(vector, 1 / _MILD, load)
        return bool(sizes[-1] <= sizes[-3] < np.inf)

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
        self._steps: list[tuple[Products, PencilSolver | JointSolver]] = []
        self._owned = ExitStack()

    def solve(self, loads: np.ndarray, into: np.ndarray) -> None:
        into[:] = loads
        at = self._algebra.parts(into)
        for row, test, pivot, pivot_test, ratio in self._plan.updates:
            at[row] -= ratio * test.restrict(pivot_test.expand(at[pivot]))
        self._steps = self._steps or list(map(self._step, self._plan.groups))
        for known, solver in self._steps:
            known.add(at, -1.0, at)
            solver.solve(into.reshape(-1))

    def destroy(self) -> None:
        self._steps = []
        self._owned.close()

    def _step(self, group: list[Any]) -> tuple[Products, PencilSolver | JointSolver]:
        algebra, rows, unknowns = self._algebra, self._plan.rows, self._algebra.unknowns
        entries = [[rows[row].get(column, {}) for column in group] for row in group]
        known = {row: {c: e for c, e in rows[row].items() if c not in group} for row in group}
        where = [i * unknowns.size + np.r_[unknowns.slices[name]] for i, name in group]
        pencil = algebra.pencils.solver(entries, where)
        solver = pencil or JointSolver(algebra.space, entries, where, algebra.reduced, self._owned)
        return Products(known, algebra.reduced), solver
