"""The checks on a case's terms, on the names of its tracers and integrals, and on its probes."""

import keyword
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import validation as check
from ..errors import InputError
from ..fields.checks import function

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,199}")
_TAKEN = {
    "a field": "u w n p pv vorticity velocity_x velocity_y",
    "a coordinate": "x y t time node face mesh",
    "a column of diagnostics.csv": (
        "step iterations change max_u energy enstrophy dt linear_iterations injected dissipated "
        "drift_work budget_error initial_energy particle_flux drive resistive_loss hyperviscosity"
    ),
}
_TAKEN_PREFIXES = {"work_": "terms", "probe_": "probes", "mesh_": "the mesh"}
_READY_TERMS = "hm_fenicsx.physics.ready_terms"


@dataclass(frozen=True)
class ReadyTerm:
    """`form(s, v, coefficient)` as a term for those `equations`. Its symbols are the plasma's, even
    where a tracer has the same name. Without walls, it may be what `sets_mean` of u."""

    name: str
    form: Callable[..., Any]
    coefficient: float | Callable[..., Any]
    equations: tuple[str, ...]
    sets_mean: bool = False

    def __post_init__(self) -> None:
        label, given = f"The coefficient of {self.name}", self.coefficient
        checked = function(label, given, "s") if callable(given) else check.number(label, given)
        object.__setattr__(self, "coefficient", checked)

    @property
    def __name__(self) -> str:
        return self.name

    def __call__(self, s: Any, v: Any) -> Any:
        value = self.coefficient(s) if callable(self.coefficient) else self.coefficient
        return self.form(s._plasma, v._plasma, value)


def sets_mean(terms: Iterable[Any]) -> bool:
    return any(isinstance(term, ReadyTerm) and term.sets_mean for term in terms)


def terms(name: str, value: Any) -> tuple[Callable[..., Any], ...]:
    if value is None:
        return ()
    if callable(value):
        value = [value]
    if not isinstance(value, Iterable) or isinstance(value, str | Mapping):
        raise InputError(f"{name} must be a list of functions of (s, v), not {value!r:.80}.")
    value = tuple(value)
    for term in value:
        if getattr(term, "__module__", "") == _READY_TERMS:
            raise InputError(f"{term.__name__} needs its coefficient, as in {term.__name__}(0.1).")
    return tuple(
        function(f"The term {label}", term, "s, v")
        for label, term in zip(term_names(value), value, strict=True)
    )


def term_names(functions: Iterable[Callable[..., Any]]) -> tuple[str, ...]:
    names: list[str] = []
    for position, term in enumerate(functions, 1):
        name = str(getattr(term, "__name__", ""))
        name = name if _NAME.fullmatch(name.lstrip("_")) else f"term_{position}"
        while name in names:
            name += f"_{position}"
        names.append(name)
    return tuple(names)


def named(name: str, value: Any, tracers: Collection[str] = ()) -> dict[str, Any]:
    """A dictionary whose keys can be NetCDF names, attributes and columns, and are free."""
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        raise InputError(f'{name} must be a dictionary, {{"name": ...}}, not {value!r:.80}.')
    for key in value:
        if reason := _objection(key, tracers):
            raise InputError(f"{name} cannot have the name {key!r}: {reason}.")
    return {str(key): entry for key, entry in value.items()}


def _objection(name: Any, tracers: Collection[str]) -> str:
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        return (
            "to serve in NetCDF and in Python, a name starts with a letter from a to z and has up "
            "to 200 such letters, digits and underscores"
        )
    if keyword.iskeyword(name):
        return f"it is a Python keyword, so s.{name} could not be written"
    for owner, names in _TAKEN.items():
        if name in names.split():
            return f"{owner} already has it"
    for prefix, owner in _TAKEN_PREFIXES.items():
        if name.startswith(prefix):
            return f"names that start with {prefix} are kept for {owner}"
    return "a tracer already has it" if name in tracers else ""


def points(name: str, value: Any) -> tuple[tuple[float, float], ...]:
    if value is None:
        return ()
    try:
        table = np.array(value if hasattr(value, "shape") else list(value), dtype=object)
    except (TypeError, ValueError):
        table = np.array(None)
    if table.size and (table.ndim not in (1, 2) or table.shape[-1] != 2):
        raise InputError(f"{name} must be points (x, y), such as [(1, 2)], not {value!r:.80}.")
    each = f"A coordinate of {name}"
    return tuple((check.number(each, x), check.number(each, y)) for x, y in table.reshape(-1, 2))
