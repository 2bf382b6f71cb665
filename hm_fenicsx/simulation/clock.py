"""When steps end and frames are due.

Times are multiples of exact fractions, never running sums, so that three steps of 0.1 end at 0.3.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np

from ..case.schemes import SCHEMES
from ..case.settings import Case

_FRAMES = 100
_SLACK = 1e-6  # Of an interval: closer than this to a multiple is on it.
_SLIVER = 0.01  # Of a step: no more than this is put down to rounding.
_SINGLE_PRECISION = 2e-7
_SIX_DIGITS = 5e-6
_MOST_LENGTHENING = 1.5e-6  # dt is also a limit, so it is raised less readily than lowered.
_SIMPLE = 10_000  # A fraction with a smaller numerator was meant as it stands.
# Shares of the longest step allowed: a new size of steady steps, and the least one worth keeping.
_NEW_SIZE, _KEPT_SIZE = 0.8, 0.6


@dataclass(frozen=True)
class Step:
    """`is_cut` marks a step shortened to land on t_end, which a longer run would not take."""

    size: float
    end: float
    is_cut: bool = False


def frame_interval(case: Case) -> float:
    """A generous dt must not thin out the frames of adaptive steps, which are much shorter."""
    if case.cfl and not case.save_every and 0 < case.t_end < _FRAMES * case.dt:
        return float(_as_meant(case.t_end) / _FRAMES)
    return float(_intervals(case.dt, case.save_every, case.t_end)[1])


def multiples_passed(time: float, interval: float) -> int:
    return math.floor(min(time / interval + _SLACK, 1e300))


def next_step(case: Case, time: float, longest: float, last_size: float = 0.0) -> Step:
    """Fixed steps end on multiples of dt. Adaptive ones, no longer than `longest`, divide the time
    to the next frame evenly. A scheme that does not iterate pays for each new size with a
    factorization, so it keeps `last_size` for as long as it can."""
    is_steady = not SCHEMES[case.scheme].iterates
    exact_dt, landing = _intervals(case.dt, case.save_every, case.t_end)
    dt, interval = float(exact_dt), landing if case.cfl else exact_dt
    if longest >= case.dt:
        longest = dt
    # A run that is continued may have counted with a dt that was rounded otherwise.
    rounding = min(_SIX_DIGITS * time, _SLIVER * min(longest, float(interval)))
    passed = max(multiples_passed(time, float(interval)), int((time + rounding) / interval))
    end = float((passed + 1) * interval)
    size = end - time
    if case.cfl:
        pieces = _pieces(size, longest)
        if is_steady:
            pieces = _steady_pieces(size, longest, last_size, is_at_limit=longest == dt)
        if pieces > 1:
            size /= pieces
            end = time + size
    for usual in (dt, last_size) if is_steady else (dt,):
        if abs(size - usual) <= _SLACK * usual:
            size = usual
    miss = abs(end - case.t_end)
    if miss <= _SLACK * size:
        return Step(size, case.t_end)
    if time < case.t_end and miss <= _SLIVER * size and _is_rounding_of(case.t_end, end):
        return Step(case.t_end - time, case.t_end)
    if time < case.t_end < end:
        return Step(case.t_end - time, case.t_end, is_cut=True)
    return Step(size, end)


def _is_rounding_of(rounded: float, value: float) -> bool:
    is_typed = any(float(f"{value:.{digits}g}") == rounded for digits in (6, 7))
    return is_typed or abs(rounded - value) <= _SINGLE_PRECISION * value


def _pieces(span: float, longest: float) -> int:
    return math.ceil(span / longest - _SLACK)


def _steady_pieces(span: float, longest: float, last_size: float, is_at_limit: bool) -> int:
    """A new size leaves the flow room to speed up, unless dt, which never falls, is the limit."""
    if _KEPT_SIZE * longest <= last_size <= longest * (1 + _SLACK):
        pieces = round(span / last_size)
        if abs(span - pieces * last_size) <= _SLACK * span:
            return pieces
    return _pieces(span, longest if is_at_limit else _NEW_SIZE * longest)


@lru_cache
def _intervals(dt: float, save_every: float | None, t_end: float) -> tuple[Fraction, Fraction]:
    """The step and the time between frames, freed of the rounding that keeps them from fitting."""
    step, whole = _as_meant(dt), _as_meant(t_end)
    if not save_every:
        step = _fitted(step, [whole], _MOST_LENGTHENING)
        return step, step * max(1, round(whole / step / _FRAMES))
    frame = _fitted(_as_meant(save_every), [whole], _SIX_DIGITS)
    step = _fitted(step, [frame, whole], _MOST_LENGTHENING)
    in_steps = step * round(frame / step)
    is_rounded = abs(in_steps - frame) <= min(_SIX_DIGITS * frame, _SLIVER * step)
    return step, in_steps if is_rounded and frame.numerator >= _SIMPLE else frame


def _fitted(part: Fraction, wholes: list[Fraction], most_lengthening: float) -> Fraction:
    """1/30 for 0.0333333, if that divides one of `wholes`."""
    if part.numerator < _SIMPLE:
        return part
    for whole in wholes:
        count = round(whole / part)
        miss = whole / part - count
        if count and abs(miss) <= _SLIVER and -_SIX_DIGITS <= miss / count <= most_lengthening:
            return whole / count
    return part


@lru_cache
def _as_meant(value: float) -> Fraction:
    """The simple fraction that was rounded to this double or single, or else its decimal."""
    typed = Fraction(repr(value))
    candidates = [typed]
    if abs((nearby := typed.limit_denominator(10**6)) - typed) <= 1e-15 * value:
        candidates.append(nearby)
    if value < 1e38 and float(np.float32(value)) == value:
        candidates.append(Fraction(str(np.float32(value))))
    return next((meant for meant in candidates if meant.numerator < _SIMPLE), typed)
