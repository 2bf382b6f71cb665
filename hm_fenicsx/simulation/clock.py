"""When steps end and frames are due. Times are multiples, never running sums."""

import math
from dataclasses import dataclass

from ..case.settings import Case

_FRAMES = 100
_SLACK = 1e-6  # Of an interval: closer than this to a multiple is on it.


@dataclass(frozen=True)
class Step:
    """`is_cut` marks a step shortened to land on t_end, which a longer run would not take."""

    size: float
    end: float
    is_cut: bool = False


def frame_interval(case: Case) -> float:
    """A generous dt must not thin out the frames of adaptive steps, which are much shorter."""
    if case.cfl and not case.save_every and 0 < case.t_end < _FRAMES * case.dt:
        return case.t_end / _FRAMES
    return _landing_interval(case)


def _landing_interval(case: Case) -> float:
    return case.save_every or case.dt * max(1, round(case.t_end / case.dt / _FRAMES))


def multiples_passed(time: float, interval: float) -> int:
    return math.floor(min(time / interval + _SLACK, 1e300))


def next_step(case: Case, time: float, longest: float) -> Step:
    """Fixed steps end on multiples of dt. Adaptive ones, no longer than `longest`, divide the time
    to the next frame evenly."""
    interval = _landing_interval(case) if case.cfl else case.dt
    end = (multiples_passed(time, interval) + 1) * interval
    size = end - time
    if case.cfl and (pieces := math.ceil(size / longest - _SLACK)) > 1:
        size /= pieces
        end = time + size
    if abs(size - case.dt) <= _SLACK * case.dt:
        size = case.dt
    if abs(end - case.t_end) <= _SLACK * size:
        return Step(size, case.t_end)
    if time < case.t_end < end:
        return Step(case.t_end - time, case.t_end, is_cut=True)
    return Step(size, end)
