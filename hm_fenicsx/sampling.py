"""The one way from a field that a user gave to its values at points."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .errors import InputError

_PROBED = (0.0, 0.147, 0.382, 0.529, 0.764)  # Shares of the way through the points.


def sample(
    name: str, function: Callable[..., Any] | float, x: np.ndarray, y: np.ndarray, *time: float
) -> np.ndarray:
    """The finite, real values of a function or a number at the points x, y, in their shape.

    A function that takes arrays is called once, and any other point by point.
    """
    x, y = np.broadcast_arrays(x, y)
    if not callable(function):
        return np.full(x.shape, function, dtype=float)
    if not x.size:
        return np.empty(x.shape)
    time = () if getattr(function, "is_steady", False) else time
    with np.errstate(all="ignore"):
        values = _on_arrays(function, x, y, time)
        # One number for a whole array may be a norm or a maximum over it, so it proves nothing.
        if values is None or values.shape != x.shape:
            each = [
                _at_point(name, function, *at, *time) for at in zip(x.flat, y.flat, strict=True)
            ]
            values = np.reshape(each, x.shape)
    if np.ma.is_masked(values):
        first = np.ma.getmaskarray(values).argmax()
        raise _masked(name, x.flat[first], y.flat[first], *time)
    values = np.asarray(values, dtype=float)
    if not np.isfinite(values).all():
        first = np.isfinite(values).argmin()
        point = x.flat[first], y.flat[first]
        message = f"{name} is not finite: {_call(name, *point, *time)} = {values.flat[first]}."
        if np.isnan(values.flat[first]) and _is_at_its_edge(function, *point, time=time):
            message += (
                " Round-off put that point just outside where it is defined, as can happen at a "
                "wall. Clip what goes under a root or a power, as with np.maximum(..., 0)."
            )
        raise InputError(message)
    return values


def sample_in_time(name: str, function: Callable[..., Any], time: float) -> float:
    """The finite, real value of a function of t alone."""
    with np.errstate(all="ignore"):
        value = _at_point(name, function, time)
    if not np.isfinite(value):
        raise InputError(f"{_call(name, time)} is {value}, but must be finite.")
    return value


def _is_at_its_edge(function: Callable[..., Any], *point: float, time: tuple[float, ...]) -> bool:
    """Whether the function is finite on one side of the point only."""
    beside = point + 1e-12 * np.abs(point).max() * np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
    found = (_alone(function, at[:1], at[1:], time) for at in beside)
    sides = [values is not None and np.isfinite(values).all() for values in found]
    return bool(sides[0] != sides[1] or sides[2] != sides[3])


def is_noise(
    name: str,
    function: Callable[..., Any] | float,
    x: np.ndarray,
    y: np.ndarray,
    values: np.ndarray,
    *time: float,
) -> bool:
    """Whether the function, which gave `values` at x, y, draws new values at each call.

    Any other must give a point the same value alone as among the rest. `norm([x, y])` is meant
    point by point, `f / f.max()` over the whole grid, and nothing tells which is meant.
    """
    if not callable(function) or not values.size:
        return False
    x, y = np.broadcast_arrays(x, y)
    time = () if getattr(function, "is_steady", False) else time
    largest = int(np.abs(values).argmax())  # Noise may be confined to a patch.
    draws = differs = False
    for index in (largest, *(int(share * values.size) for share in _PROBED)):
        point = [np.full((1,) * x.ndim, a.flat[index]) for a in (x, y)]
        first, second = (_alone(function, point[0], point[1], time) for _ in range(2))
        if first is None or second is None:
            continue
        draws |= not np.array_equal(first, second, equal_nan=True)
        if first.size == 1:
            differs |= abs(first.item() - values.flat[index]) > 1e-6 * abs(values.flat[largest])
    if differs and not draws:
        raise InputError(
            f"{name} gives other values for arrays than point by point, as a norm, max or mean "
            "over its arguments does, or random noise that is seeded inside it. Write it element "
            "by element (np.hypot, np.maximum), and make such a number or a random generator "
            "outside the function."
        )
    return draws


def _on_arrays(
    function: Callable[..., Any], x: np.ndarray, y: np.ndarray, time: tuple[float, ...]
) -> np.ndarray | None:
    try:
        with warnings.catch_warnings():  # math.sin takes an array of one value, and NumPy objects.
            warnings.filterwarnings("error", "Conversion of an array", DeprecationWarning)
            values = np.ma.asarray(function(x.astype(float), y.astype(float), *time))
    except Exception:
        return None
    return values if values.dtype.kind in "biuf" else None


def _alone(
    function: Callable[..., Any], x: np.ndarray, y: np.ndarray, time: tuple[float, ...]
) -> np.ndarray | None:
    with np.errstate(all="ignore"):
        values = _on_arrays(function, x, y, time)
        if values is not None and values.ndim:
            return np.asarray(values, dtype=float)
        try:
            return np.array(_at_point("", function, x.flat[0], y.flat[0], *time))
        except InputError:
            return None


def _at_point(name: str, function: Callable[..., Any], *point: float) -> float:
    try:
        value = function(*point)
    except Exception as error:
        raise InputError(f"{_call(name, *point)} raised {type(error).__name__}: {error}") from error
    if isinstance(value, float):
        return value
    if np.ma.is_masked(value):
        raise _masked(name, *point)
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


def _masked(name: str, *point: float) -> InputError:
    return InputError(
        f"{_call(name, *point)} is masked, so {name} has no value there. Give one, as with "
        "np.ma.filled(..., 0)."
    )


def _call(name: str, *point: float) -> str:
    return f"{name}({', '.join(f'{value:g}' for value in point)})"
