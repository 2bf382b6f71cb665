"""GMRES on the condensed system, and how far each solve is taken."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from petsc4py import PETSc

from ..space.grid import Grid
from .system import reason_name

_MOST_ITERATIONS = 10_000


@dataclass(frozen=True)
class Accuracy:
    """A solve ends when the error left in U is below `error` ‖Uⁿ‖, or when the residual has fallen
    by the factor `reduction`. Neither depends on the solution's amplitude."""

    error: float
    reduction: float


class Krylov:
    """`allowance`, if set, is the iterations that each new matrix and each solve add to a step's
    budget. A solve that overdraws the budget fails."""

    allowance: tuple[float, float] | None = None

    def __init__(
        self,
        grid: Grid,
        stages: int,
        multiply: Callable[[np.ndarray, np.ndarray], None],
        accuracy: Accuracy,
    ) -> None:
        self._grid, self._shape, self._accuracy = grid, (stages, grid.size), accuracy
        sizes = (stages * grid.size, None)
        shell = _Shell(multiply, self._shape)
        self._matrix = PETSc.Mat().createPython((sizes, sizes), shell, comm=grid.comm)
        self._matrix.setUp()
        self._solution, self._rhs = self._matrix.createVecs()
        self._ksp = PETSc.KSP().create(grid.comm)
        self._ksp.setOperators(self._matrix)
        self._ksp.setType("gmres")
        self._ksp.getPC().setType("none")
        self._ksp.setInitialGuessNonzero(True)
        self._ksp.setTolerances(rtol=accuracy.reduction, max_it=_MOST_ITERATIONS)
        self._ksp.setFromOptions()
        self._most_iterations = self._ksp.getTolerances()[3]
        self._user_sets_accuracy = any(map(PETSc.Options().hasName, ("ksp_rtol", "ksp_atol")))

    def begin(self, u: np.ndarray) -> None:
        self.iterations, self._budget = 0, 0.0
        self.failure: str | None = None
        # K ≥ M, so a residual r leaves an error in U of at most about ‖r‖ over a node's area.
        size = np.sqrt(self._grid.total(u @ u)[0] * self._shape[0])
        self._enough = self._accuracy.error * size * self._grid.spacing.prod()
        if self._user_sets_accuracy or not np.isfinite(self._enough):
            self._enough = 0.0

    def new_matrix(self) -> None:
        if self.allowance:
            self._budget += self.allowance[0]

    def solve(self, rhs: np.ndarray) -> np.ndarray:
        most = self._most_iterations
        if self.allowance:
            self._budget += self.allowance[1]
            most = min(most, max(1, int(self._budget) - self.iterations))
        self._rhs.array.reshape(self._shape)[:] = rhs
        # With nothing left to iterate on, the preconditioner alone gives the correction.
        if self._rhs.norm() <= self._enough:
            return rhs
        self._ksp.setTolerances(
            atol=None if self._user_sets_accuracy else self._enough, max_it=most
        )
        # Starting from the preconditioner's answer leaves the error in short waves, where it
        # hardly moves u. From zero, GMRES would let the long waves lag a little in every step.
        self._rhs.copy(self._solution)
        self._ksp.solve(self._rhs, self._solution)
        self.iterations += 1 + self._ksp.getIterationNumber()
        if (reason := self._ksp.getConvergedReason()) < 0:
            self.failure = reason_name(PETSc.KSP.ConvergedReason, reason)
        return self._solution.array_r.reshape(self._shape)

    def destroy(self) -> None:
        for petsc_object in (self._ksp, self._matrix, self._solution, self._rhs):
            petsc_object.destroy()


class _Shell:
    def __init__(
        self, multiply: Callable[[np.ndarray, np.ndarray], None], shape: tuple[int, int]
    ) -> None:
        self._multiply, self._shape = multiply, shape

    def mult(self, _: Any, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self._multiply(x.array_r.reshape(self._shape), y.array.reshape(self._shape))
