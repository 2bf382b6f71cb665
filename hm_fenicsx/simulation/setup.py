"""A case made ready to step: its space, equation, solver, forcing and measurements."""

from contextlib import ExitStack
from functools import cached_property
from typing import Any

from dolfinx import fem
from mpi4py import MPI

from ..case.boundary import Wall, by_wall
from ..case.equations import EQUATIONS
from ..case.schemes import SCHEMES, Collocation
from ..case.settings import Case, diffusing
from ..fields.noise import RingNoise
from ..fields.placing import as_function
from ..linear.discretisation import Discretisation
from ..physics.terms import declare, plasma_equation
from ..physics.walls import with_potentials
from ..space import create_space
from ..space.background import background
from ..space.space import Space
from ..space.walled import MeshedShape
from ..stack.memory import make_room_for_a_mesh
from ..stack.parallel import on_root
from ..stepping.balance import Balance
from ..stepping.imex import ImexStepper
from ..stepping.implicit import ImplicitStepper, wants_assembly
from ..stepping.memory import refuse_if_too_large
from ..stepping.system import Stepper
from .courant import Courant
from .diagnostics import Measurements
from .forcing import Forcing, Stirring
from .inputs import (
    Sampled,
    conductors,
    sampled,
    set_surfaces,
    warn_about_forms,
    warn_if_open,
    warn_of_idle_settings,
)


class Setup:
    """`owned` frees it. The constructor makes only the space, so that fields can be sampled and
    refused before the slower `build`."""

    def __init__(self, case: Case, comm: MPI.Comm, owned: ExitStack) -> None:
        names = on_root(comm, lambda: case.domain.wall_names)
        self._walls = by_wall(case.boundary, names, diffusing(case))
        self._case, self._owned, self._equation = case, owned, declare(case, self._walls)
        refuse_if_too_large(case, self._equation, comm, wants_assembly(case))
        make_room_for_a_mesh()
        private = comm.Dup()  # Our messages must not meet the caller's.
        owned.callback(private.Free)
        self.space = create_space(case.domain, case.degree, private)
        owned.callback(self.space.destroy)
        self.surfaces = set_surfaces(case, self.space)
        self.scheme = SCHEMES[case.scheme]
        self.conductors = conductors(self.space, self._walls)
        self._equation = with_potentials(self._equation, case, self._walls, self.conductors)

    def build(self, step: int, time: float) -> None:
        """For a run that stands at that step and time."""
        case, space = self._case, self.space
        self.p = sampled("p", case.p, case, space)
        warn_if_open(self.p, space)
        is_ring = isinstance(case.forcing, RingNoise)
        self.forcing = (
            None if is_ring or case.forcing is None else Forcing(case, space, step + 1, time)
        )
        self.coefficients = {
            name: sampled(f"coefficient {name}", field, case, space)
            for name, field in case.coefficients.items()
        }
        known = {name: _expression(field, case, space) for name, field in self.coefficients.items()}
        self.discrete = discrete = Discretisation(
            space, self._equation, _expression(self.p, case, space), **known
        )
        self._owned.callback(discrete.algebra.release)
        self.measurements = Measurements(discrete, case)
        self.balance = Balance(discrete) if discrete.equation.mean_mass else None
        self.stirring: Stirring | None = None
        if isinstance(case.forcing, RingNoise):
            self.stirring = Stirring(case.forcing, discrete, self.measurements.energy)
        self.stepper: Stepper = (
            ImplicitStepper(discrete, self.scheme, case)
            if isinstance(self.scheme, Collocation)
            else ImexStepper(discrete, self.scheme, self.balance)
        )
        self._owned.callback(self.stepper.destroy)
        warn_about_forms(discrete)
        warn_of_idle_settings(case, space)

    def adiabatic_limit(self) -> Discretisation:
        """The bare equation that this one tends to as α grows. The caller releases its algebra."""
        case, name = self._case, EQUATIONS[self._case.equation].adiabatic_limit
        assert name
        walls = {name: Wall(u=wall.u) for name, wall in self._walls.items()}
        equation = plasma_equation(name, case, frozenset(walls))
        equation = with_potentials(equation, case, walls, self.conductors)
        return Discretisation(self.space, equation, self.discrete.forms.known["p"])

    @cached_property
    def scratch(self) -> fem.Function:
        return fem.Function(self.space.scalar.function_space)

    @cached_property
    def courant(self) -> Courant:
        return Courant(self.discrete, is_explicit=not self.scheme.iterates)


def _expression(field: Sampled, case: Case, space: Space) -> Any:
    """A steady field in UFL."""
    if field.function is not None:
        return background(field.name, field.function, space)
    image = space.comm.bcast(field.image)
    if not isinstance(space, MeshedShape):  # Noise on a rectangle is continued as any array is.
        return background(
            field.name, as_function(field.name, image, case.domain, case.degree), space
        )
    nodal = fem.Function(space.scalar.free_space)
    nodal.x.array[:] = image[space.nodes_of(nodal.function_space)]
    return nodal
