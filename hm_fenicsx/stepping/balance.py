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

Direction = tuple[State, float]  # It raises ⟨u⟩ by 1, and the linear terms' current by the number.


class Balance:
    def __init__(self, discrete: Discretisation) -> None:
        self._discrete, self._space, algebra = discrete, discrete.space, discrete.algebra
        self._nodal = [n for t in discrete.terms if not t.term.is_transport for n in t.nodal]
        self._signs = {f: a for f, a in ((VORTICAL, -1.0), ("n", 1.0)) if f in algebra.rows}
        ones = np.ones(self._space.size)
        rest = dict.fromkeys(discrete.equation.carried, 0 * ones)
        # Its product with a load is the sum of the vorticity's rows.
        sums = algebra.vector(rest | {name: a * ones for name, a in self._signs.items()})
        algebra.add_nodal(VORTICAL, ones, -1 / self._space.count, load := algebra.zeros())
        sums /= self._space.total(np.vdot(sums, load))[0]
        self._linear = algebra.functional(discrete.linear_blocks({}), sums)
        self._uniform = self._direction(algebra.complete(rest | {VORTICAL: ones}))
        # As the last search left them: the current's slope, and its nodal part's limit for large u.
        self._slope = self._saturation = 0.0

    def response(self, inverse: Inverse) -> Direction:
        """What the uniform source makes of a stage that this inverse solves for."""
        algebra = self._discrete.algebra
        load, found = algebra.zeros(2, 1)
        algebra.operator(algebra.mass)(self._uniform[0].vector, 1.0, load[0])
        inverse.solve(load, found)
        return self._direction(found[0])

    def restored(self, state: State, at: StageInput, along: Direction | None = None) -> State:
        """By the secant method. Its first step is exact for a steady exponential sheath."""
        direction, linear_slope = along or self._uniform
        size = self._space.largest(np.abs(state[POTENTIAL]).max(initial=0))[0]
        linear, nodal = self._linear_current(state.vector), self._nodal_current(state, at)
        level, found, current = 0.0, state, linear + nodal
        for _ in range(_MOST_ITERATIONS):
            change = -current / self._slope if self._slope else 1e-3 * (size or 1)
            if not np.isfinite(change):
                break
            if self._slope and abs(change) <= _TOLERANCE * size + _ROUND_OFF:
                return found
            if self._slope and found is state:
                change = _root(current, linear_slope, self._saturation - nodal, near=change)
            change = min(max(change, -1 - size), 1 + size)
            level, before, nodal_before = level + change, current, nodal
            found = state.moved(direction, level)
            nodal = self._nodal_current(found, at)
            current = linear + level * linear_slope + nodal
            if abs(change) > 1e-7 * size or not self._slope:  # Round-off would decide a finer one.
                self._slope = (current - before) / change
                self._saturation = nodal + (nodal - nodal_before) / np.expm1(change)
        self._slope = 0.0
        raise StepFailed("no mean of u lets the sheath carry off the net current")

    def _linear_current(self, vector: np.ndarray) -> float:
        """This and the next add up to the mean of the right side of the vorticity's equation."""
        return float(self._space.total(self._linear(vector))[0] / self._discrete.area)

    def _nodal_current(self, state: State, at: StageInput) -> float:
        loads = self._discrete.loads(self._nodal, state, at)
        nodal = sum(sign * loads[name].sum() for name, sign in self._signs.items())
        return float(self._space.total(nodal)[0] / self._discrete.area)

    def _direction(self, vector: np.ndarray) -> Direction:
        u = self._discrete.algebra.values(vector, POTENTIAL)
        vector = vector * self._space.count / self._space.total(u.sum())[0]
        return self._discrete.state(vector), self._linear_current(vector) + _LEAST_RATE


def _root(current: float, slope: float, electrons: float, *, near: float) -> float:
    """Of current + slope x + electrons (1 − e⁻ˣ), by Newton's method. Failing that, `near`."""
    x = near
    with np.errstate(all="ignore"):
        for _ in range(4):
            x -= (current + slope * x - electrons * np.expm1(-x)) / (slope + electrons * np.exp(-x))
    return x if abs(x - near) < abs(near) / 2 else near
