"""The mean of u under a sheath, where there are no walls.

The vorticity has no mean, and so neither has the right side of its equation: no net current leaves.
That fixes ⟨u⟩ at each instant. An implicit step's own equations say so. Any other state is moved
along a uniform source in w, which changes ⟨u⟩ and no flow, until it holds.
"""

import numpy as np

from ..linear.algebra import Inverse, State
from ..linear.discretisation import Discretisation
from ..linear.nodal import StageInput
from ..physics.equation import POTENTIAL, VORTICAL
from .system import StepFailed

_TOLERANCE, _ROUND_OFF = 1e-10, 1e-14
_LEAST_RATE = 1e-9  # Keeps ⟨u⟩ where it is while the sheath's rate is zero.
_MOST_ITERATIONS = 100


class Balance:
    def __init__(self, discrete: Discretisation) -> None:
        self._discrete, self._space, algebra = discrete, discrete.space, discrete.algebra
        self._linear = algebra.operator(discrete.linear_blocks({}))
        self._nodal = [n for t in discrete.terms if not t.term.is_transport for n in t.nodal]
        self._signs = {f: a for f, a in ((VORTICAL, -1.0), ("n", 1.0)) if f in algebra.rows}
        ones = np.ones(self._space.size)
        rest = dict.fromkeys(discrete.equation.carried, 0 * ones)
        self._uniform = self._per_potential(algebra.complete(rest | {VORTICAL: ones}))
        # Its product with a load is the sum of the vorticity's rows.
        self._sums = algebra.vector(rest | {name: a * ones for name, a in self._signs.items()})
        algebra.add_nodal(VORTICAL, ones, -1 / self._space.count, load := algebra.zeros())
        self._sums /= self._space.total(np.vdot(self._sums, load))[0]
        self._slope = 0.0

    def response(self, inverse: Inverse) -> np.ndarray:
        """What the uniform source makes of a stage that this inverse solves for."""
        algebra = self._discrete.algebra
        load, found = algebra.zeros(2, 1)
        algebra.operator(algebra.mass)(self._uniform, 1.0, load[0])
        inverse.solve(load, found)
        return self._per_potential(found[0])

    def restored(self, state: State, at: StageInput, response: np.ndarray | None = None) -> State:
        """By the secant method, from the slope that the last search ended with."""
        direction = self._uniform if response is None else response
        size = self._space.largest(np.abs(state[POTENTIAL]).max(initial=0))[0]
        level, found, current = 0.0, state, self._current(state, at)
        for _ in range(_MOST_ITERATIONS):
            change = -current / self._slope if self._slope else 1e-3 * (size or 1)
            if not np.isfinite(change):
                break
            if self._slope and abs(change) <= _TOLERANCE * size + _ROUND_OFF:
                return found
            change = min(max(change, -1 - size), 1 + size)
            level, before = level + change, current
            found = self._discrete.state(state.vector + level * direction)
            current = self._current(found, at) + _LEAST_RATE * level
            if abs(change) > 1e-7 * size or not self._slope:  # Round-off would decide a finer one.
                self._slope = (current - before) / change
        self._slope = 0.0
        raise StepFailed("no mean of u lets the sheath carry off the net current")

    def _current(self, state: State, at: StageInput) -> float:
        """The mean of the right side of the vorticity's equation."""
        discrete = self._discrete
        self._linear(state.vector, 1.0, load := discrete.algebra.zeros())
        loads = discrete.loads(self._nodal, state, at)
        nodal = sum(sign * loads[name].sum() for name, sign in self._signs.items())
        return float(self._space.total(np.vdot(self._sums, load) + nodal)[0] / discrete.area)

    def _per_potential(self, vector: np.ndarray) -> np.ndarray:
        u = self._discrete.algebra.values(vector, POTENTIAL)
        return vector * self._space.count / self._space.total(u.sum())[0]
