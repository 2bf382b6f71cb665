"""What it takes to go on with another case in the middle of a run."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..case.boundary import FLOATING, NO_SLIP, by_label
from ..case.settings import Case
from ..errors import InputError
from ..fields.noise import RingNoise
from ..geometry.domains import Shape, StoredMesh
from ..space.space import Space
from .setup import Setup

# Each step reads these afresh, or they matter only at the start.
_FREE = ("dt", "t_end", "cfl", "cap", "save_every", "u0", "w0", "n0", "tracers")


def between(old: Case, new: Any) -> set[str]:
    """The arguments whose change needs a new set-up. Raises InputError for one that cannot be."""
    if not isinstance(new, Case):
        raise InputError(f"simulation.case must be a Case, not {new!r}.")
    before, after = _fixed(old), _fixed(new)
    if names := [name for name in before if before[name] != after[name]]:
        raise _refusal(names)
    names = [field.name for field in fields(Case) if field.name not in _FREE]
    return {name for name in names if not _is_same(getattr(old, name), getattr(new, name))}


def keep_surfaces(old: Setup, new: Setup) -> None:
    """By their values, since a case that is made anew has a new function for the same surfaces."""
    before, after = (setup.surfaces.values if setup.surfaces else 0 for setup in (old, new))
    if new.space.largest(not np.array_equal(before, after))[0]:
        raise _refusal(["its surfaces"])


def _refusal(names: list[str]) -> InputError:
    return InputError(
        f"A Simulation cannot change {' or '.join(names)} once it has begun. Start a new one, "
        "from the fields that gather() gives."
    )


def is_plain_forcing(case: Case) -> bool:
    return case.forcing is not None and not isinstance(case.forcing, RingNoise)


def on_same_mesh(case: Case, space: Space) -> Case:
    if isinstance(case.domain, Shape) and space.triangulation:
        return replace(case, domain=StoredMesh(space.triangulation, case.domain))
    return case


def _fixed(case: Case) -> dict[str, Any]:
    """What decides the nodes, the saved fields and the columns."""
    return {
        "its domain": case.domain,
        "its degree": case.degree,
        "its equation": case.equation,
        "the names of its tracers": list(case.tracers),
        "the names of its terms": list(case.term_names),
        "the names of its integrals": list(case.integrals),
        "whether it has a boundary, which walls float, and whether those slip": _floating(case),
        "the number of its probes": len(case.probes),
        'whether hyperviscosity is "auto"': case.hyperviscosity == "auto",
    }


def _floating(case: Case) -> dict[str, bool] | None:
    walls = by_label(case.boundary).items()
    return {k: w.vorticity == NO_SLIP for k, w in walls if w.u == FLOATING} if walls else None


def _is_same(old: Any, new: Any) -> bool:
    if isinstance(old, dict) and isinstance(new, dict):
        return old.keys() == new.keys() and all(_is_same(old[key], new[key]) for key in old)
    if hasattr(old, "dims") or hasattr(new, "dims"):
        return hasattr(old, "dims") and hasattr(new, "dims") and old.equals(new)
    if isinstance(old, np.ndarray) or isinstance(new, np.ndarray):
        return np.array_equal(old, new)
    return bool(old == new)
