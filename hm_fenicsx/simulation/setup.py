"""A case made ready to step: its space, equation, solver, forcing and measurements."""

from contextlib import ExitStack
from functools import cached_property
from typing import Any

from dolfinx import fem
from mpi4py import MPI

from ..case.schemes import SCHEMES, Collocation
from ..case.settings import Case
from ..fields.noise import RingNoise
from ..fields.placing import as_function
from ..linear.discretisation import Discretisation
from ..physics.terms import declare
from ..space import create_space
from ..space.background import background
from ..space.space import Space
from ..stack.garbage import make_room_for_a_mesh
from ..stack.parallel import on_root
from ..stepping.imex import ImexStepper
from ..stepping.implicit import ImplicitStepper, wants_assembly
from ..stepping.memory import refuse_if_too_large
from ..stepping.system import Stepper
from .courant import Courant
from .diagnostics import Measurements
from .forcing import Forcing, Stirring
from .inputs import Sampled, sampled, warn_about_forms, warn_if_open, warn_of_idle_settings


class Setup:
    """`owned` frees it. The constructor makes only the space, so that fields can be sampled and
    refused before the slower `build`."""

    def __init__(self, case: Case, comm: MPI.Comm, owned: ExitStack) -> None:
        walls = frozenset(on_root(comm, lambda: case.domain.wall_names))
        self._case, self._owned, self._equation = case, owned, declare(case, walls)
        refuse_if_too_large(case, self._equation, comm, wants_assembly(case))
        make_room_for_a_mesh()
        private = comm.Dup()  # Our messages must not meet the caller's.
        owned.callback(private.Free)
        self.space = create_space(case.domain, case.degree, private)
        owned.callback(self.space.destroy)
        self.scheme = SCHEMES[case.scheme]

    def build(self, step: int, time: float) -> None:
        """For a run that stands at that step and time."""
        case, space = self._case, self.space
        self.p = sampled("p", case.p, case, space)
        warn_if_open(self.p, space)
        is_ring = isinstance(case.forcing, RingNoise)
        self.forcing = (
            None if is_ring or case.forcing is None else Forcing(case, space, step + 1, time)
        )
        self.discrete = discrete = Discretisation(
            space, self._equation, _expression(self.p, case, space)
        )
        self._owned.callback(discrete.algebra.release)
        self.measurements = Measurements(discrete, case.probes)
        self.stirring: Stirring | None = None
        if isinstance(case.forcing, RingNoise):
            self.stirring = Stirring(case.forcing, discrete, self.measurements.energy)
        self.stepper: Stepper = (
            ImplicitStepper(discrete, self.scheme, case)
            if isinstance(self.scheme, Collocation)
            else ImexStepper(discrete, self.scheme)
        )
        self._owned.callback(self.stepper.destroy)
        warn_about_forms(discrete)
        warn_of_idle_settings(case, space)

    @cached_property
    def scratch(self) -> fem.Function:
        return fem.Function(self.space.scalar.function_space)

    @cached_property
    def courant(self) -> Courant:
        return Courant(self.discrete, is_explicit=not self.scheme.iterates)


def _expression(p: Sampled, case: Case, space: Space) -> Any:
    if p.function is not None:
        return background(p.function, space)
    if space.triangulation is None:  # Noise on a rectangle is continued as any array is.
        return background(
            as_function("p", space.comm.bcast(space.gather(p.values)), case.domain, case.degree),
            space,
        )
    nodal = fem.Function(space.scalar.function_space, name="p")
    space.scalar.assign(nodal, space.scalar.to_dofs(p.values))
    return nodal
