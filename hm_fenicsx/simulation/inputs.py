"""The case's steady fields at the nodes, and warnings about fields and forms that may not suit."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..case.equations import EQUATIONS
from ..case.schemes import SCHEMES
from ..case.settings import Case
from ..errors import InputError
from ..fields.placing import as_function, node_order, unread_labels
from ..geometry.domains import Domain
from ..linear.discretisation import Discretisation
from ..physics.users_forms import has_second_derivative, held_at_walls, users_forms
from ..sampling import is_noise, sample
from ..space.space import Space
from ..stack.parallel import on_root

logger = logging.getLogger(__name__)

_VISIBLE = 1e-3  # Of a field's size.


@dataclass(frozen=True)
class Sampled:
    """`function` gives the field anywhere. It is None if only the nodes' values are known."""

    name: str
    values: np.ndarray
    function: Any
    is_noise: bool = False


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
    return Sampled(name, space.scatter(image), None if is_nodal else function, is_drawn)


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
                "at degree 1. Integrate by parts, or write n − w for Δu.",
                name,
            )
        if held := held_at_walls(discrete.forms, form):
            warn(
                discrete.space,
                "The ds part of the %s does nothing to %s, which viscosity or hyperviscosity holds "
                "at zero on the wall. Use a source with dx in a layer beside the wall.",
                *(name, " and ".join(held)),
            )
    for term in discrete.terms:
        if term.why_assembled and term.term.is_users:
            warn(
                discrete.space,
                "The %s %s, so it is assembled again and again, and the steps are slower.",
                *(term.term.name, term.why_assembled),
            )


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


def warn_unless_grounded(potential: Sampled, space: Space) -> None:
    sizes = np.abs(potential.values)
    at_wall, size = space.largest(
        sizes[space.on_walls(space.walls)].max(initial=0), sizes.max(initial=0)
    )
    if at_wall > _VISIBLE * size:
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
    domain, found = space.domain, []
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
