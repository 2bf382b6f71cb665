"""The paper's methods. They differ in which Jacobian they use and when they renew it."""

import math
from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from ..case.settings import Case
from ..space.grid import Grid
from .system import Jacobian, Problem, System, reason_name

JACOBIANS = {
    "newton": Jacobian.FULL,
    "chord": Jacobian.FULL,
    "modified": Jacobian.WITHOUT_B,
    # One such correction from xⁿ solves (M + τS(Uⁿ)) W = M Wⁿ + τ R Uⁿ, then K U = M W.
    "semilinear": Jacobian.WITHOUT_B_AND_R,
}


class StepFailed(Exception):
    """The message completes 'Step n failed: ...'."""


class LinearSolveFailed(StepFailed):
    pass


class NotFinite(StepFailed):
    def __init__(self) -> None:
        super().__init__("the solution became NaN or infinite")


@dataclass(frozen=True)
class Solution:
    stages: np.ndarray
    iterations: int
    change: float
    linear_iterations: int


class Method:
    """Iterates until ‖Uᵏ⁺¹ − Uᵏ‖₂ ≤ tol ‖Uᵏ‖₂. Nothing is absolute: Test 4 has amplitude 1e-10."""

    def __init__(self, system: System, grid: Grid, case: Case) -> None:
        self.system, self._grid, self._case = system, grid, case
        self._residual, self._correction = system.x.duplicate(), system.x.duplicate()

    def solve(self, problem: Problem) -> Solution:
        system = self.system
        system.begin(problem)
        self._potential = system.potential(system.x)
        self.changes: list[float] = []
        self._iterate()
        return Solution(
            system.stages(), len(self.changes), self.changes[-1], system.linear_iterations
        )

    def destroy(self) -> None:
        for owned in (self._residual, self._correction, self.system):
            owned.destroy()

    def _iterate(self) -> None:
        system, method = self.system, self._case.method
        while True:
            system.residual(system.x, self._residual)
            if not math.isfinite(self._residual.norm()):
                raise NotFinite
            if method != "chord" or not self.changes:
                system.linearise()
            system.ksp.solve(self._residual, self._correction)
            system.x.axpy(-1.0, self._correction)
            if self._has_converged():
                return

    def _has_converged(self) -> bool:
        """Judge the iteration just made. Raises StepFailed if there is no point in another."""
        case, system = self._case, self.system
        self._check_linear_solve()
        before, self._potential = self._potential, system.potential(system.x)
        difference = self._potential - before
        change, size = np.sqrt(self._grid.total(difference @ difference, before @ before))
        if not math.isfinite(change + size):
            raise NotFinite
        self.changes.append(float(change / size) if size else math.inf if change else 0.0)
        if self.changes[-1] <= case.tol or case.method == "semilinear":
            return True
        if len(self.changes) >= case.max_iterations:
            raise StepFailed(
                f"{case.method} did not converge in {case.max_iterations} iterations "
                f"(last change {self.changes[-1]:.1e}, tol {case.tol:g})"
            )
        return False

    def _check_linear_solve(self) -> None:
        self.system.after_solve()
        if failure := self.system.linear_failure:
            raise LinearSolveFailed(f"the linear solver did not converge ({failure})")


class Newton(Method):
    """PETSc's SNES, with full steps and the same stopping rule."""

    def __init__(self, system: System, grid: Grid, case: Case) -> None:
        super().__init__(system, grid, case)
        self._snes = snes = PETSc.SNES().create(grid.comm)
        snes.setKSP(system.ksp)
        snes.setFunction(lambda _, x, f: system.residual(x, f), self._residual)
        snes.setJacobian(lambda *_: system.linearise(), system.matrix)
        snes.setConvergenceTest(self._test)
        snes.setTolerances(stol=0.0, max_it=min(case.max_iterations + 1, 2**31 - 1))
        # The line search can be chosen only through the options database in older petsc4py.
        options, search = PETSc.Options(), "snes_linesearch_type"
        ours = not options.hasName(search)
        if ours:
            options[search] = "basic"
        snes.setFromOptions()
        if ours:
            del options[search]
        # SNES's own tests apply only if the user asks for them.
        self._own = {name: options.getReal(f"snes_{name}", -1) for name in ("rtol", "atol", "stol")}

    def destroy(self) -> None:
        self._snes.destroy()
        super().destroy()

    def _iterate(self) -> None:
        self._failure: StepFailed | None = None
        self._snes.solve(None, self.system.x)
        if self._failure:
            raise self._failure
        if (reason := self._snes.getConvergedReason()) < 0:
            if not math.isfinite(self._residual.norm()):
                raise NotFinite
            self._check_linear_solve()
            raise StepFailed(f"SNES stopped with {reason_name(PETSc.SNES.ConvergedReason, reason)}")
        if not self.changes:  # -snes_type ksponly never asks.
            self._has_converged()

    def _test(self, _: PETSc.SNES, iteration: int, norms: tuple[float, ...]) -> int:
        reasons = PETSc.SNES.ConvergedReason
        size, change, residual = norms
        if not iteration:
            self._enough = max(self._own["atol"], self._own["rtol"] * residual)
            return reasons.ITERATING
        try:
            if self._has_converged() or change < self._own["stol"] * size:
                return reasons.CONVERGED_SNORM_RELATIVE
            if residual < self._enough:
                return reasons.CONVERGED_FNORM_ABS
        except StepFailed as failure:  # An exception must not pass through PETSc's C code.
            self._failure = failure
            return reasons.DIVERGED_MAX_IT
        return reasons.ITERATING


def method_for(system: System, grid: Grid, case: Case) -> Method:
    return (Newton if case.method == "newton" else Method)(system, grid, case)
