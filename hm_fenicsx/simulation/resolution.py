"""The grid's own scale: damping there that needs no tuning, and a warning when a run has none."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..case.settings import Case
from ..linear.algebra import State
from ..linear.discretisation import Discretisation
from ..physics.equation import POTENTIAL, VORTICAL, combine
from ..stepping.system import Problem, Solution
from .inputs import warn
from .setup import Setup

# The automatic hyperviscosity damps this share of the Nyquist wave number at the eddies' own rate.
_DAMPED_SHARE, _RATE = 0.7, 0.7
_RUNG = 2**0.25  # It moves in such rungs, and only by two or more, since each costs an inversion.
_ROUGH, _ROUGHER = 0.3, 1.5
_STEPS_BETWEEN_LOOKS = 5
_ROUND_OFF, _FAINT = 1e-10, 1e-2
_GROWTH, _WRONG = 10, 0.2  # The second is a single step's error, as a share of the field.


def automatic_hyperviscosity(
    case: Case, discrete: Discretisation, state: State, step: int, last: float
) -> float:
    """The coefficient for the step after `step`. It follows the vorticity as a run grows or fades.

    The eddies' rate is the root mean square of the vorticity, weighted by its own square: calm
    surroundings do not lower it. Its mean is left out, since a rigid rotation strains nothing.
    """
    if step % _STEPS_BETWEEN_LOOKS and last:
        return last
    space, equation = discrete.space, discrete.equation
    vorticity = combine(equation.vorticity, state)
    vorticity = vorticity - space.total(vorticity.sum())[0] / space.count
    peak = space.largest(np.abs(vorticity).max(initial=0))[0]
    if not 0 < peak < math.inf:
        return last
    squares = (vorticity / peak) ** 2
    fourth, second = space.total(squares @ squares, squares.sum())
    damped_k = _DAMPED_SHARE * math.pi / space.spacing
    rate = _RATE * peak * math.sqrt(fourth / second)
    if equation.carried == [VORTICAL] and equation.density == {POTENTIAL: 1}:
        rate /= 1 + damped_k**-2  # {u, u} = 0, so the flow carries only the part −Δu of w.
    wanted = rate / damped_k ** (2 * case.hyperviscosity_order)
    if last / _RUNG**2 < wanted < last * _RUNG**2:
        return last
    return _RUNG ** round(math.log(wanted, _RUNG)) if wanted else 0.0


class ResolutionWatch:
    """Warns once of each evolving field that turns to noise, and of each that blows up.

    Roughness is F·AF over the same with only the diagonal of the stiffness matrix A. It is near
    (kh/2)² for a wave of number k on nodes h apart, and near 1 for noise, on any mesh.
    """

    def __init__(
        self, case: Case, setup: Setup, start: State, earlier: ResolutionWatch | None = None
    ) -> None:
        self._case, self._setup, self._space = case, setup, setup.space
        self._stiffness = setup.discrete.assembler.stiffness
        self._diagonal = self._stiffness.diagonal()
        self._names = setup.discrete.equation.carried
        self._checked = self._squares(start)
        # However faint, a tracer that the user gave is more than the plasma's round-off.
        self._given = [name for name in case.tracers if self._checked[name]]
        # A rough start is the user's choice.
        self._limits: dict[str, float] = {
            name: max(_ROUGH, _ROUGHER * self._roughness(start[name]) * (name in self._real(start)))
            for name in self._names
        }
        self.unresolved: list[str] = []
        self.blown_up: list[str] = []
        if earlier:
            self._limits = earlier._limits
            self.unresolved, self.blown_up = earlier.unresolved, earlier.blown_up

    def look(self, state: State, step: int, time: float, *, is_last: bool) -> None:
        if not is_last and step % (4 * _STEPS_BETWEEN_LOOKS):
            return
        names = [name for name in self._real(state) if name not in self.unresolved + self.blown_up]
        if lost := [name for name in names if self._roughness(state[name]) > self._limits[name]]:
            self.unresolved += lost
            more = "more" if self._case.hyperviscosity else "--hyperviscosity auto, or other"
            warn(
                self._space,
                "By t = %g the run has lost its resolution: much of %s is noise at the scale of "
                "the grid. Use %s damping there, or a finer grid.",
                *(time, " and ".join(lost), more),
            )

    def look_at_growth(self, step: Solution, time: float) -> None:
        """Under imex, the energy shows neither a tracer's blow-up nor one that a term's work pays
        for. Whenever a field has grown tenfold, two half steps tell if the growth is true."""
        if self._setup.scheme.iterates or not (self._case.terms or self._case.tracers):
            return
        squares = self._squares(step.end)
        last = {name: min(self._checked[name], now) or now for name, now in squares.items()}
        grown = [name for name in self._names if squares[name] > _GROWTH**2 * last[name]]
        self._checked = last | {name: squares[name] for name in grown}
        grown = [
            name for name in grown if name not in self.blown_up and name in self._real(step.end)
        ]
        if not grown:
            return
        whole, halves = (self._in_pieces(step.problem, count) for count in (1, 2))
        errors = self._squares({name: whole[name] - halves[name] for name in self._names})
        if wrong := [name for name in grown if errors[name] > _WRONG**2 * squares[name]]:
            self.blown_up += wrong
            warn(
                self._space,
                "By t = %g, %s is blowing up, because the step is too long for imex. Use a smaller "
                "%s, or --scheme midpoint.",
                *(time, " and ".join(wrong), "--dt and --cfl" if self._case.cfl else "--dt"),
            )

    def _in_pieces(self, problem: Problem, count: int) -> State:
        """The forcing is held, since a user's noise must not be drawn again."""
        state, tau, first = problem.start, problem.tau / count, problem.inputs[0]
        for piece in range(count):
            times = (first.time + (piece + node) * tau for node in self._setup.scheme.nodes)
            inputs = [replace(first, time=time) for time in times]
            state = self._setup.stepper.solve(
                replace(problem, start=state, tau=tau, inputs=inputs), None
            ).end
        return state

    def _squares(self, state: State | dict[str, np.ndarray]) -> dict[str, float]:
        totals = self._space.total(*(state[name] @ state[name] for name in self._names))
        return dict(zip(self._names, totals.tolist(), strict=True))

    def _real(self, state: State) -> list[str]:
        """The fields that are more than round-off, or than what the grid's error in u gives n."""
        squares = self._squares(state)
        plasma = sum(square for name, square in squares.items() if name not in self._case.tracers)
        least = dict.fromkeys(self._names, _ROUND_OFF**2 * plasma)
        least["n"] = _FAINT**2 * self._space.total(state[POTENTIAL] @ state[POTENTIAL])[0]
        return [name for name in self._names if name in self._given or squares[name] > least[name]]

    def _roughness(self, values: np.ndarray) -> float:
        space = self._space
        total, square = space.total(values.sum(), values @ values)
        ripples, load = values - total / space.count, np.zeros(space.size)
        self._stiffness.add_product(ripples, 1.0, load)
        whole, alone = space.total(ripples @ load, ripples @ (self._diagonal * ripples))
        return float(whole / alone) if alone > _ROUND_OFF**2 * square else 0.0
