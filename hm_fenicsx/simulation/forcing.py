"""What drives w from outside: a function of place and time, a user's noise, or a ring of waves."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..case.settings import Case
from ..errors import InputError
from ..fields.noise import RingNoise
from ..linear.algebra import State
from ..linear.discretisation import Discretisation
from ..physics.equation import VORTICAL
from ..sampling import is_noise, sample
from ..space.space import Space
from ..stack.parallel import on_each, on_root
from .inputs import sampled, warn

_PROBED_NODES = 16
_BEYOND_CHANCE = 4.5  # Standard deviations.


class Forcing:
    """The case's `forcing` at the nodes.

    A function that draws noise is called once a step, by rank 0, for the whole grid. So it gives
    the same draws on any number of ranks, and injects as much under any scheme.
    """

    def __init__(self, case: Case, space: Space, step: int = 1, time: float = 0.0) -> None:
        self._case, self._space = case, space
        self._function: Any = case.forcing
        self._drawn = sampled("forcing", self._function, case, space, time + case.dt / 2)
        self._drawn_for, self.is_noise = step, self._drawn.is_noise
        self._is_steady = not callable(case.forcing) or getattr(case.forcing, "is_steady", False)
        if not self._is_steady:
            self._points = space.points()
            spread = np.linspace(0, space.count - 1, _PROBED_NODES).astype(int)
            self._probed = on_root(
                space.comm, lambda: [a.ravel()[None, spread] for a in space.points(whole=True)]
            )

    def in_step(self, step: int, start: float, tau: float, times: list[float]) -> list[np.ndarray]:
        """At each of `times`."""
        middle = start + tau / 2
        if not (self._is_steady or self.is_noise) and self._has_turned_to_noise(middle):
            self.is_noise, self._drawn_for = True, 0
        if not self.is_noise:
            return [self.at(time) for time in times]
        if self._drawn_for != step:  # A step that is tried again keeps its draw.
            self._drawn = sampled("forcing", self._function, self._case, self._space, middle)
            self._drawn_for = step
        return [self._drawn.values] * len(times)

    def at(self, time: float) -> np.ndarray:
        """Not for noise."""
        if self._is_steady:
            return self._drawn.values
        x, y = self._points
        image = on_each(self._space.comm, lambda: sample("forcing", self._function, x, y, time))
        return self._space.from_image(image)

    def skip(self, steps: int, time: float) -> None:
        """Draw what a run's first steps drew, so that a seeded generator goes on where it was."""
        for step in range(steps if self.is_noise else 0):
            self.in_step(step + 1, time * step / steps, time / steps, [])

    def _has_turned_to_noise(self, time: float) -> bool:
        def probe() -> bool:
            x, y = self._probed
            try:
                values = sample("forcing", self._function, x, y, time)
            except InputError:  # It may serve only the whole grid, or only the stages' times.
                return False
            return is_noise("forcing", self._function, x, y, values, time)

        return on_root(self._space.comm, probe)


class Stirring:
    """A ring noise, as a kick to w at the start of each step.

    Each kick is scaled to hold the energy rate × area × τ, as the equation and the mesh measure
    it. It is independent of the flow, so that is also what it adds on average, under any scheme.
    """

    def __init__(
        self, noise: RingNoise, discrete: Discretisation, energy: Callable[[np.ndarray], float]
    ) -> None:
        space = discrete.space
        x, y = (space.from_image(a) for a in space.points())
        size, walls = space.domain.bounds()[1], space.domain.walls
        largest_k = math.pi / space.spacing
        self._draw = on_each(space.comm, lambda: noise.drawer(size, walls, x, y, largest_k))
        self._discrete, self._energy, self._power = discrete, energy, noise.rate * discrete.area

    def kicked(self, state: State, step: int, tau: float) -> State:
        algebra = self._discrete.algebra
        values = dict.fromkeys(algebra.equation.carried, np.zeros(algebra.space.size))
        kick = algebra.complete(values | {VORTICAL: self._draw(step)})
        kick *= math.sqrt(self._power * tau / self._energy(kick))
        return State(algebra, state.vector + kick)

    def surplus(self, kicked: float, tau: float) -> float:
        """What a kick added beyond its own energy."""
        own = self._power * tau
        return kicked - own if own else 0.0


class ReplayWatch:
    """A start that the same seed has stirred holds the kicks that are to come.

    A saved function knows its seed. Any other start shows in the kicks' surplus energy, whose sign
    is otherwise a matter of chance.
    """

    def __init__(self, case: Case, space: Space, energy: float) -> None:
        self._space, self._sum, self._squares = space, 0.0, 0.0
        self._is_watching = energy > 0
        if isinstance(case.forcing, RingNoise) and self._is_watching:
            seeds = [getattr(start, "seed", None) for start in (case.u0, case.w0)]
            if case.forcing.seed in seeds:
                self._warn(case.forcing)

    def look(self, noise: Any, surplus: float) -> None:
        self._sum += surplus
        self._squares += surplus * surplus
        if self._is_watching and abs(self._sum) > _BEYOND_CHANCE * math.sqrt(self._squares):
            self._warn(noise)

    def _warn(self, noise: RingNoise) -> None:
        self._is_watching = False
        warn(
            self._space,
            "The start comes from a run that ring_noise stirred with the same seed, %d. The same "
            "kicks come again, so they do not inject energy at its rate. Give ring_noise another "
            "seed, or continue the first run with --restart.",
            noise.seed,
        )
