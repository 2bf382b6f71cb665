"""The values of a scan, checked, and the case of each combination."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from ..case.overrides import overridden
from ..case.settings import Case
from ..errors import InputError, suggestion
from ..folder.scan_index import Values, label
from .job import check_it_can_be_saved

Maker = Case | Callable[..., Case]
_OF_THE_DOMAIN = ("cells", "spacing")


def checked_values(maker: Maker, given: dict[str, Any]) -> Values:
    """A list of plain values for each name. Those of a Case are as it keeps them, however typed."""
    if not given:
        raise InputError("A scan needs values, such as viscosity=0.01,0.02 or, in Python, a list.")
    _check_names(maker, list(given))
    values = {}
    for name, listed in given.items():
        listed = listed.tolist() if isinstance(listed, np.ndarray) else listed
        is_one = isinstance(listed, str | Mapping) or not isinstance(listed, Iterable)
        values[name] = [_plain(name, value) for value in ([listed] if is_one else listed)]
        if not values[name]:
            raise InputError(f"{name} has no values to scan.")
    first = {name: listed[0] for name, listed in values.items()}
    for name, listed in values.items():
        if isinstance(maker, Case):
            listed = [_as_kept(case_of(maker, first | {name: v}), name, v) for v in listed]
        values[name] = list({label(value): value for value in listed}.values())
    return values


def case_of(maker: Maker, combination: dict[str, Any]) -> Case:
    where = ", ".join(f"{name}={label(value)}" for name, value in combination.items())
    try:
        case = overridden(maker, **combination) if isinstance(maker, Case) else maker(**combination)
        if isinstance(case, Case):
            check_it_can_be_saved(case)
    except Exception as error:
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"With {where}: {kind}{error}") from error
    if not isinstance(case, Case):
        raise InputError(f"With {where}, the scan's function gives {case!r}, not a Case.")
    return case


def _check_names(maker: Maker, names: list[str]) -> None:
    if isinstance(maker, Case):
        known = [*_OF_THE_DOMAIN, *(field.name for field in fields(Case))]
    elif callable(maker):
        parameters = inspect.signature(maker).parameters
        takes_any = any(each.kind == each.VAR_KEYWORD for each in parameters.values())
        known = names if takes_any else list(parameters)
    else:
        raise InputError(f"scan needs a Case, or a function that returns one, not {maker!r}.")
    for name in names:
        if name not in known:
            hint = suggestion(name, known) or f" It takes {', '.join(known) or 'none'}."
            raise InputError(f"The scan's case has no argument {name!r}.{hint}")


def _plain(name: str, value: Any) -> Any:
    """What can name a folder and label an axis, and is the same in the next command."""
    if hasattr(value, "dtype") and np.ndim(value) < 2:
        value = np.asarray(value).tolist()
    if isinstance(value, list | tuple) and all(isinstance(part, int | float) for part in value):
        return tuple(_plain(name, part) for part in value)
    if isinstance(value, float):
        if not math.isfinite(value):
            raise InputError(f"{name} must be finite, not {value}.")
        short = float(f"{value:.12g}")  # So that .sel(drag=0.3) finds 0.1 + 0.2.
        return short if label(short) == label(value) else value
    if value is None or isinstance(value, int | str):
        return value
    raise InputError(
        f"The values of {name} must be numbers or words, not {value!r}. To vary anything else, "
        "give scan a function that makes the Case from a number or a word."
    )


def _as_kept(case: Case, name: str, given: Any) -> Any:
    kept = getattr(case.domain if name in _OF_THE_DOMAIN else case, name, given)
    if name == "cells" and given is not None and kept[0] == kept[1]:
        return kept[0]
    return _plain(name, kept)
