"""The frames of a run, read one at a time and closed at the domain's high edges."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..result import Result

FIELDS = {"u": "potential u", "w": "vorticity w", "pv": "potential vorticity w + p"}


@dataclass(frozen=True, kw_only=True)
class Frame:
    """Nodal values [y, x] over the whole rectangle, both edges included."""

    time: float
    x: np.ndarray
    y: np.ndarray
    u: np.ndarray
    w: np.ndarray
    p: np.ndarray

    @property
    def aspect(self) -> float:
        """Height over width."""
        return float(np.ptp(self.y) / np.ptp(self.x))

    def values(self, field: str) -> np.ndarray:
        """What the colours show."""
        return self.w + (self.p - self._level) if field == "pv" else getattr(self, field)

    def caption(self, field: str) -> str:
        if field != "pv" or not self._level:
            return FIELDS[field]
        return f"{FIELDS[field]} {'-' if self._level > 0 else '+'} {abs(self._level):.4g}"

    def thinned(self, cells: int) -> "Frame":
        """With at most this many cells a side."""
        j, i = spread(len(self.y), cells + 1), spread(len(self.x), cells + 1)
        u, w, p = (values[np.ix_(j, i)] for values in (self.u, self.w, self.p))
        return Frame(time=self.time, x=self.x[i], y=self.y[j], u=u, w=w, p=p)

    @property
    def _level(self) -> float:
        """Only ∇p matters. Left in, a constant such as ln 1e13 would paint the map one colour."""
        low, high = float(self.p.min()), float(self.p.max())
        return (low + high) / 2 if abs(low + high) > 1e-9 * (high - low) else 0.0


def read_times(result: Result) -> np.ndarray:
    with result.fields as fields:
        return fields.time.values


def read_frame(result: Result, time: float) -> Frame:
    """The nearest frame. The file is opened each time, since a restart may have shortened it."""
    with result.fields as fields:
        saved = fields.isel(time=nearest(fields.time.values, time))
        width, height = fields.attrs["domain_size"]
        x, y = fields.x.values, fields.y.values
        return Frame(
            time=float(saved.time),
            x=np.append(x, x[0] + width),
            y=np.append(y, y[0] + height),
            u=np.pad(saved.u.values, (0, 1), mode="wrap"),
            w=np.pad(saved.w.values, (0, 1), mode="wrap"),
            p=_extended(_extended(saved.p.values).T).T,
        )


def nearest(times: np.ndarray, time: float) -> int:
    return int(np.abs(times - time).argmin())


def spread(count: int, most: int) -> np.ndarray:
    """At most `most` evenly spread indices below `count`. The last is always among them."""
    return np.linspace(count - 1, 0, min(count, most)).round().astype(int)[::-1]


def saved_times(result: Result, wanted: Sequence[float]) -> list[float]:
    """The nearest times that have frames. Infinity stands for the last."""
    times = read_times(result)
    slack = np.diff(times).max(initial=0) / 2
    for time in wanted:
        if time != np.inf and not times[0] - slack <= time <= times[-1] + slack:
            raise InputError(
                f"{result.path} has no frame near t = {time:g}. "
                f"Its frames go from t = {times[0]:g} to {times[-1]:g}."
            )
    return [float(times[nearest(times, min(time, times[-1]))]) for time in wanted]


def _extended(rows: np.ndarray) -> np.ndarray:
    """p is not periodic, so its last row is extrapolated: exactly, if p is quadratic."""
    weights = {1: [1], 2: [-1, 2], 3: [1, -3, 3]}[min(len(rows), 3)]
    steps = rows[-len(weights) :] - rows[-1]  # So that a constant stays constant to the last bit.
    return np.vstack([rows, rows[-1] + weights @ steps])
