"""A step with no iteration: the constant linear terms L are implicit, and the rest, N, explicit.
On a mesh, N also takes linear terms that are dear to invert, as long as they are not stiff.

(M − γτL) Y_i = M yⁿ + τ Σ_{j<i} (a_ij L Y_j + â_ij N(Y_j))
M yⁿ⁺¹        = M yⁿ + τ Σ_j b_j (L Y_j + N(Y_j))
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..case.schemes import ImexTableau
from ..linear.algebra import Algebra, Inverse, State
from ..linear.blocks import Block, scaled
from ..linear.discretisation import Discretisation
from ..linear.nodal import StageInput
from .balance import Balance
from .system import NotFinite, Problem, Solution, StepFailed

_BLOW_UP = 1.25  # No stable step makes so much energy from nothing.
_UNFORCED = 100  # A state this many times what the sources add in a step is not their doing.
_STIFF = 2  # A relaxation's rate, times γτ, from which it holds the fields in balance.
_MOST_SWEEPS, _SWEPT = 30, 1e-9


class ImexStepper:
    def __init__(
        self, discrete: Discretisation, scheme: ImexTableau, balance: Balance | None
    ) -> None:
        self._discrete, self._algebra, self._balance = discrete, discrete.algebra, balance
        self._gamma = scheme.implicit[-1, -1]
        self._mass = self._algebra.operator(self._algebra.mass)
        self._of_mass = self._algebra.inverse(np.ones((1, 1)), [])
        self._inverse: Inverse | None = None
        self._prepared_for: Any = None
        self._shares = _shares(scheme)
        self._loads = self._algebra.zeros(self._shares.shape[1])

    def solve(self, problem: Problem, last: Solution | None) -> Solution:
        discrete, loads, stages = self._discrete, self._loads, [problem.start]
        inverse = self._prepare(problem)
        for i, at in enumerate(problem.inputs):
            if i:
                stages.append(self._solve(inverse, self._shares[i, : 2 * i], at))
                if self._balance:
                    stages[i] = self._balance.restored(stages[i], at, self._response)
            loads[2 * i : 2 * i + 2] = 0.0
            self._mass(stages[i].vector, 1.0, loads[2 * i])
            nodal = discrete.loads(discrete.nodal, stages[i], at)
            discrete.add_loads(nodal, problem.tau, loads[2 * i + 1])
            self._mild(stages[i].vector, 1 / self._gamma, loads[2 * i + 1])
        end = self._solve(self._of_mass, self._shares[-1], problem.inputs[-1])
        return Solution(problem, stages, end)

    def judge(self, solution: Solution, energy: float, supplied: float) -> None:
        size = self._size(solution.end)
        if not np.isfinite(size) or (
            energy > _BLOW_UP * supplied and size > _UNFORCED * self._size_from_rest(solution)
        ):
            raise NotFinite("the solution blew up, because the step is too long for imex")

    def advice(self, failure: StepFailed) -> list[str]:
        return []

    def destroy(self) -> None:
        if self._inverse:
            self._inverse.destroy()

    def _size(self, state: State) -> float:
        vector = state.vector.reshape(-1)
        return float(np.sqrt(self._discrete.space.total(vector @ vector)[0]))

    def _size_from_rest(self, solution: Solution) -> float:
        """What the sources alone make. The stages miss the work of one that starts in mid-step."""
        rest = self._discrete.state(self._algebra.zeros())
        return self._size(self.solve(replace(solution.problem, start=rest), None).end)

    def _solve(self, inverse: Inverse, shares: np.ndarray, at: StageInput) -> State:
        found = np.empty((1, *self._algebra.shape))
        load = shares @ self._loads[: len(shares)].reshape(len(shares), found.size)
        self._algebra.add_given(at.given, 1.0, load)
        inverse.solve(load.reshape(found.shape), found)
        return self._discrete.state(found[0])

    def _prepare(self, problem: Problem) -> Inverse:
        if self._inverse is None or self._prepared_for != (problem.tau, problem.coefficients):
            self.destroy()
            blocks = self._discrete.linear_blocks(problem.coefficients)
            implicit = scaled(blocks, self._gamma * problem.tau)
            self._inverse, mild = self._algebra.split(np.ones((1, 1)), implicit)
            mass = self._discrete.assembler.mass
            if mild and any(b.matrix is mass and abs(b.scale) > _STIFF for b in implicit):
                self._inverse, mild = _Swept(self._algebra, self._inverse, mild), []
            self._mild = self._algebra.operator(mild)
            self._response = self._balance.response(self._inverse) if self._balance else None
            self._prepared_for = problem.tau, problem.coefficients
        return self._inverse


class _Swept:
    """An inverse that takes in the mild blocks too, by fixed-point sweeps.

    An explicit term leaves the step's end off a stiff balance, by O(τ²). That is far more than the
    n − u of a large adiabaticity, which carries the flux.
    """

    def __init__(self, algebra: Algebra, inverse: Inverse, mild: list[Block]) -> None:
        self._space, self._inverse, self._mild = algebra.space, inverse, algebra.operator(mild)

    def destroy(self) -> None:
        self._inverse.destroy()

    def solve(self, loads: np.ndarray, into: np.ndarray) -> None:
        self._inverse.solve(loads, into)
        change = into.copy()
        for _ in range(_MOST_SWEEPS):
            self._mild(change[0], 1.0, (load := np.zeros_like(loads))[0])
            self._inverse.solve(load, change)
            into += change
            added, whole = self._space.total(np.vdot(change, change), np.vdot(into, into))
            if not added > _SWEPT**2 * whole:
                break


def _shares(scheme: ImexTableau) -> np.ndarray:
    """Each right-hand side, as a sum of M Y₀, τ N(Y₀), M Y₁, τ N(Y₁) and so on.

    L is never applied: a stage's own equation gives γτ L Y_j as M Y_j less its right-hand side.
    """
    implicit, explicit = (
        np.vstack([a, scheme.weights]) for a in (scheme.implicit, scheme.explicit)
    )
    basis = np.eye(2 * len(scheme.weights))
    shares = basis[0] + explicit @ basis[1::2]
    for j in range(1, len(scheme.weights)):
        shares[j + 1 :] += np.outer(implicit[j + 1 :, j], basis[2 * j] - shares[j]) / implicit[j, j]
    return shares
