"""The checks on a field or a function as a user gives it."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .. import validation as check
from ..errors import InputError
from ..geometry.domains import Domain, Shape
from .placing import as_function, is_labelled, with_table_labels

FieldLike = Callable[..., Any] | float | np.ndarray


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
    as_function(name, kept, domain, degree)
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
