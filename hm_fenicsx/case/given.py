"""The checks on what a case is given beyond plain numbers: fields, terms, names and probes."""

import inspect
import keyword
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from . import validation as check
from .domains import Domain, Shape
from .placing import is_labelled, place, with_table_labels

Field = Callable[..., Any] | float | np.ndarray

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


def field(name: str, value: Any, domain: Domain | Shape, degree: int, variables: str) -> Any:
    """A function, a number, or a private copy of gridded data that can be placed on the domain."""
    if callable(value):
        return function(name, value, "x, y" if getattr(value, "is_steady", False) else variables)
    forms = f"a function of ({variables}), an array [y, x], a DataArray or a number"
    if isinstance(value, Mapping):
        raise InputError(
            f"{name} must be {forms}, not a {type(value).__name__}. Choose one of its entries: "
            f"{', '.join(map(str, value))}."
        )
    value = with_table_labels(value)
    try:
        masked = np.ma.array(value.values if is_labelled(value) else value)
    except ValueError:
        raise InputError(f"{name} must be {forms}; its rows differ in length.") from None
    array = np.asarray(masked.data)
    if array.dtype.kind not in "iuf" or not array.size:
        found = f"an array of {array.dtype}" if array.ndim and array.size else repr(value)
        raise InputError(f"{name} must be {forms}, not {found}.")
    if np.ma.is_masked(masked):
        raise InputError(
            f"{name} is masked at {np.argwhere(np.ma.getmaskarray(masked))[0].tolist()}, so it has "
            "no value there. Give one, as with .filled(0)."
        )
    for key in ("_FillValue", "missing_value") if is_labelled(value) else ():
        if np.isin(array, value.attrs.get(key, [])).any():
            raise InputError(
                f"{name} holds its {key}, {value.attrs[key]}, so it has no value there. Give one, "
                "as with xarray.decode_cf(dataset).fillna(0)."
            )
    if not array.ndim:
        return check.number(name, value)
    if not np.isfinite(array).all():
        index = np.argwhere(~np.isfinite(array))[0].tolist()
        advice = " Fill its gaps, as with .fillna(0)." if is_labelled(value) else ""
        raise InputError(f"{name} is not finite: {name}{index} = {array[tuple(index)]}.{advice}")
    array = array.astype(float)
    array.flags.writeable = False
    kept = value.copy(data=array).compute() if is_labelled(value) else array
    place(name, kept, domain, degree)
    return kept


def function(name: str, value: Any, variables: str) -> Callable[..., Any]:
    if not callable(value):
        raise InputError(f"{name} must be a function of ({variables}), not {value!r:.80}.")
    try:
        signature = inspect.signature(value)
    except (TypeError, ValueError):
        return value  # Built-in functions have none to check.
    try:
        signature.bind(*variables.split(","))
    except TypeError:
        raise InputError(
            f"{name} must be a function of ({variables}), but it takes {signature}."
        ) from None
    return value


def terms(name: str, value: Any) -> tuple[Callable[..., Any], ...]:
    if value is None:
        return ()
    if callable(value):
        value = [value]
    if not isinstance(value, Iterable) or isinstance(value, str | Mapping):
        raise InputError(f"{name} must be a list of functions of (s, v), not {value!r:.80}.")
    value = tuple(value)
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
