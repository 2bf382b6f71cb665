"""The conditions at the walls as users give them, and which of them have a meaning."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from .. import validation as check
from ..errors import InputError, suggestion
from ..fields.checks import function

FLOATING, NO_FLUX, FREE_SLIP, NO_SLIP = "floating", "no_flux", "free_slip", "no_slip"
Condition = float | str | Callable[..., Any]


@dataclass(frozen=True, kw_only=True)
class Wall(check.Settings):
    """The conditions at a wall, for a Case's `boundary`. `Wall()` is grounded and free-slip.

    u: its potential: a number, a function of t, or "floating", for no net current.
    n: in hw and mhw, where n diffuses: a number, a function of (x, y) or "no_flux". By default 0.
    vorticity: where it diffuses: "free_slip", the default, "no_flux" or "no_slip".
    tracers: {name: a condition as for n}. By default "no_flux".
    """

    u: Condition = 0.0
    n: Condition | None = None
    vorticity: str | None = None
    tracers: dict[str, Condition] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._clean("u", _condition, "t", FLOATING)
        if self.n is not None:
            self._clean("n", _condition, "x, y", NO_FLUX)
        if self.vorticity is not None:
            self._clean("vorticity", check.choice, (FREE_SLIP, NO_FLUX, NO_SLIP))
        self._clean("tracers", _by_tracer)


Boundary = Wall | dict[str, Wall] | None


def _condition(name: str, value: Any, variables: str, word: str) -> Condition:
    if callable(value):
        return function(f"A wall's {name}", value, variables)
    if isinstance(value, str) and check.plain(value) == check.plain(word):
        return word
    try:
        return check.number(name, value)
    except InputError:
        raise InputError(
            f'A wall\'s {name} must be a finite number, a function of ({variables}) or "{word}", '
            f"not {value!r:.80}."
        ) from None


def _by_tracer(name: str, value: Any) -> dict[str, Condition]:
    if not isinstance(value, Mapping | None):
        raise InputError(f'A wall\'s {name} must be like {{"dye": 1}}, not {value!r:.80}.')
    return {key: _condition(key, each, "x, y", NO_FLUX) for key, each in (value or {}).items()}


def checked(name: str, value: Any) -> Boundary:
    if isinstance(value, Wall | None):
        return value
    if isinstance(value, Mapping) and all(isinstance(wall, Wall) for wall in value.values()):
        return {str(key): wall for key, wall in value.items()} or None
    raise InputError(
        f'{name} must be a Wall(...), or {{"name": Wall(...)}} for some of the walls, not '
        f"{value!r:.80}."
    )


def by_label(boundary: Boundary) -> dict[str, Wall]:
    """Each Wall that was given, under the words for it in a message."""
    if isinstance(boundary, Wall):
        return {"the walls": boundary}
    return {f"the wall {name}": wall for name, wall in (boundary or {}).items()}


def as_settings(boundary: Boundary) -> dict[str, Any]:
    """Fit for JSON. Functions are compared by their fingerprints."""

    def plain(conditions: dict[str, Any]) -> dict[str, Any]:
        return {k: "function" if callable(v) else v for k, v in conditions.items() if v is not None}

    walls = {"all": boundary} if isinstance(boundary, Wall) else boundary or {}
    return {
        name: plain({"u": wall.u, "n": wall.n, "vorticity": wall.vorticity, **wall.tracers})
        for name, wall in walls.items()
    }


def refuse_meaningless(
    boundary: Boundary, diffuses: Mapping[str, bool], has_hyperviscosity: bool
) -> None:
    """`diffuses` has the vorticity, n if it evolves, and the tracers."""
    tracers = [name for name in diffuses if name not in ("n", "vorticity")]
    for where, wall in by_label(boundary).items():
        for name in wall.tracers.keys() - tracers:
            raise InputError(
                f"There is a condition at {where} for {name!r}, which is not a tracer. The tracers "
                f"are: {', '.join(tracers) or 'none'}.{suggestion(str(name), tracers)}"
            )
        if wall.n is not None and "n" not in diffuses:
            raise InputError(f"The condition on n at {where} needs the equation hw or mhw.")
        if wall.vorticity == NO_SLIP and (has_hyperviscosity or not diffuses["vorticity"]):
            raise InputError(
                f"No slip at {where} needs a viscosity, and cannot have hyperviscosity."
            )
        for name, value in {"n": wall.n, "vorticity": wall.vorticity, **wall.tracers}.items():
            if value is not None and not diffuses[name]:
                damping = "viscosity" if name == "vorticity" else "diffusivity"
                raise InputError(
                    f"The condition on {name} at {where} has no meaning, since nothing diffuses "
                    f"it. Give a {damping} or hyperviscosity, or leave the condition out."
                )


def by_wall(
    boundary: Boundary, names: Collection[str], diffuses: Mapping[str, bool]
) -> dict[str, Wall]:
    """The conditions at each of a domain's walls, with the defaults filled in."""
    if boundary and not names:
        raise InputError('boundary needs a domain with walls, such as Domain(..., walls="x").')
    walls = dict.fromkeys(names, boundary) if isinstance(boundary, Wall) else boundary or {}
    for name in walls.keys() - set(names):
        raise InputError(
            f"boundary names a wall {name!r}, but the domain's walls are {', '.join(names)}."
            + suggestion(name, names)
        )
    return {name: _with_defaults(walls.get(name, Wall()), diffuses) for name in names}


def _with_defaults(wall: Wall, diffuses: Mapping[str, bool]) -> Wall:
    n = 0.0 if wall.n is None and diffuses.get("n") else wall.n
    return replace(
        wall, n=n, vorticity=wall.vorticity or (diffuses["vorticity"] and FREE_SLIP) or None
    )
