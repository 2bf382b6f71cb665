"""Times as people give them, and the frames that they stand for."""

import math
from collections.abc import Sequence
from pathlib import Path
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
        if not math.isnan(time := float(value)):
            return time
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f'time must be a number or "last", not {value!r}.')


def several_times(value: Any) -> tuple[float, ...]:
    """One time or a sequence of them, each read by `one_time`."""
    values = np.ravel(np.asarray(value, dtype=object)).tolist()
    if not values:
        raise InputError("time must hold at least one number.")
    return tuple(map(one_time, values))


def nearest(times: np.ndarray, time: float) -> int:
    """The number of the frame nearest to `time`: the later one, if two are equally near."""
    after = min(int(np.searchsorted(times, time)), len(times) - 1)
    return after - bool(after and time - times[after - 1] < times[after] - time)


def saved_times(path: Path, times: np.ndarray, wanted: Sequence[float]) -> list[float]:
    """The nearest of `times` to each wanted one, which must lie within the run at `path`."""
    slack = np.diff(times).max(initial=0) / 2
    for time in wanted:
        if time != LAST and not times[0] - slack <= time <= times[-1] + slack:
            raise InputError(
                f"{path} has no frame near t = {time:g}. "
                f"Its frames go from t = {times[0]:g} to {times[-1]:g}."
            )
    return [float(times[nearest(times, time)]) for time in wanted]


def as_decimals(times: np.ndarray, exact: Sequence[float]) -> np.ndarray:
    """0.3 for 0.30000000000000004, which the first release wrote for 3 × 0.1, unless `exact`."""
    with np.errstate(all="ignore"):
        scale = 10.0 ** (8 - np.floor(np.log10(times))).clip(0, 22)
        short = np.rint(times * scale) / scale
    return np.where(
        (np.abs(short - times) <= 2 * np.spacing(times)) & ~np.isin(times, exact), short, times
    )
