"""The numbers recorded for each step: invariants, and the energy budget.

Testing the equation for w with u gives dE/dt. A Gauss step obeys its quadrature of that identity
exactly, so `budget_error` is the nonlinear solver's. Under Euler it is the scheme's damping.
"""

from dataclasses import dataclass

import numpy as np

from ..operators.blocks import Operators
from ..operators.stencil import Padded
from ..physics.model import U
from ..physics.schemes import Scheme
from ..solvers.nonlinear import Solution
from ..solvers.system import Problem


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    """One row of diagnostics.csv. The last four are totals since the start, and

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


class Gauges:
    def __init__(self, operators: Operators, scheme: Scheme) -> None:
        self._operators, self._grid, self._scheme = operators, operators.grid, scheme

    def at_start(self, state: np.ndarray) -> Diagnostics:
        energy, enstrophy = self._grid.total(*self._invariants(state)).tolist()
        return Diagnostics(max_u=self._max_u(state), energy=energy, enstrophy=enstrophy)

    def after_step(
        self, last: Diagnostics, time: float, state: np.ndarray, problem: Problem, found: Solution
    ) -> Diagnostics:
        work = np.zeros(3)
        for i, (weight, stage) in enumerate(zip(self._scheme.weights, found.stages, strict=True)):
            padded, span = Padded(self._grid, stage), weight * problem.tau
            if problem.sources is not None:
                source = Padded(self._grid, problem.sources[i])
                work[0] -= span * self._power("forcing", source, stage[U])
            work[1] += span * self._power("damping", padded, stage[U])
            work[2] -= span * self._power("drift", padded, stage[U])
        totals = self._grid.total(*self._invariants(state), *work).tolist()
        energy, enstrophy, injected, dissipated, drift_work = totals
        unexplained = energy - last.energy - injected + dissipated - drift_work
        return Diagnostics(
            step=last.step + 1,
            time=time,
            iterations=found.iterations,
            change=found.change,
            max_u=self._max_u(state),
            energy=energy,
            enstrophy=enstrophy,
            dt=problem.tau,
            linear_iterations=found.linear_iterations,
            injected=last.injected + injected,
            dissipated=last.dissipated + dissipated,
            drift_work=last.drift_work + drift_work,
            budget_error=last.budget_error + unexplained,
        )

    def crossing_rate(self, state: np.ndarray) -> float:
        """The largest |u_y|/Δx + |u_x|/Δy between nodes: the Courant number of a unit step."""
        grid, k = self._grid, self._grid.degree
        u = grid.to_image(grid.pad(state[U]), grid.nx + 2)
        here = u[k:-k, k:-k]
        above, right = np.roll(u, -1, 0)[k:-k, k:-k], np.roll(u, -1, 1)[k:-k, k:-k]
        jumps = np.abs(above - here) + np.abs(right - here)
        return float(grid.largest(jumps.max(initial=0))[0] / grid.spacing.prod())

    def energy_stencil(self) -> np.ndarray:
        """K for one cell, as `Spectra` takes it."""
        k, p = self._grid.degree, self._operators.stencil.pattern
        stencil = np.zeros((k, k, 2 * k + 1, 2 * k + 1))
        j, i = (p.dy + 1) * k + p.column // k, (p.dx + 1) * k + p.column % k
        for term in self._operators["energy"]:
            stencil[p.row // k, p.row % k, j, i] += term.scale * term.block.mean
        return stencil

    def _invariants(self, state: np.ndarray) -> list[float]:
        padded = Padded(self._grid, state)
        return [
            sum(state[term.row] @ (term @ padded) for term in self._operators[name]) / 2
            for name in ("energy", "enstrophy")
        ]

    def _power(self, part: str, padded: Padded, u: np.ndarray) -> float:
        return sum(u @ (term @ padded) for term in self._operators[part])

    def _max_u(self, state: np.ndarray) -> float:
        return float(self._grid.largest(np.abs(state[U]).max(initial=0))[0])
