"""The grid's own scale: damping there that needs no tuning, and a warning when a run has none."""

from __future__ import annotations

import math

import numpy as np

from ..case.settings import Case
from ..physics.equation import POTENTIAL, VORTICAL, combine
from ..solvers.algebra import State
from ..solvers.discretisation import Discretisation
from .inputs import warn

# The automatic hyperviscosity damps this share of the Nyquist wave number at the eddies' own rate.
_DAMPED_SHARE, _RATE = 0.7, 0.7
_RUNG = 2**0.25  # It moves in such rungs, and only by two or more, since each costs an inversion.
_ROUGH, _ROUGHER = 0.3, 1.5
_STEPS_BETWEEN_LOOKS = 5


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
    vorticity = combine(equation.density, state) - state[VORTICAL]
    vorticity -= space.total(vorticity.sum())[0] / space.count
    peak = space.largest(np.abs(vorticity).max(initial=0))[0]
    if not 0 < peak < math.inf:
        return last
    squares = (vorticity / peak) ** 2
    fourth, second = space.total(squares @ squares, squares.sum())
    damped_k = _DAMPED_SHARE * math.pi / space.spacing
    rate = _RATE * peak * math.sqrt(fourth / second)
    if equation.evolving == [VORTICAL] and equation.density == {POTENTIAL: 1}:
        rate /= 1 + damped_k**-2  # {u, u} = 0, so the flow carries only the part −Δu of w.
    wanted = rate / damped_k ** (2 * case.hyperviscosity_order)
    if last / _RUNG**2 < wanted < last * _RUNG**2:
        return last
    return _RUNG ** round(math.log(wanted, _RUNG)) if wanted else 0.0


class ResolutionWatch:
    """Roughness is W·AW over the same with only the diagonal of the stiffness matrix A. It is near
    (kh/2)² for a wave of number k on nodes h apart, and near 1 for noise, on any mesh."""

    def __init__(
        self,
        case: Case,
        discrete: Discretisation,
        start: State,
        earlier: ResolutionWatch | None = None,
    ) -> None:
        self._case, self._space = case, discrete.space
        self._stiffness = discrete.assembler.stiffness
        self._diagonal = self._stiffness.diagonal()
        # A rough start is the user's choice.
        self._limit: float = max(_ROUGH, _ROUGHER * self.roughness(start))
        self.is_resolved: bool = True
        if earlier:
            self._limit, self.is_resolved = earlier._limit, earlier.is_resolved

    def look(self, state: State, step: int, time: float, *, is_last: bool) -> None:
        if self.is_resolved and (is_last or step % (4 * _STEPS_BETWEEN_LOOKS) == 0):
            self.is_resolved = self.roughness(state) <= self._limit
            if not self.is_resolved:
                more = "more" if self._case.hyperviscosity else "--hyperviscosity auto, or other"
                warn(
                    self._space,
                    "By t = %g the run has lost its resolution: much of w is noise at the scale of "
                    "the grid. Use %s damping there, or a finer grid.",
                    *(time, more),
                )

    def roughness(self, state: State) -> float:
        space, w = self._space, state[VORTICAL]
        total, square = space.total(w.sum(), w @ w)
        ripples, load = w - total / space.count, np.zeros(space.size)
        self._stiffness.add_product(ripples, 1.0, load)
        whole, alone = space.total(ripples @ load, ripples @ (self._diagonal * ripples))
        return float(whole / alone) if alone > 1e-20 * square else 0.0
