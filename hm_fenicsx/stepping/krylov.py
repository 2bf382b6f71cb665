"""GMRES on the matrix-free system, and how far each solve is taken."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from petsc4py import PETSc

from ..space.space import Space
from .system import reason_name

_MOST_ITERATIONS = 10_000


@dataclass(frozen=True)
class Accuracy:
    """A solve ends when the error left in each field is below `error` times its size, or when the
    residual has fallen by the factor `reduction`. Neither depends on any field's amplitude."""

    error: float
    reduction: float


class Krylov:
    """Solves r + remainder(r) = b, for loads [stage, ...].

    `allowance`, if set, is the iterations that each new matrix and each solve add to a step's
    budget. A solve that overdraws the budget fails.
    """

    allowance: tuple[float, float] | None = None

    def __init__(
        self,
        space: Space,
        shape: tuple[int, ...],
        add_remainder: Callable[[np.ndarray, np.ndarray], None],
        accuracy: Accuracy,
    ) -> None:
        self._space, self._shape, self._accuracy = space, shape, accuracy
        self._shell = _Shell(add_remainder, shape)
        sizes = (int(np.prod(shape)), None)
        self._matrix = PETSc.Mat().createPython((sizes, sizes), self._shell, comm=space.comm)
        self._matrix.setUp()
        self._solution, self._rhs = self._matrix.createVecs()
        self._ksp = PETSc.KSP().create(space.comm)
        self._ksp.setOperators(self._matrix)
        self._ksp.setType("gmres")
        self._ksp.getPC().setType("none")
        self._ksp.setInitialGuessNonzero(True)
        # The first guess may put far more into a faint field's row than its load has.
        self._ksp.setTolerances(rtol=accuracy.reduction, divtol=1e300, max_it=_MOST_ITERATIONS)
        self._ksp.setFromOptions()
        self._most_iterations = self._ksp.getTolerances()[3]
        self._user_sets_accuracy = any(map(PETSc.Options().hasName, ("ksp_rtol", "ksp_atol")))

    def begin(self, sizes: list[tuple[Any, float]]) -> None:
        """For each field's rows, the load that would change the field by its own size."""
        self.iterations, self._budget = 0, 0.0
        self.failure: str | None = None
        self._rows = [rows for rows, _ in sizes]
        self._enough = self._accuracy.error * np.array([size for _, size in sizes])
        if self._user_sets_accuracy or not np.isfinite(self._enough).all():
            self._enough[:] = 0.0

    def new_matrix(self) -> None:
        if self.allowance:
            self._budget += self.allowance[0]

    def solve(self, rhs: np.ndarray) -> tuple[np.ndarray, bool]:
        """r, and whether it is the load that `add_remainder` was last given."""
        most = self._most_iterations
        if self.allowance:
            self._budget += self.allowance[1]
            most = min(most, max(1, int(self._budget) - self.iterations))
        enough = self._balance(rhs)
        weights = self._shell.weights
        self._rhs.array.reshape(self._shape)[:] = rhs if weights is None else rhs * weights
        # With nothing left to iterate on, the preconditioner alone gives the correction.
        if self._rhs.norm() <= enough:
            return rhs, False
        self._ksp.setTolerances(atol=None if self._user_sets_accuracy else enough, max_it=most)
        # Starting from the preconditioner's answer leaves the error in short waves, where it
        # hardly moves u. From zero, GMRES would let the long waves lag a little in every step.
        self._rhs.copy(self._solution)
        self._shell.products = 0
        self._ksp.solve(self._rhs, self._solution)
        self.iterations += 1 + (iterations := self._ksp.getIterationNumber())
        if (reason := self._ksp.getConvergedReason()) < 0:
            self.failure = reason_name(PETSc.KSP.ConvergedReason, reason)
        found = self._solution.array_r.reshape(self._shape)
        is_first_guess = not iterations and self._shell.products == 1
        return found if weights is None else found / weights, is_first_guess

    def destroy(self) -> None:
        for petsc_object in (self._ksp, self._matrix, self._solution, self._rhs):
            petsc_object.destroy()

    def _balance(self, rhs: np.ndarray) -> float:
        """Weigh the rows so that one tolerance serves them all, and return it."""
        if len(self._rows) == 1:
            return float(self._enough[0])
        squares = (sum(load @ load for load in rhs[:, row]) for row in self._rows)
        targets = np.maximum(
            self._enough, self._accuracy.reduction * np.sqrt(self._space.total(*squares))
        )
        usable = np.isfinite(targets) & (targets > 0)
        common = targets[usable][0] if usable.any() else 0.0
        self._shell.weights = weights = np.ones((self._shape[1], 1)[: len(self._shape) - 1])
        for index in np.flatnonzero(usable):
            weights[self._rows[index]] = common / targets[index]
        return 0.0 if self._user_sets_accuracy else float(common)


class _Shell:
    weights: np.ndarray | None = None
    products = 0

    def __init__(
        self, add_remainder: Callable[[np.ndarray, np.ndarray], None], shape: tuple[int, ...]
    ) -> None:
        self._add_remainder, self._shape = add_remainder, shape

    def mult(self, _: Any, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self.products += 1
        load, into = x.array_r.reshape(self._shape), y.array.reshape(self._shape)
        if self.weights is not None:
            load = load / self.weights
        into[:] = load
        self._add_remainder(load, into)
        if self.weights is not None:
            into *= self.weights
