"""The state of a run, and its advance by one step. No files and no terminal."""

from __future__ import annotations

import math
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace

import numpy as np
from dolfinx import fem
from mpi4py import MPI
from threadpoolctl import threadpool_limits

from ..case.sampling import as_function
from ..case.settings import MOST_STEPS, Case
from ..errors import InputError, RunError
from ..operators.blocks import Operators
from ..operators.constraints import Constraints
from ..operators.fourier import Fourier
from ..physics.model import Model, U, W, field_count
from ..physics.schemes import SCHEMES
from ..solvers.memory import refuse_if_too_large
from ..solvers.nonlinear import LinearSolveFailed, NotFinite, Solution, StepFailed
from ..solvers.step import StepSolver, wants_assembly
from ..solvers.system import Problem
from ..space.background import background
from ..space.grid import Grid
from ..space.periodic import PeriodicSpace, create_mesh
from ..stack.libraries import require_all
from .clock import Step, next_step
from .diagnostics import Diagnostics, Gauges
from .inputs import initial_field, on_nodes

_MOST_HALVINGS = 12
_RECOVERY = 1.1  # How fast the steps grow back after a failed one.


@dataclass(frozen=True)
class State:
    """`ceiling` limits adaptive steps after a failure. `last_step`, the start and the stages of the
    step that led here, serves only to guess the next."""

    values: np.ndarray
    diagnostics: Diagnostics
    ceiling: float = math.inf
    last_step: tuple[np.ndarray, np.ndarray] | None = None


class Simulation:
    """A case being solved on the ranks of `comm`, all of which must make the same calls.

    with Simulation(case) as simulation:
        while not simulation.finished:
            simulation.step()

    The underscored state is shared with the recorder and with restarts, and is not for users.
    """

    def __init__(self, case: Case, comm: MPI.Comm | None = None) -> None:
        require_all(comm)
        self.case, self.comm = case, MPI.COMM_WORLD if comm is None else comm
        self._scheme = SCHEMES[case.scheme]
        self._functions: dict[int, fem.Function] = {}
        self._is_closed = False
        refuse_if_too_large(case, self.comm, wants_assembly(case))
        with ExitStack() as owned, np.errstate(all="ignore"):
            if self.comm.size > 1:  # Each rank would start a BLAS thread for every core.
                owned.enter_context(threadpool_limits(1))
            self._set_up(owned)
            self._owned = owned.pop_all()

    def _set_up(self, owned: ExitStack) -> None:
        case = self.case
        private = self.comm.Dup()  # Our messages must not meet the caller's.
        owned.callback(private.Free)
        self._grid = grid = Grid(case.domain, case.degree, private)
        given = initial_field(case, grid)
        self._sources(0.0, case.dt)  # A faulty forcing is bad input, not a failed step.
        mesh = create_mesh(grid)
        model = Model(case, mesh, background(as_function("p", case.p, case), grid, mesh))
        self._space = PeriodicSpace(grid, mesh, fields=1)
        owned.callback(self._space.destroy)
        operators = Operators(case, model, self._space)
        fourier = Fourier(operators.stencil)
        constraints = Constraints(operators, fourier)
        self._gauges = Gauges(operators, self._scheme)
        values = constraints.complete(*given)
        self._state = self._resume_point = State(values, self._gauges.at_start(values))
        if not math.isfinite(self.diagnostics.energy + self.diagnostics.enstrophy):
            raise InputError("The initial energy is not finite. Rescale the field or the domain.")
        self._solver = StepSolver(case, model, operators, fourier, constraints)
        owned.callback(self._solver.destroy)

    def __enter__(self) -> Simulation:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Free the solvers. Diagnostics, and functions already taken from `u` and `w`, remain."""
        self._is_closed = True
        self._owned.close()

    def _require_open(self) -> None:
        if self._is_closed:
            raise InputError("This Simulation is closed. Step it and take its fields before that.")

    @property
    def diagnostics(self) -> Diagnostics:
        """The latest row of diagnostics, with the columns as attributes."""
        return self._state.diagnostics

    @property
    def time(self) -> float:
        return self.diagnostics.time

    @property
    def steps(self) -> int:
        return self.diagnostics.step

    @property
    def capped(self) -> bool:
        return self.case.cap is not None and self.diagnostics.max_u >= self.case.cap

    @property
    def finished(self) -> bool:
        """Whether t_end or the cap is reached."""
        return self.capped or self.time >= self.case.t_end

    @property
    def u(self) -> fem.Function:
        """The potential. Each step updates this function; writing to it changes nothing."""
        return self._function(U, "u")

    @property
    def w(self) -> fem.Function:
        """u − Δu, updated like `u`."""
        return self._function(W, "w")

    def gather(self) -> tuple[np.ndarray, np.ndarray]:
        """The nodal values of u and w as arrays [y, x] on rank 0. Other ranks get empty ones."""
        self._require_open()
        return self._grid.gather(self._state.values[U]), self._grid.gather(self._state.values[W])

    def step(self) -> Diagnostics:
        """Take one step. If it fails, raise RunError and keep the state as it was."""
        self._require_open()
        case, before = self.case, self._state
        ceiling = before.ceiling * _RECOVERY
        longest = min(case.dt, ceiling, self._courant_limit())
        for halvings_left in range(_MOST_HALVINGS if case.cfl else 0, -1, -1):
            if longest * MOST_STEPS < case.t_end:
                raise RunError(
                    f"Step {self.steps + 1} (t = {self.time:g}) must be as short as {longest:.1e}, "
                    f"so the run would pass the limit of {MOST_STEPS:g} steps. Try a larger --cfl."
                )
            step = next_step(case, self.time, longest)
            try:
                with np.errstate(all="ignore"):
                    after = self._attempt(step)
                break
            except StepFailed as failure:
                if not halvings_left:
                    raise RunError(self._explain(step, failure, _advice(case, failure))) from None
                longest = ceiling = step.size / 2
            except InputError as error:
                raise RunError(self._explain(step, error, "")) from error
        self._restore(replace(after, ceiling=ceiling if ceiling < case.dt else math.inf))
        if step.is_cut:
            self._resume_point = before
        return after.diagnostics

    def _attempt(self, step: Step) -> State:
        start = self._state.values
        guess = np.broadcast_to(start, (self._scheme.stages, *start.shape))
        problem = Problem(start, step.size, guess, self._sources(self.time, step.size))
        solution = self._solve(problem)
        values = self._scheme.end_of_step(start, solution.stages)
        row = self._gauges.after_step(self.diagnostics, step.end, values, problem, solution)
        if not math.isfinite(row.energy + row.enstrophy):
            raise NotFinite
        # Implicit Euler starts from the last solution, as the paper does.
        last_step = None if self.case.scheme == "euler" else (start, solution.stages)
        return State(values, row, last_step=last_step)

    def _solve(self, problem: Problem) -> Solution:
        """From the last step's polynomial, continued; and if that misleads, from the start."""
        if self._state.last_step:
            fractions = 1 + np.array(self._scheme.nodes) * problem.tau / self.diagnostics.dt
            guess = self._scheme.value_at(fractions, *self._state.last_step)
            with suppress(StepFailed):
                return self._solver.solve(replace(problem, guess=guess))
        return self._solver.solve(problem)

    def _restore(self, state: State) -> None:
        self._state = self._resume_point = state
        for field in self._functions:
            self._refresh(field)

    def _courant_limit(self) -> float:
        if self.case.cfl and (rate := self._gauges.crossing_rate(self._state.values)):
            return self.case.cfl / rate
        return math.inf

    def _sources(self, time: float, tau: float) -> np.ndarray | None:
        if self.case.forcing is None:
            return None
        sources = np.zeros((self._scheme.stages, field_count(self.case), self._grid.size))
        for source, node in zip(sources, self._scheme.nodes, strict=True):
            source[W] = on_nodes("forcing", self.case.forcing, self._grid, time + node * tau)
        return sources

    def _function(self, field: int, name: str) -> fem.Function:
        if field not in self._functions:
            self._require_open()
            self._functions[field] = fem.Function(self._space.function_space, name=name)
            self._refresh(field)
        return self._functions[field]

    def _refresh(self, field: int) -> None:
        self._space.assign(self._functions[field], self._space.to_dofs(self._state.values[field]))

    def _explain(self, step: Step, cause: Exception, advice: str) -> str:
        where = f"Step {self.steps + 1} (t = {self.time:g} to {step.end:g})"
        return f"{where} failed: {str(cause).rstrip('.')}. {advice}".rstrip()


def _advice(case: Case, failure: StepFailed) -> str:
    options = ["a smaller --cfl" if case.cfl else "a smaller --dt, adaptive steps with --cfl 1"]
    if isinstance(failure, LinearSolveFailed):
        if case.linear_solver != "direct":
            options.append("--linear-solver direct")
    elif not isinstance(failure, NotFinite):
        options.append("a larger --max-iterations or --tol")
    if case.method != "newton":
        options.append("--method newton")
    return f"Try {', or '.join(options)}."
