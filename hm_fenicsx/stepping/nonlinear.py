"""The paper's methods. They differ in which Jacobian they use and when they renew it."""

import math

import numpy as np
from petsc4py import PETSc

from ..case.settings import Case
from ..linear.algebra import State
from ..linear.nodal import Jacobian
from ..space.space import Space
from .system import LinearSolveFailed, NotFinite, Problem, StepFailed, System, reason_name

JACOBIANS = {
    "newton": Jacobian.FULL,
    "chord": Jacobian.FULL,
    "modified": Jacobian.WITHOUT_B,
    # One such correction from xⁿ solves (M + τS(Uⁿ)) W = M Wⁿ + τ R Uⁿ, then K U = M W.
    "semilinear": Jacobian.WITHOUT_B_AND_R,
}
_ROUND_OFF = 1e-13  # Of the largest field.
_STALLED = 0.9  # Of the change before.


class Method:
    """Chord, Modified Newton and the semi-linear scheme: a loop of PETSc solves.

    It iterates until ‖Uᵏ⁺¹ − Uᵏ‖₂ ≤ tol ‖Uᵏ‖₂, and likewise for each field that must converge.
    Nothing is absolute: Test 4 has amplitude 1e-10.
    """

    def __init__(self, system: System, space: Space, case: Case) -> None:
        self.system, self._space, self._case = system, space, case
        self._residual, self._correction = system.x.duplicate(), system.x.duplicate()
        self._monitors = PETSc.Options().hasName("snes_monitor")

    def solve(self, problem: Problem, guess: list[State]) -> None:
        """Leaves the stages in `system`, and each iteration's relative change in `changes`."""
        self.system.begin(problem, guess)
        self._converging = self.system.converging()
        self.changes: list[float] = []
        self._last_moves: np.ndarray | float = math.inf
        self._iterate()

    def destroy(self) -> None:
        for owned in (self._residual, self._correction, self.system):
            owned.destroy()

    def _iterate(self) -> None:
        system, method = self.system, self._case.method
        while True:
            self._evaluate()
            if method != "chord" or not self.changes:
                system.linearise()
            system.ksp.solve(self._residual, self._correction)
            system.x.axpy(-1.0, self._correction)
            if self._has_converged():
                break
        if self._monitors:
            self._evaluate()

    def _evaluate(self) -> None:
        self.system.residual(self.system.x, self._residual)
        if not math.isfinite(norm := self._residual.norm()):
            raise NotFinite
        if self._monitors:  # As SNES prints it for Newton.
            change = f"change {self.changes[-1]:.6e}" if self.changes else ""
            line = f"{len(self.changes):3} SNES Function norm {norm:.12e} {change}"
            PETSc.Sys.Print(line, comm=self.system.x.comm)

    def _has_converged(self) -> bool:
        """Judge the iteration just made. Raises StepFailed if there is no point in another."""
        case = self._case
        self._check_linear_solve()
        before, self._converging = self._converging, self.system.converging()
        squares = []
        for olds, news in zip(before, self._converging, strict=True):
            differences = [new - old for old, new in zip(olds, news, strict=True)]
            squares += [sum(a @ a for a in arrays) for arrays in (differences, olds)]
        norms = np.sqrt(self._space.total(*squares))
        if not math.isfinite(norms.sum()):
            raise NotFinite
        moves, sizes = norms.reshape(-1, 2).T
        pairs = zip(self._beyond_round_off(moves, sizes).tolist(), sizes.tolist(), strict=True)
        self.changes.append(max(a / size if size else math.inf if a else 0.0 for a, size in pairs))
        if self.changes[-1] <= case.tol or case.method == "semilinear":
            return True
        if len(self.changes) >= case.max_iterations:
            raise StepFailed(
                f"{case.method} did not converge in {case.max_iterations} iterations "
                f"(last change {self.changes[-1]:.1e}, tol {case.tol:g})"
            )
        return False

    def _beyond_round_off(self, moves: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """A field that is round-off of a larger one never settles. One that is merely tiny does."""
        last, self._last_moves = self._last_moves, moves
        if len(sizes) == 1:
            return moves
        is_stalled = (moves >= _STALLED * last) & (sizes < sizes.max())
        is_noise = is_stalled & (moves <= _ROUND_OFF * sizes.max())
        density = slice(1, len(sizes) - len(self._case.tracers))  # It has the units of u.
        is_noise[density] |= moves[density] <= _ROUND_OFF / 10 * sizes[0]
        return np.where(is_noise, 0.0, moves)

    def _check_linear_solve(self) -> None:
        self.system.after_solve()
        if failure := self.system.linear_failure:
            raise LinearSolveFailed(f"the linear solver did not converge ({failure})")


class Newton(Method):
    """PETSc's SNES, with full steps and the same stopping rule."""

    def __init__(self, system: System, space: Space, case: Case) -> None:
        super().__init__(system, space, case)
        self._snes = snes = PETSc.SNES().create(space.comm)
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


def method_for(system: System, space: Space, case: Case) -> Method:
    return (Newton if case.method == "newton" else Method)(system, space, case)
