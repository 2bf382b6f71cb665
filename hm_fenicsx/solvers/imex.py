"""A step with no iteration: the constant linear terms L are implicit, and the rest, N, explicit.

(M − γτL) Y_i = M yⁿ + τ Σ_{j<i} (a_ij L Y_j + â_ij N(Y_j))
M yⁿ⁺¹        = M yⁿ + τ Σ_j b_j (L Y_j + N(Y_j))
"""

from typing import Any

import numpy as np

from ..physics.schemes import Additive
from .algebra import Inverse, State
from .blocks import scaled
from .discretisation import Discretisation
from .system import NotFinite, Problem, Solution, StepFailed

_BLOW_UP = 1.25  # No stable step makes so much energy from nothing.


class ImexStepper:
    def __init__(self, discrete: Discretisation, scheme: Additive) -> None:
        self._discrete, self._algebra = discrete, discrete.algebra
        self._gamma = scheme.implicit[-1, -1]
        self._storage = self._algebra.operator(self._algebra.storage)
        self._of_storage = self._algebra.inverse(np.ones((1, 1)), [])
        self._inverse: Inverse | None = None
        self._prepared_for: Any = None
        # The loads so far are M yⁿ, N₀, then L Y_j and N_j in turn. No stage needs L yⁿ.
        self._loads = self._algebra.zeros(2 * len(scheme.weights))
        tableaux = [np.vstack([a, scheme.weights]) for a in (scheme.implicit, scheme.explicit)]
        self._shares = np.stack(tableaux, axis=-1).reshape(-1, len(self._loads))

    def solve(self, problem: Problem, last: Solution | None) -> Solution:
        discrete, loads, stages = self._discrete, self._loads, [problem.start]
        inverse = self._prepare(problem)
        shares = problem.tau * self._shares
        shares[:, 0] = 1.0
        for i, moment in enumerate(problem.moments):
            if i:
                stages.append(self._solve(inverse, shares[i, : 2 * i]))
            loads[2 * i : 2 * i + 2] = 0.0
            (self._linear if i else self._storage)(stages[i].vector, 1.0, loads[2 * i])
            nodal = discrete.loads(discrete.parts, stages[i], moment)
            discrete.add_loads(nodal, 1.0, loads[2 * i + 1])
        return Solution(problem, stages, self._solve(self._of_storage, shares[-1]))

    def judge(self, solution: Solution, energy: float, supplied: float) -> None:
        vector = solution.end.vector.reshape(-1)
        if energy > _BLOW_UP * supplied or not np.isfinite(
            self._discrete.space.total(vector @ vector)[0]
        ):
            raise NotFinite("the solution blew up, because the step is too long for imex")

    def advice(self, failure: StepFailed) -> list[str]:
        return []

    def destroy(self) -> None:
        if self._inverse:
            self._inverse.destroy()

    def _solve(self, inverse: Inverse, shares: np.ndarray) -> State:
        shape = (1, *self._loads.shape[1:])
        load = shares @ self._loads[: len(shares)].reshape(len(shares), shape[1] * shape[2])
        found = np.empty(shape)
        inverse.solve(load.reshape(shape), found)
        return self._discrete.state(found[0])

    def _prepare(self, problem: Problem) -> Inverse:
        if self._inverse is None or self._prepared_for != (problem.tau, problem.coefficients):
            self.destroy()
            blocks = self._discrete.linear_blocks(problem.coefficients)
            self._linear = self._algebra.operator(blocks)
            implicit = scaled(blocks, self._gamma * problem.tau)
            self._inverse = self._algebra.inverse(np.ones((1, 1)), implicit)
            self._prepared_for = problem.tau, problem.coefficients
        return self._inverse
