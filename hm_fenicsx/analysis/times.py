"""Times as people give them, and the frames that they stand for."""

import math
from typing import Any

import numpy as np

from ..errors import InputError

LAST = math.inf


def one_time(value: Any) -> float:
    """A number, or LAST for "last"."""
    if isinstance(value, str) and value.strip().lower() in ("last", "end"):
        return LAST
    try:
        if isinstance(value, bool | np.bool_) or np.ndim(value) or np.iscomplexobj(value):
            raise TypeError
        time = float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f'time must be a number or "last", not {value!r}.') from None
    if math.isnan(time):
        raise InputError('time must be finite or "last", not nan.')
    return time


def several_times(value: Any) -> tuple[float, ...]:
    """One time or a sequence of them, each read by `one_time`."""
    values = np.ravel(np.asarray(value, dtype=object)).tolist()
    if not values:
        raise InputError("time must hold at least one number.")
    return tuple(map(one_time, values))


def frames_within(times: np.ndarray, span: slice) -> np.ndarray:
    """The numbers of the frames from one time to another, both included."""
    if span.step is not None:
        raise InputError(f"A slice of times takes a start and an end, but no step: {span}.")
    start, end = (
        default if time is None else times[-1] if one_time(time) == LAST else one_time(time)
        for time, default in ((span.start, times[0]), (span.stop, times[-1]))
    )
    slack = 1e-12 * times[-1]
    frames = np.flatnonzero((start - slack <= times) & (times <= end + slack))
    if not frames.size:
        raise InputError(
            f"There is no frame from t = {start:g} to {end:g}. "
            f"The frames go from t = {times[0]:g} to {times[-1]:g}."
        )
    return frames


def nearest(times: np.ndarray, time: float) -> int:
    """The number of the frame nearest to `time`: the later one, if two are equally near."""
    after = min(int(np.searchsorted(times, time)), len(times) - 1)
    return after - bool(after and time - times[after - 1] < times[after] - time)
