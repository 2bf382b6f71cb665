"""Values of the user's functions, whether they take arrays or work point by point."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import InputError
from .settings import Field


def sample(
    name: str, field: Field, x: np.ndarray, y: np.ndarray, *time: float, is_whole: bool = False
) -> np.ndarray:
    """The image [y, x] of a function or a number on the points that two axes span.

    `is_whole` says that these are all the points, not one rank's share of them.
    """
    shape = (len(y), len(x))
    if not callable(field):
        return np.full(shape, field)
    if 0 in shape:
        return np.empty(shape)
    with np.errstate(all="ignore"):
        values = _all_at_once(field, x, y, time)
        if values is None:
            values = np.array([[_at_point(name, field, a, b, *time) for a in x] for b in y])
        elif not is_whole:
            _refuse_reductions(name, field, x, y, time, values)
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        call = _call(name, x[column], y[row], *time)
        raise InputError(f"{name} is not finite: {call} = {values[row, column]}.")
    return values


def _all_at_once(
    function: Callable[..., Any], x: np.ndarray, y: np.ndarray, time: tuple[float, ...]
) -> np.ndarray | None:
    try:
        values = np.asarray(function(*np.meshgrid(x, y), *time))
    except Exception:
        return None
    # One number for a whole array may be a norm or a maximum over it, so it proves nothing.
    if values.shape != (len(y), len(x)) or values.dtype.kind not in "biuf":
        return None
    return values.astype(float, copy=False)


def _refuse_reductions(
    name: str,
    function: Callable[..., Any],
    x: np.ndarray,
    y: np.ndarray,
    time: tuple[float, ...],
    values: np.ndarray,
) -> None:
    """`norm([x, y])` is meant point by point, and `f / f.max()` over the whole grid. Neither is
    what a rank's strip gives, and nothing tells which is meant."""
    size = np.abs(values).max()
    for row, column in ((0, 0), (len(y) // 2, len(x) // 2), (len(y) // 3, 3 * len(x) // 4)):
        point = x[column : column + 1], y[row : row + 1]
        alone = _all_at_once(function, *point, time)
        if alone is None or not abs(alone[0, 0] - values[row, column]) > 1e-6 * size:
            continue
        if _all_at_once(function, *point, time) == alone:  # Otherwise it is only random noise.
            raise InputError(
                f"{name} gives other values for arrays than point by point, as a norm, max or mean "
                "over its arguments does. Write it element by element (np.hypot, np.maximum), or "
                "compute such a number outside the function."
            )


def _at_point(name: str, function: Callable[..., Any], *point: float) -> float:
    try:
        value = function(*point)
    except Exception as error:
        raise InputError(f"{_call(name, *point)} raised {type(error).__name__}: {error}") from error
    if isinstance(value, float):
        return value
    if isinstance(value, np.ndarray | list | tuple) and np.shape(value):
        raise InputError(
            f"{name} returned the wrong shape, {np.shape(value)}, for a single point. "
            "It must return one value for each point."
        )
    try:
        if not isinstance(value, str | complex | np.complexfloating):
            return float(value)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{_call(name, *point)} returned {value!r}, which is not a real number.")


def _call(name: str, *point: float) -> str:
    return f"{name}({', '.join(f'{value:g}' for value in point)})"
