"""How fast the flow crosses the cells, which is what adaptive steps follow."""

from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from ..geometry.triangulation import signed_areas
from ..linear.algebra import State
from ..linear.discretisation import Discretisation
from ..physics.equation import POTENTIAL
from ..physics.users_forms import added_velocities
from ..space.grid import Grid
from ..stack import compat
from ..stack.jit import compiling
from .inputs import warn

_TINY = 0.05  # Of the area of the cell that a random point falls in, on average.
_FEW = 0.01  # Of the domain's area.
_NOTABLE_COST = 3


class Courant:
    """The Courant number of a unit step. The flows that explicit terms add count too."""

    def __init__(self, discrete: Discretisation, *, is_explicit: bool) -> None:
        self._discrete, self._space = discrete, discrete.space
        terms = [t.term for t in discrete.terms if is_explicit and t.term.is_users and t.nodal]
        forms = [self._crossing(velocity) for velocity in added_velocities(discrete.forms, terms)]
        self._is_steady = not any(
            discrete.forms.holds_state(form) or discrete.forms.holds_time(form) for form in forms
        )
        self._forms = list(map(discrete.functions.compile, forms))
        if forms:
            (test,) = forms[0].arguments()
            self._areas = fem.assemble_vector(
                discrete.functions.compile(test * ufl.dx)
            ).array.copy()
        self._last: tuple[State, float, float] | None = None
        self._added = 0.0

    def rate(self, state: State, time: float) -> float:
        """A step's end is asked about again as the next one's start."""
        if not (self._last and self._last[0] is state and self._last[1] == time):
            if self._forms and not (self._last and self._is_steady):
                self._added = self._added_rate(state, time)
            self._last = state, time, self._space.crossing_rate(state[POTENTIAL]) + self._added
        return self._last[2]

    def warn_of_tiny_cells(self, state: State) -> bool:
        """Whether a few tiny cells make the steps much shorter than the others would."""
        space, mesh = self._space, self._space.triangulation
        if mesh is None:
            return False
        areas = np.abs(signed_areas(mesh.points[mesh.cells[:, :3]]))
        is_tiny = areas < _TINY * np.average(areas, weights=areas)
        if not is_tiny.any():
            return False
        stream = space.comm.bcast(space.gather(state[POTENTIAL]))
        rates = np.ptp(stream[mesh.cells], axis=1) / areas
        usual = rates[~is_tiny].max()
        fast = areas[rates > usual]
        if not (rates.max() > _NOTABLE_COST * usual > 0 and fast.sum() <= _FEW * areas.sum()):
            return False
        x, y = mesh.points[mesh.cells[rates.argmax()]].mean(axis=0)
        warn(
            space,
            "Some tiny cells (%d of %d) make the steps %.0f times shorter than the others need. "
            "The worst is at (%.4g, %.4g). Unless you need that detail, remove it.",
            *(len(fast), len(rates), rates.max() / usual, x, y),
        )
        return True

    def _crossing(self, velocity: Any) -> ufl.Form:
        """The integral over each cell of what the space's `crossing_rate` measures."""
        space = self._space
        if isinstance(space, Grid):
            rate = sum(abs(velocity[i]) / float(space.cell_size[i]) for i in (0, 1))
        else:
            a, b = ufl.dot(ufl.JacobianInverse(space.mesh), velocity)
            rate = 0.6 * (abs(a) + abs(b) + abs(a + b))
        with compiling(space.comm) as cache:
            test = ufl.TestFunction(compat.function_space(space.mesh, ("DG", 0), cache))
        return space.degree * rate * test * ufl.dx(degree=2 * space.degree)

    def _added_rate(self, state: State, time: float) -> float:
        self._discrete.functions.assign(state, time)
        rates = np.array([fem.assemble_vector(form).array / self._areas for form in self._forms])
        return float(self._space.largest(rates[np.isfinite(rates)].max(initial=0))[0])
