"""An implicit step, with the linear solver that the case asks for or that is cheaper."""

from contextlib import suppress

import numpy as np
from petsc4py import PETSc

from ..case.schemes import Collocation
from ..case.settings import Case
from ..errors import InputError
from ..linear.algebra import State
from ..linear.discretisation import Discretisation
from . import memory
from .assembled import AssembledSystem
from .krylov import Accuracy
from .matrix_free import MatrixFreeSystem
from .nonlinear import JACOBIANS, Method, method_for
from .system import LinearSolveFailed, NotFinite, Problem, Solution, StepFailed

_FIRST_PAUSE, _LONGEST_PAUSE = 16, 1024  # Steps.
_BAD_OPTION = (56, 62, 63, 86, 92)  # PETSc's codes for wrong or unsupported choices.


def wants_assembly(case: Case) -> bool:
    return case.linear_solver == "direct" or _chooses_preconditioner()


def _chooses_preconditioner() -> bool:
    """One chosen through PETSc's options needs a real matrix."""
    options = PETSc.Options()
    named = any(map(options.hasName, ("pc_type", "pc_factor_mat_solver_type")))
    return named or options.getString("ksp_type", "") == "preonly"


class ImplicitStepper:
    """Under `auto`, GMRES must be cheaper than a factorization. If it is not, the step is solved
    directly, and so are the next ones: for four times as long after each setback in a row."""

    def __init__(self, discrete: Discretisation, scheme: Collocation, case: Case) -> None:
        self._case, self._discrete, self._space = case, discrete, discrete.space
        self._scheme, self._kind = scheme, JACOBIANS[case.method]
        self._iterative: Method | None = None
        self._direct: Method | None = None
        self._may_factorize = case.linear_solver == "auto" and memory.fits(
            case, discrete.equation, self._space.count, self._space.comm
        )
        self._pause, self._direct_steps_left = _FIRST_PAUSE, 0
        try:
            self._set_up()
        except PETSc.Error as error:
            if error.ierr not in _BAD_OPTION:
                raise
            lines = [line.partition("] ")[2] for line in str(error).splitlines()]
            cause = next((line for line in reversed(lines) if line.strip()), str(error))
            raise InputError(f"PETSc refused an option: {cause}") from error

    def solve(self, problem: Problem, last: Solution | None) -> Solution:
        """From the last step's polynomial, continued; and if that misleads, from the start."""
        if last and not self._scheme.follows_paper:
            fractions = 1 + np.array(self._scheme.nodes) * problem.tau / last.problem.tau
            shift = problem.start.vector - last.end.vector
            guess = self._polynomial(fractions, last.problem.start, last.stages) + shift
            with suppress(StepFailed):
                return self._solve(problem, list(map(self._discrete.state, guess)))
        return self._solve(problem, [problem.start] * self._scheme.stages)

    def judge(self, solution: Solution, energy: float, supplied: float) -> None:
        """A step that has converged stands. The semi-linear scheme's blow-up is to be seen."""

    def advice(self, failure: StepFailed) -> list[str]:
        options = []
        if isinstance(failure, LinearSolveFailed):
            if self._case.linear_solver != "direct":
                options.append("--linear-solver direct")
        elif not isinstance(failure, NotFinite):
            options.append("a larger --max-iterations or --tol")
        return options + ["--method newton"] * (self._case.method != "newton")

    def destroy(self) -> None:
        for method in (self._iterative, self._direct):
            if method:
                method.destroy()

    def _set_up(self) -> None:
        case, discrete = self._case, self._discrete
        has_kernels = not any(t.varies for t in discrete.terms if t.term.is_transport)
        if has_kernels and not wants_assembly(case):
            system = MatrixFreeSystem(discrete, self._scheme, self._kind, self._accuracy())
            if self._may_factorize:
                system.krylov.allowance = self._allowance()
            self._iterative = method_for(system, self._space, case)
        elif case.linear_solver == "iterative" and not wants_assembly(case):
            raise InputError(
                "The iterative solver needs transport terms that are quadratic in the state, and "
                "alike in every cell. Use --linear-solver direct."
            )
        else:
            ksp = self._direct_method().system.ksp
            if _chooses_preconditioner():  # A bad choice shows now, before any output is replaced.
                ksp.setUp()

    def _solve(self, problem: Problem, guess: list[State]) -> Solution:
        method = self._converge(problem, guess)
        stages, changes = method.system.stages(), method.changes
        end = stages[-1]
        if self._scheme.nodes[-1] != 1:
            end = self._discrete.state(self._polynomial(np.ones(1), problem.start, stages)[0])
        return Solution(
            problem, stages, end, len(changes), changes[-1], method.system.linear_iterations
        )

    def _converge(self, problem: Problem, guess: list[State]) -> Method:
        if self._iterative and not self._direct_steps_left:
            try:
                self._iterative.solve(problem, guess)
            except LinearSolveFailed:
                if not self._may_factorize:
                    raise
                self._direct_steps_left = self._pause
                self._pause = min(4 * self._pause, _LONGEST_PAUSE)
            else:
                self._pause = _FIRST_PAUSE
                return self._iterative
        self._direct_steps_left = max(0, self._direct_steps_left - 1)
        self._direct_method().solve(problem, guess)
        return self._direct_method()

    def _polynomial(self, fractions: np.ndarray, start: State, stages: list[State]) -> np.ndarray:
        vectors = np.array([state.vector for state in (start, *stages)])
        found = self._scheme.interpolation(fractions) @ vectors.reshape(
            len(vectors), vectors[0].size
        )
        return found.reshape(len(fractions), *start.vector.shape)

    def _direct_method(self) -> Method:
        if self._direct is None:
            system = AssembledSystem(self._discrete, self._scheme, self._kind)
            self._direct = method_for(system, self._space, self._case)
        return self._direct

    def _accuracy(self) -> Accuracy:
        if self._scheme.follows_paper:
            return Accuracy(error=5e-3 * self._case.tol, reduction=1e-10)
        return Accuracy(error=self._case.tol, reduction=1e-3)

    def _allowance(self) -> tuple[float, float]:
        """About two thirds of the measured cost, in GMRES iterations, of a factorization and of a
        solve with it. Counting work, not seconds, gives every rank and every repeat one choice."""
        root, discrete = self._space.count**0.25, self._discrete
        # Both factors are 1 for the paper's equation on a small grid, where Python's share is most.
        fields = len(discrete.equation.fields) ** 2 / (4 * len(discrete.equation.carried))
        speed = max(1, min(root / 6, 20 / discrete.algebra.iteration_cost))
        factorization = self._scheme.stages * max(14, 8.5 * (root - 2.2))
        return fields * speed * factorization, fields * speed * min(9, max(4, root))
