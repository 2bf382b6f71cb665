"""The case's steady fields at the nodes, and warnings about fields and forms that may not suit."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..case.boundary import FLOATING, Wall
from ..case.equations import EQUATIONS
from ..case.schemes import SCHEMES
from ..case.settings import Case, diffusing, surfaces_of
from ..errors import InputError
from ..fields.placing import as_function, node_order, unread_labels
from ..geometry.domains import Domain
from ..geometry.elements import GridElements, MeshElements
from ..linear.discretisation import Discretisation
from ..physics.equation import CIRCULATION
from ..physics.scalar_forms import data_in
from ..physics.users_forms import has_second_derivative, overruled, users_forms
from ..sampling import is_noise, sample
from ..space.space import Space
from ..stack.parallel import on_root

logger = logging.getLogger(__name__)

_VISIBLE = 1e-3  # Of a field's size.


@dataclass(frozen=True)
class Sampled:
    """`function` gives the field anywhere. It is None if only the nodes' values are known.

    `image` is rank 0's, where the values may not tell it: on a mesh, or with no function.
    """

    name: str
    values: np.ndarray
    function: Any
    is_noise: bool = False
    image: np.ndarray | None = None


def sampled(name: str, field: Any, case: Case, space: Space, *time: float) -> Sampled:
    """Rank 0 samples the whole grid, so that noise is the same on any number of ranks."""
    function, image = as_function(name, field, case.domain, case.degree), None
    if labels := unread_labels(field):
        warn(
            space,
            "%s is labelled by %s, not by x and y, so it is taken as nodal values [y, x] in the "
            "order that it has. To place it by its labels, rename them to x and y. If the order "
            "is right, give its .values.",
            *(name, labels),
        )

    def draw() -> bool:
        nonlocal image
        if isinstance(function, np.ndarray):
            if function.shape != space.shape:
                raise InputError(
                    f"{name} has {function.size} values, but the mesh has {space.count} nodes."
                )
            if (order := node_order(field, *space.points(whole=True))) is None:
                message = "The x and y labels of %s are not this mesh's nodes, so its values are "
                message += "taken in the order that they have. To interpolate, use Result.function."
                warn(space, message, name)
            image = function if order is None else function[order]
            return False
        x, y = space.points(whole=True)
        image = sample(name, function, x, y, *time)
        return is_noise(name, function, x, y, image, *time)

    is_drawn = on_root(space.comm, draw)
    is_nodal = is_drawn or isinstance(function, np.ndarray)
    kept = image if is_nodal or space.triangulation else None
    return Sampled(name, space.scatter(image), None if is_nodal else function, is_drawn, kept)


def set_surfaces(case: Case, space: Space) -> Sampled | None:
    """Check the flux surfaces, give the space their functions, and return their label."""
    if (field := surfaces_of(case)) is None:
        return None
    label = sampled("surfaces", field, case, space)
    if case.surfaces is not None or EQUATIONS[case.equation].has_zonal_mean:
        from ..geometry.surfaces import curved_surfaces  # SciPy's splines take a while to import.

        mesh, image = space.triangulation, space.gather(label.values)

        def splines() -> Any:
            domain: Any = case.domain
            elements = MeshElements(mesh) if mesh else GridElements(domain, case.degree)
            surfaces = curved_surfaces(elements, image)
            nodes = np.unique(space.positions_of(np.arange(image.size)), return_index=True)[1]
            return surfaces and surfaces.basis[nodes]

        space.zonal_splines = on_root(space.comm, splines)
    return label


def warn(space: Space, message: str, *arguments: Any) -> None:
    if space.comm.rank == 0:
        logger.warning(message, *arguments)


@contextmanager
def without_repeats(said: set[str]) -> Iterator[None]:
    """Drop the warnings that are in `said`, and add the others to it."""

    def is_new(record: logging.LogRecord) -> bool:
        is_known = (message := record.getMessage()) in said
        said.add(message)
        return not is_known

    logger.addFilter(is_new)
    try:
        yield
    finally:
        logger.removeFilter(is_new)


def warn_of_idle_settings(case: Case, space: Space) -> None:
    """A setting at its default cannot be told from one that was not given."""
    idle: dict[str, str] = {}
    if not EQUATIONS[case.equation].adiabatic_limit:
        idle["adiabaticity"] = f"under the equation {case.equation}, only under hw and mhw"
    if len(diffusing(case)) == 1:
        idle["diffusivity"] = f"under the equation {case.equation} without tracers"
    if not case.hyperviscosity:
        idle["hyperviscosity_order"] = "without --hyperviscosity"
    if case.method == "semilinear":
        idle["max_iterations"] = "under the method semilinear, which does not iterate"
    if not SCHEMES[case.scheme].iterates:
        names = ("method", "tol", "max_iterations", "linear_solver")
        idle |= dict.fromkeys(names, f"under the scheme {case.scheme}, which does not iterate")
    for name, reason in idle.items():
        if getattr(case, name) != getattr(Case, name):
            warn(space, "--%s has no effect %s.", name.replace("_", "-"), reason)


def warn_about_forms(discrete: Discretisation) -> None:
    for name, form in users_forms(discrete.forms).items():
        if has_second_derivative(discrete.forms, form):
            warn(
                discrete.space,
                "The %s takes second derivatives, which miss the kinks between cells, and are zero "
                "at degree 1. Integrate by parts, or write s.vorticity for Δu.",
                name,
            )
        for field, walls in overruled(discrete.forms, form).items():
            condition = {"w": "vorticity=", "n": "n="}.get(field, f'tracers={{"{field}": ')
            warn(
                discrete.space,
                "The ds part of the %s does nothing to %s, which is held at %s. To let it "
                'act, give the boundary Wall(%s"no_flux"%s).',
                *(
                    name,
                    field,
                    " and ".join(f'"{wall}"' for wall in dict.fromkeys(walls)),
                    condition,
                    "}" * ("{" in condition),
                ),
            )
        if list(discrete.forms.rows(form)) == ["n"] and not discrete.forms.holds_state(form):
            warn(
                discrete.space,
                "The %s adds to n and not to w = n − Δu, so it also makes vorticity. For a source "
                "of particles alone, write v.density in place of v.n.",
                name,
            )
    used = {part for form in users_forms(discrete.forms).values() for part in data_in(form)}
    for name, expression in discrete.forms.coefficients.items():
        if used.isdisjoint(data_in(expression)):
            warn(
                discrete.space,
                "The coefficient %s has no effect: no term or integral uses it.",
                name,
            )
    for term in discrete.terms:
        if term.why_assembled and term.term.is_users:
            warn(
                discrete.space,
                "The %s %s, so it cannot be compiled to a kernel, and the steps are slower.",
                *(term.term.name, term.why_assembled),
            )


def conductors(space: Space, walls: Mapping[str, Wall]) -> list[frozenset[str]]:
    """The sets of walls that have one potential, since they touch."""
    found: list[frozenset[str]] = []
    for piece in space.wall_pieces():
        joined = [names for names in found if names & piece]
        found = [*(names for names in found if names not in joined), piece.union(*joined)]
        if joined and all(walls[name].u == FLOATING for name in found[-1]):
            warn(
                space,
                "The wall %s lies in separate pieces, which float as if wired together. For each "
                "to float by itself, give it a name of its own.",
                " and ".join(sorted(piece & joined[0])),
            )
    return found


def warn_unless_periodic(start: Sampled, space: Space) -> None:
    size = space.largest(np.abs(start.values).max(initial=0))[0]
    jump = max((np.abs(gap).max() for gap in _gaps(start, space)), default=0.0)
    if jump > _VISIBLE * size:
        warn(
            space,
            "%s is not periodic: it jumps by %.2g across the edges, where its largest value is "
            "%.2g. The values on the low edges are used.",
            *(start.name, jump, size),
        )


def warn_unless_it_fits_the_walls(potential: Sampled, discrete: Discretisation) -> None:
    space, unknowns = discrete.space, discrete.algebra.unknowns
    fitted = unknowns.with_given(
        unknowns.fit({"u": potential.values}), discrete.equation.given_at(0)
    )
    misfit = potential.values - unknowns.values(fitted, "u")
    at_wall, size = space.largest(*(np.abs(a).max(initial=0) for a in (misfit, potential.values)))
    if at_wall > _VISIBLE * size and CIRCULATION in discrete.equation.names:
        warn(
            space,
            "%s differs from a wall's potential by up to %.2g. The run keeps its w, and starts "
            "from the u that has the walls' potentials.",
            *(potential.name, at_wall),
        )
    elif at_wall > _VISIBLE * size:
        warn(
            space,
            "%s does not vanish at the wall: it reaches %.2g there, and %.2g in all. A wall is "
            "grounded, so the run keeps its w and starts from the u that is zero at the wall.",
            *(potential.name, at_wall, size),
        )


def warn_if_open(p: Sampled, space: Space) -> None:
    """Energy stays in only if p rises by the same amount across each pair of periodic edges."""
    high, low = space.largest(p.values.max(initial=-np.inf), -p.values.min(initial=np.inf))
    mismatch = max((np.ptp(gap) for gap in _gaps(p, space)), default=0.0)
    if mismatch > 10 * _VISIBLE * (high + low) + 1e-12 * abs(high):
        warn(
            space,
            "The gradient of p along the edges differs between opposite edges, so it carries "
            "energy through them, and no scheme keeps the energy. The column drift_work has the "
            "amount. To keep it, make p a plane plus a periodic part, or add walls.",
        )


def _gaps(field: Sampled, space: Space) -> list[np.ndarray]:
    """The rise across each pair of periodic edges, all along them. Only rank 0 gets any."""
    domain, found, mesh = space.domain, [], space.triangulation
    if mesh and field.image is not None:
        copies = np.flatnonzero(mesh.masters != np.arange(len(mesh.masters)))
        shifts = (mesh.points[copies] - mesh.points[mesh.masters[copies]]) / max(mesh.bounds()[1])
        kinds = np.unique(shifts.round(6) @ [1, 1j], return_inverse=True)[1]
        if kinds.max(initial=0) >= 8:  # Sides that are tied by a rotation have no one shift.
            kinds[:] = 0
        rises = field.image[copies] - field.image[mesh.masters[copies]]
        return [rises[kinds == kind] for kind in set(kinds)]
    if space.comm.rank or not callable(field.function) or not isinstance(domain, Domain):
        return []
    for axis in (axis for axis in (0, 1) if "xy"[axis] not in domain.walls):
        along = domain.axes(space.degree)[1 - axis]
        ends = domain.origin[axis] + np.array([[0.0], [domain.size[axis]]])
        try:
            low, high = sample(
                field.name, field.function, *((along, ends) if axis else (ends, along))
            )
        except InputError:  # A start is never used on the high edges, so it may fail there.
            continue
        found.append(high - low)
    return found
