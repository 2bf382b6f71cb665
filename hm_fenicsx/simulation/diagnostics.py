"""The numbers recorded for each step: invariants, the energy budget, and the user's own.

Testing each equation with its energy multiplier gives dE/dt, term by term. A Gauss step obeys its
quadrature of that identity exactly, so `budget_error` is the nonlinear solver's. Under Euler it is
the scheme's damping, and under imex the scheme's error.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..case.schemes import SCHEMES
from ..case.settings import Case
from ..errors import InputError
from ..linear.algebra import State
from ..linear.blocks import products, scaled
from ..linear.discretisation import DiscreteTerm, Discretisation
from ..linear.nodal import StageInput
from ..physics.equation import DISSIPATED, DRIFT_WORK, INJECTED, POTENTIAL, Integral, combine
from ..physics.equations import energy, enstrophy
from ..space.probes import Probes
from ..stepping.system import Solution

WALL_WORK = "wall_work"


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    """One row of diagnostics.csv. `vars(row)` has all of its columns, those below and the case's
    own. The last four here are totals since the start, and

    energy = initial energy + injected − dissipated + drift_work + budget_error.
    """

    step: int = 0
    time: float = 0.0
    iterations: int = 0
    change: float = 0.0
    max_u: float
    energy: float
    enstrophy: float
    dt: float = 0.0
    linear_iterations: int = 0
    injected: float = 0.0
    dissipated: float = 0.0
    drift_work: float = 0.0
    budget_error: float = 0.0

    @property
    def initial_energy(self) -> float:
        return self.energy - self.injected + self.dissipated - self.drift_work - self.budget_error


_COMMON = frozenset(field.name for field in fields(Diagnostics))


def row_of(columns: Mapping[str, Any]) -> Diagnostics:
    row = Diagnostics(**{name: value for name, value in columns.items() if name in _COMMON})
    vars(row).update(columns)
    return row


class Measurements:
    def __init__(self, discrete: Discretisation, case: Case) -> None:
        self._discrete, self._space, equation = discrete, discrete.space, discrete.equation
        self._quadratics = {
            name: self._quadratic(integral)
            for name, integral in {
                "energy": energy,
                "enstrophy": enstrophy,
                **equation.means,
            }.items()
        }
        self._powers = [_Power(discrete, term) for term in discrete.terms if term.term.budget]
        self.integrals = {name: discrete.compile_integral(name) for name in equation.integrals}
        self._probes = Probes(self._space, case.probes) if case.probes else None
        self._scheme, self._has_wall_work = SCHEMES[case.scheme], case.boundary is not None
        self._floating = {}  # Weights that take the mean over a wall's nodes.
        for column, name in equation.floating.items():
            is_on = self._space.on_walls([name])
            self._floating[column] = is_on / self._space.total(is_on.sum())[0]
        for name in {*equation.floating, *[WALL_WORK] * self._has_wall_work} & set(case.integrals):
            raise InputError(
                f"The integral {name} needs another name: the boundary has that column."
            )

    def energy(self, vector: np.ndarray) -> float:
        return float(self._space.total(self._quadratics["energy"](vector))[0])

    def at_start(self, state: State) -> dict[str, Any]:
        totals = {power.term.column: 0.0 for power in self._powers if power.term.column}
        return self._of_state(
            state, 0.0, totals | ({WALL_WORK: 0.0} if self._has_wall_work else {})
        )

    def after_step(
        self, last: Diagnostics, time: float, step: Solution, kicked: float
    ) -> dict[str, Any]:
        """`kicked` is the energy that a ring noise added before the step."""
        problem, before = step.problem, vars(last)
        work = dict.fromkeys((INJECTED, DISSIPATED, DRIFT_WORK), 0.0)
        for power in self._powers:
            term = power.term
            coefficient = problem.coefficients.get(term.name, term.coefficient)
            stages = zip(self._scheme.weights, step.stages, problem.inputs, strict=True)
            done = problem.tau * sum(b * power(s, at, coefficient) for b, s, at in stages if b)
            for column in filter(None, (term.budget, term.column)):
                work[column] = work.get(column, 0.0) + (
                    -done if term.budget == DISSIPATED else done
                )
        if self._has_wall_work:
            work[WALL_WORK] = self._wall_work(step)
            work[INJECTED] += work[WALL_WORK]
        row = self._of_state(step.end, time, work)
        row[INJECTED] += kicked
        unexplained = (
            row["energy"] - last.energy - row[INJECTED] + row[DISSIPATED] - row[DRIFT_WORK]
        )
        row |= {column: before[column] + row[column] for column in work}
        return row | {
            "step": last.step + 1,
            "time": time,
            "dt": problem.tau,
            "iterations": step.iterations,
            "change": step.change,
            "linear_iterations": step.linear_iterations,
            "budget_error": last.budget_error + unexplained,
        }

    def after_new_walls(self, last: Diagnostics, state: State) -> Diagnostics:
        """The jump in energy that new values at the walls make is their work."""
        row, jump = vars(last), self.energy(state.vector) - last.energy
        return row_of(row | {name: row[name] + jump for name in ("energy", INJECTED, WALL_WORK)})

    def _wall_work(self, step: Solution) -> float:
        """This rank's part of each given value times what is left in the wall's own rows."""
        discrete, problem, work = self._discrete, step.problem, 0.0
        algebra, equation = discrete.algebra, discrete.equation
        given = [family.name for family in equation.wall_families if family.given]
        rows = [(f, p) for f in equation.energy_multipliers for p in algebra.unknowns.wall_rows[f]]
        if not rows:
            return work
        blocks = discrete.linear_blocks(problem.coefficients)
        blocks += scaled(discrete.left_out(blocks), -1)  # The nodal terms have those.
        vectors = [stage.vector for stage in step.stages]
        gains = self._scheme.gains(problem.start.vector, vectors, step.end.vector)
        for b, gain, state, at in zip(
            self._scheme.weights, gains, step.stages, problem.inputs, strict=True
        ):
            if not b:
                continue
            assert at.given is not None
            left = products(algebra.mass, discrete.state(gain).__getitem__)
            right, nodal = (
                products(blocks, state.__getitem__),
                discrete.loads(discrete.nodal, state, at),
            )
            for field, (family, weight, expansion) in rows:
                residual = left.get(field, 0) - problem.tau * (right.get(field, 0) + nodal[field])
                work += (
                    b * weight * at.given[given.index(family)] * expansion.restrict(residual).sum()
                )
        return work

    def _of_state(self, state: State, time: float, work: dict[str, float]) -> dict[str, Any]:
        """Everything is summed over the ranks at once, `work` too."""
        functions, u = self._discrete.functions, state[POTENTIAL]
        shares = {name: quadratic(state.vector) for name, quadratic in self._quadratics.items()}
        for name in self._discrete.equation.means:
            shares[name] /= self._discrete.area
        shares |= work | {column: weights @ u for column, weights in self._floating.items()}
        if self.integrals:
            functions.assign(state, time)
            shares |= {name: functions.integral(form) for name, form in self.integrals.items()}
        if self._probes:
            shares |= {f"probe_{n}": share for n, share in enumerate(self._probes.shares(u), 1)}
        totals = dict(zip(shares, self._space.total(*shares.values()).tolist(), strict=True))
        largest = self._space.largest(max(u.max(initial=0), -u.min(initial=0)))
        return totals | {"max_u": float(largest[0])}

    def _quadratic(self, integral: Integral) -> Any:
        return self._discrete.algebra.quadratic(self._discrete.blocks_of_integral(integral))


class _Power:
    """This rank's part of what one term adds to dE/dt."""

    def __init__(self, discrete: Discretisation, term: DiscreteTerm) -> None:
        self.term, self._parts, self._discrete = term.term, term.nodal, discrete
        self._multipliers = multipliers = discrete.equation.energy_multipliers
        self._of_blocks = discrete.algebra.quadratic(
            [
                replace(block, row=name, scale=weight * block.scale)
                for block in term.blocks
                for name, weight in multipliers.get(block.row, {}).items()
            ]
        )

    def __call__(self, state: State, at: StageInput, coefficient: float) -> float:
        power = coefficient * self._of_blocks(state.vector)
        for row, load in self._discrete.loads(self._parts, state, at).items():
            if row in self._multipliers:
                power += combine(self._multipliers[row], state) @ load
        return power
