"""The state of a run, and its advance by one step. No files and no terminal."""

from __future__ import annotations

import math
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from dolfinx import fem
from mpi4py import MPI
from threadpoolctl import threadpool_limits

from ..case.settings import MOST_STEPS, Case
from ..display import html_table
from ..errors import InputError, RunError
from ..linear.algebra import State
from ..linear.nodal import StageInput
from ..physics.equation import POTENTIAL, VORTICAL
from ..physics.terms import HYPERVISCOSITY
from ..stack import compat
from ..stack.jit import compiling
from ..stack.libraries import require_all
from ..stepping.system import NotFinite, Problem, Solution, StepFailed
from . import changes
from .clock import Step, next_step
from .diagnostics import Diagnostics, row_of
from .forcing import Forcing, ReplayWatch
from .inputs import sampled, warn_unless_it_fits_the_walls, warn_unless_periodic, without_repeats
from .resolution import ResolutionWatch, automatic_hyperviscosity
from .setup import Setup
from .start import initial_state

_MOST_HALVINGS = 12
_RECOVERY = 1.1  # How fast the steps grow back after a failed one.
_OVERSHOOT = 2  # A step that ends at this many times `cfl` is taken again.
_STEPS_BETWEEN_MESH_CHECKS = 50


@dataclass(frozen=True)
class Standing:
    """Where a run stands. `ceiling` limits adaptive steps after a failure. `last_step` serves only
    to guess the next."""

    state: State
    row: Diagnostics
    ceiling: float = math.inf
    last_step: Solution | None = None
    surplus: float = 0.0  # Of the last kick of a ring noise.


class Simulation:
    """A case being solved step by step, with no files. Every rank of `comm` makes the same calls.

    with Simulation(case) as simulation:
        while not simulation.finished:
            simulation.step()
    """

    _now: Standing

    def __init__(self, case: Case, comm: MPI.Comm | None = None) -> None:
        self._case, self.comm = case, MPI.COMM_WORLD if comm is None else comm
        require_all(self.comm)
        self._functions: dict[str, fem.Function] = {}
        self._is_closed = self._has_blamed_cells = False
        self._warnings: set[str] = set()  # A ramp assigns a new case at every step.
        self._threads = ExitStack()
        with ExitStack() as threads, ExitStack() as owned, np.errstate(all="ignore"):
            if self.comm.size > 1:  # Each rank would start a BLAS thread for every core.
                threads.enter_context(threadpool_limits(1))
            self._setup = Setup(case, self.comm, owned)
            self._begin()
            self._owned, self._threads = owned.pop_all(), threads.pop_all()

    def _begin(self) -> None:
        case, setup, space = self.case, self._setup, self._setup.space
        self._starts = {
            key: sampled(*field, case, space) for key, field in case.initial_fields().items()
        }
        for start in self._starts.values():
            warn_unless_periodic(start, space)
        with without_repeats(self._warnings):
            setup.build(0, 0.0)
        if POTENTIAL in self._starts and space.walls:
            warn_unless_it_fits_the_walls(self._starts[POTENTIAL], setup.discrete)
        state = initial_state(setup, case, self._starts)
        setup.discrete.algebra.release()
        columns = setup.measurements.at_start(state)
        if not math.isfinite(columns["energy"] + columns["enstrophy"]):
            raise InputError("The initial energy is not finite. Rescale the field or the domain.")
        self._stand_at(Standing(state, row_of(columns | self._coefficients(state, 0, {}))))
        self._watch = ResolutionWatch(case, setup, state)
        self._replay = ReplayWatch(case, space, columns["energy"])

    def __repr__(self) -> str:
        return f"<Simulation of {self.case.equation}: {self._progress()}>"

    def _repr_html_(self) -> str:
        row, where = self.diagnostics, self.case.domain.describe()
        rows = {"equation": f"{self.case.equation} in {where}", "at": self._progress()}
        rows |= {name: f"{getattr(row, name):.6g}" for name in ("max_u", "energy", "enstrophy")}
        return html_table("Simulation", rows)

    def _progress(self) -> str:
        step, closed = self.diagnostics.step, ", closed" * self._is_closed
        return f"step {step}, t = {self.time:g} of {self.case.t_end:g}{closed}"

    def __enter__(self) -> Simulation:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Free the solvers. Diagnostics, and functions already taken from `u` and `w`, remain."""
        self._is_closed = True
        self._owned.close()
        self._threads.close()

    def _require_open(self) -> None:
        if self._is_closed:
            raise InputError("This Simulation is closed. Step it and take its fields before that.")

    @property
    def case(self) -> Case:
        """What is being solved. Assign another case to go on from here with its settings, damping,
        forcing and terms. The domain, the degree, the equation, the surfaces and the columns must
        stay."""
        return self._case

    @case.setter
    def case(self, case: Case) -> None:
        self._require_open()
        setup, row = self._setup, self.diagnostics
        changed = changes.between(self._case, case)
        if setup.forcing and changed == {"forcing"} and changes.is_plain_forcing(case):
            setup.forcing = Forcing(case, setup.space, row.step + 1, row.time)
        elif changed:
            with ExitStack() as owned, np.errstate(all="ignore"):
                new = Setup(changes.on_same_mesh(case, setup.space), self.comm, owned)
                changes.keep_surfaces(setup, new)
                with without_repeats(self._warnings):
                    new.build(row.step, row.time)
                given = new.discrete.equation.given_at(row.time)
                state = new.discrete.state(
                    new.discrete.algebra.complete(self._now.state.whole(), given)
                )
                self._watch = ResolutionWatch(case, new, state, self._watch)
                if "boundary" in changed:
                    row = new.measurements.after_new_walls(row, state)
                self._owned.close()
                self._setup, self._owned = new, owned.pop_all()
            self._stand_at(Standing(state, row, self._now.ceiling))
        self._case = case

    @property
    def diagnostics(self) -> Diagnostics:
        """The latest row of diagnostics, with the columns as attributes."""
        return self._now.row

    @property
    def time(self) -> float:
        """The time that the steps have reached."""
        return self.diagnostics.time

    @property
    def steps(self) -> int:
        """How many steps have been taken."""
        return self.diagnostics.step

    @property
    def capped(self) -> bool:
        """Whether max|u| has reached the case's cap."""
        return self.case.cap is not None and self.diagnostics.max_u >= self.case.cap

    @property
    def finished(self) -> bool:
        """Whether t_end or the cap is reached."""
        return self.capped or self.time >= self.case.t_end

    @property
    def u(self) -> fem.Function:
        """The potential. Each step updates this function; writing to it changes nothing."""
        return self._function(POTENTIAL)

    @property
    def w(self) -> fem.Function:
        """n − Δu, updated like `u`."""
        return self._function(VORTICAL)

    def gather(self) -> tuple[np.ndarray, np.ndarray]:
        """The nodal values of u and w on rank 0: [y, x] on a rectangle, and [node] on any other
        shape. Other ranks get empty arrays."""
        self._require_open()
        space, state = self._setup.space, self._now.state
        return space.gather(state[POTENTIAL]), space.gather(state[VORTICAL])

    def step(self) -> Diagnostics:
        """Take one step, and return its row. If it fails, raise RunError and keep the state."""
        self._require_open()
        case, before = self.case, self._now
        ceiling = before.ceiling * _RECOVERY
        longest = min(case.dt, ceiling, self._courant_limit(before))
        is_due = self.steps % _STEPS_BETWEEN_MESH_CHECKS == 1 or not self.steps
        if is_due and longest < min(case.dt, ceiling) and not self._has_blamed_cells:
            self._has_blamed_cells = self._setup.courant.warn_of_tiny_cells(before.state)
        for halvings_left in range(_MOST_HALVINGS if case.cfl else 0, -1, -1):
            if longest * MOST_STEPS < case.t_end:
                raise RunError(
                    f"Step {self.steps + 1} (t = {self.time:g}) must be as short as {longest:.1e}, "
                    f"so the run would pass the limit of {MOST_STEPS:g} steps. Try a larger --cfl."
                )
            step = next_step(case, self.time, longest, before.row.dt)
            try:
                with np.errstate(all="ignore"):
                    after = self._attempt(step)
                    suitable = self._courant_limit(after)
                if step.size <= _OVERSHOOT * suitable:
                    break
                # From rest the speed grows with the step. One that blew up says little.
                longest = max(math.sqrt(step.size * suitable), step.size / 10)
            except StepFailed as failure:
                if not halvings_left:
                    raise RunError(self._explain(step, failure, self._advice(failure))) from None
                longest = ceiling = step.size / 2
            except InputError as error:
                raise RunError(self._explain(step, error, "")) from error
        self._stand_at(replace(after, ceiling=ceiling if ceiling < case.dt else math.inf))
        if step.is_cut:
            self._resume_point = before
        assert after.last_step
        with np.errstate(all="ignore"):
            self._watch.look_at_growth(after.last_step, self.time)
            self._watch.look(after.state, self.steps, self.time, is_last=self.finished)
        if self._setup.stirring:
            self._replay.look(case.forcing, after.surplus)
        return after.row

    def _attempt(self, step: Step) -> Standing:
        setup, last, start, kicked = self._setup, self.diagnostics, self._now.state, 0.0
        coefficients = self._coefficients(start, last.step, vars(last))
        if setup.stirring:
            start = setup.stirring.kicked(start, last.step + 1, step.size)
            kicked = setup.measurements.energy(start.vector) - last.energy
        inputs = self._inputs(step)
        problem = Problem(start, step.size, inputs[: len(setup.scheme.nodes)], coefficients)
        solution = setup.stepper.solve(problem, self._now.last_step)
        if setup.balance:
            solution = replace(solution, end=setup.balance.restored(solution.end, inputs[-1]))
        setup.discrete.algebra.settle(solution.end.vector)
        columns = setup.measurements.after_step(last, step.end, solution, kicked)
        row = row_of(columns | coefficients)
        if not math.isfinite(row.energy + row.enstrophy):
            raise NotFinite
        supplied = abs(row.injected - last.injected) + abs(row.drift_work - last.drift_work)
        setup.stepper.judge(solution, row.energy, last.energy + supplied)
        surplus = setup.stirring.surplus(kicked, step.size) if setup.stirring else 0.0
        return Standing(solution.end, row, last_step=solution, surplus=surplus)

    def _inputs(self, step: Step) -> list[StageInput]:
        """For each stage, and for the end if the mean of u is to be balanced there."""
        setup, equation, now = self._setup, self._setup.discrete.equation, self.time
        times = [now + node * step.size for node in setup.scheme.nodes]
        times += [step.end] * bool(setup.balance)
        forcings: list[Any] = [None] * len(times)
        givens = forcings
        if setup.forcing:
            forcings = setup.forcing.in_step(self.steps + 1, now, step.size, times)
        if equation.wall_families:
            givens = list(
                setup.scheme.given(lambda node: equation.given_at(now + node * step.size))
            )
        return list(map(StageInput, times, forcings, givens))

    def _coefficients(self, state: State, step: int, last: dict[str, float]) -> dict[str, float]:
        """Those that follow the flow. Each is a column too, so a restart knows it."""
        if self.case.hyperviscosity != "auto":
            return {}
        before = last.get(HYPERVISCOSITY, 0.0)
        return {
            HYPERVISCOSITY: automatic_hyperviscosity(
                self.case, self._setup.discrete, state, step, before
            )
        }

    def _stand_at(self, progress: Standing) -> None:
        self._now = self._resume_point = progress
        for name in self._functions:
            self._refresh(name)

    def _courant_limit(self, at: Standing) -> float:
        if self.case.cfl and (rate := self._setup.courant.rate(at.state, at.row.time)):
            return self.case.cfl / rate
        return math.inf

    def _function(self, name: str) -> fem.Function:
        if name not in self._functions:
            self._require_open()
            self._functions[name] = fem.Function(self._public_space, name=name)
            self._refresh(name)
        return self._functions[name]

    @cached_property
    def _public_space(self) -> Any:
        """With the solver's degrees of freedom, but no ties, and one that `dolfinx.plot` takes."""
        space = self._setup.space
        with compiling(space.comm) as cache:
            return compat.function_space(space.mesh, compat.drawable_lagrange(space.degree), cache)

    def _refresh(self, name: str) -> None:
        scalar, tied, dofs = self._setup.space.scalar, self._setup.scratch, self._functions[name].x
        scalar.assign(tied, scalar.to_dofs(self._now.state[name]))
        dofs.array[:] = tied.x.array[: len(dofs.array)]

    def _explain(self, step: Step, cause: Exception, advice: str) -> str:
        where = f"Step {self.steps + 1} (t = {self.time:g} to {step.end:g})"
        return f"{where} failed: {str(cause).rstrip('.')}. {advice}".rstrip()

    def _advice(self, failure: StepFailed) -> str:
        fixed = ["a smaller --dt", "adaptive steps with --cfl 1"]
        shorter = ["a smaller --cfl"] if self.case.cfl else fixed
        with np.errstate(all="ignore"):
            undefined = self._setup.discrete.undefined_terms(self._now.state, self.time)
        if undefined:
            return (
                f"The {undefined[0]}, or its derivative, is NaN or infinite at the step's start. "
                "Keep its roots, logarithms and divisors away from zero, as in ufl.sqrt(f**2 + "
                f"1e-12). If the run has blown up, try {', or '.join(shorter)}."
            )
        return f"Try {', or '.join([*shorter, *self._setup.stepper.advice(failure)])}."
