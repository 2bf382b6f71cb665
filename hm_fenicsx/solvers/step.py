"""Solving one step, with the linear solver that the case asks for or that is cheaper."""

from petsc4py import PETSc

from ..case.settings import Case
from ..errors import InputError
from ..operators.blocks import Operators
from ..operators.constraints import Constraints
from ..operators.fourier import Fourier
from ..physics.model import Model
from ..physics.schemes import SCHEMES
from .assembled import AssembledSystem
from .krylov import Accuracy
from .memory import fits
from .nonlinear import JACOBIANS, LinearSolveFailed, Method, Solution, method_for
from .system import Problem
from .tabulated import TabulatedSystem, can_tabulate

_FIRST_PAUSE, _LONGEST_PAUSE = 16, 1024  # Steps.
_BAD_OPTION = (56, 62, 63, 86, 92)  # PETSc's codes for wrong or unsupported choices.


def wants_assembly(case: Case) -> bool:
    return case.linear_solver == "direct" or _chooses_preconditioner()


def _chooses_preconditioner() -> bool:
    """One chosen through PETSc's options needs a real matrix."""
    options = PETSc.Options()
    named = any(map(options.hasName, ("pc_type", "pc_factor_mat_solver_type")))
    return named or options.getString("ksp_type", "") == "preonly"


class StepSolver:
    """Under `auto`, GMRES must be cheaper than a factorization. If it is not, the step is solved
    directly, and so are the next ones: for four times as long after each setback in a row."""

    def __init__(
        self,
        case: Case,
        model: Model,
        operators: Operators,
        fourier: Fourier,
        constraints: Constraints,
    ) -> None:
        self._case, self._model, self._grid = case, model, operators.grid
        self._scheme, self._kind = SCHEMES[case.scheme], JACOBIANS[case.method]
        self._iterative: Method | None = None
        self._direct: Method | None = None
        self._may_factorize = case.linear_solver == "auto" and fits(case, self._grid.comm, True)
        self._pause, self._direct_steps_left = _FIRST_PAUSE, 0
        try:
            self._set_up(operators, fourier, constraints)
        except PETSc.Error as error:
            if error.ierr not in _BAD_OPTION:
                raise
            lines = [line.partition("] ")[2] for line in str(error).splitlines()]
            cause = next((line for line in reversed(lines) if line.strip()), str(error))
            raise InputError(f"PETSc refused an option: {cause}") from error

    def _set_up(self, operators: Operators, fourier: Fourier, constraints: Constraints) -> None:
        case = self._case
        if not wants_assembly(case) and can_tabulate(operators, constraints):
            system = TabulatedSystem(
                operators, fourier, constraints, self._scheme, self._kind, _accuracy(case)
            )
            if self._may_factorize:
                system.krylov.allowance = _allowance(case)
            self._iterative = method_for(system, self._grid, case)
        elif case.linear_solver == "iterative" and not wants_assembly(case):
            raise InputError(
                "The iterative solver needs forms that are quadratic in the state, with nonlinear "
                "terms and constraints alike in every cell. Use --linear-solver direct."
            )
        else:
            ksp = self._direct_method().system.ksp
            if _chooses_preconditioner():  # A bad choice shows now, before any output is replaced.
                ksp.setUp()

    def solve(self, problem: Problem) -> Solution:
        if self._iterative and not self._direct_steps_left:
            try:
                solution = self._iterative.solve(problem)
            except LinearSolveFailed:
                if not self._may_factorize:
                    raise
                self._direct_steps_left = self._pause
                self._pause = min(4 * self._pause, _LONGEST_PAUSE)
            else:
                self._pause = _FIRST_PAUSE
                return solution
        self._direct_steps_left = max(0, self._direct_steps_left - 1)
        return self._direct_method().solve(problem)

    def destroy(self) -> None:
        for method in (self._iterative, self._direct):
            if method:
                method.destroy()

    def _direct_method(self) -> Method:
        if self._direct is None:
            system = AssembledSystem(self._grid, self._model, self._scheme, self._kind)
            self._direct = method_for(system, self._grid, self._case)
        return self._direct


def _accuracy(case: Case) -> Accuracy:
    if case.scheme == "euler":  # Follow the paper's iterates, far inside its tolerance.
        return Accuracy(error=5e-3 * case.tol, reduction=1e-10)
    return Accuracy(error=case.tol, reduction=1e-3)


def _allowance(case: Case) -> tuple[float, float]:
    """About two thirds of the measured cost, in GMRES iterations, of a factorization and of a solve
    with it. Counting work, not seconds, gives every rank and every repeat the same choice."""
    root = (case.degree**2 * case.domain.cells[0] * case.domain.cells[1]) ** 0.25
    return SCHEMES[case.scheme].stages * max(14, 8.5 * (root - 2.2)), min(9, max(4, root))
