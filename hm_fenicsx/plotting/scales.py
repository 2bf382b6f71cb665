"""The range of values that the colours span, and the labels of their bar."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_CENTRED_COLOURS, _ONE_SIDED_COLOURS = "RdBu_r", "plasma"
_STRAY_SHARE = 0.01  # Of the squares. A dye's ripples below zero do not make it a signed field.
_SHARED_RANGE = 5  # A field that grows or fades by more than this would vanish on one scale.
_ZERO = 1e-280


@dataclass(frozen=True)
class Extent:
    """What a scale needs to know of a frame. `sign` is ±1 if it keeps to one side of zero."""

    low: float
    high: float
    sign: int

    @classmethod
    def of(cls, values: np.ndarray) -> Extent:
        values = values[np.isfinite(values)]
        if not values.size or (peak := np.abs(values).max()) < _ZERO:
            return cls(0.0, 0.0, 0)
        squares = np.square(values / peak)
        negative = squares[values < 0].sum() / squares.sum()
        sign = int(negative < _STRAY_SHARE) - int(negative > 1 - _STRAY_SHARE)
        return cls(float(values.min()), float(values.max()), sign)

    @property
    def peak(self) -> float:
        return max(-self.low, self.high)


@dataclass(frozen=True)
class Scale:
    low: float
    high: float

    @classmethod
    def centred(cls, peak: float) -> Scale:
        """Rounded up to two digits, so that a movie's scale does not flicker. ±1 for no field."""
        if peak < _ZERO:
            return cls(-1.0, 1.0)
        limit = math.ceil(peak / _second_digit(peak) - 1e-6) * _second_digit(peak)
        return cls(-limit, limit)

    @classmethod
    def fitting(cls, extents: Sequence[Extent], is_one_sided: bool) -> Scale:
        low, high = min(e.low for e in extents), max(e.high for e in extents)
        peak = max(-low, high)
        if not is_one_sided:
            return cls.centred(peak)
        if peak < _ZERO:
            return cls(0.0, 1.0)
        if high - low < 1e-9 * peak or low < 0 < high:  # A constant, or ripples across zero.
            low, high = (0.0, peak) if high == peak else (-peak, 0.0)
        unit = _second_digit(high - low)
        return cls(math.floor(low / unit + 1e-6) * unit, math.ceil(high / unit - 1e-6) * unit)

    def shares(self, values: np.ndarray) -> np.ndarray:
        """From 0 at the low end to 1 at the high end."""
        return ((values - self.low) / (self.high - self.low)).clip(0, 1)

    def colour_map(self, chosen: str | None = None) -> str:
        return chosen or (_CENTRED_COLOURS if self.low == -self.high else _ONE_SIDED_COLOURS)

    @property
    def power(self) -> int:
        """The labels are in units of ten to this power."""
        peak = max(-self.low, self.high)
        return 0 if 0.1 <= peak < 1000 else math.floor(math.log10(peak) + 1e-9)

    def ticks(self, most: int = 6) -> dict[float, str]:
        """Round values within the scale, and their labels."""
        unit = 10.0**self.power
        marks = round_values(self.low / unit, self.high / unit, most)
        return {value * unit: label for value, label in marks.items()}


def keep_one_side(extents: Sequence[Extent]) -> bool:
    """Whether the field has one sign throughout, and would waste half of a centred scale."""
    return {extent.sign for extent in extents if extent.peak} in ({1}, {-1})


def series_scales(extents: Sequence[Extent]) -> list[Scale]:
    """A scale for each frame: the same one, unless the field changes too much for that."""
    is_one_sided = keep_one_side(extents)
    peaks = [extent.peak for extent in extents]
    if max(peaks) <= _SHARED_RANGE * min(peaks):
        return [Scale.fitting(extents, is_one_sided)] * len(extents)
    is_round_off = lambda extent: 0 < extent.peak < 1e-14 * max(peaks)
    return [Scale.fitting(extents if is_round_off(e) else [e], is_one_sided) for e in extents]


def round_values(low: float, high: float, most: int) -> dict[float, str]:
    """Round values from `low` to `high`, at most `most` steps apart, and their labels."""
    from matplotlib.ticker import MaxNLocator

    length = high - low
    locator = MaxNLocator(most, steps=[1, 2, 5, 10], min_n_ticks=min(most, 3))
    values = np.asarray(locator.tick_values(low, high))
    values = values[np.abs(values - (low + high) / 2) <= 0.500001 * length]
    values[np.abs(values) < 1e-9 * length] = 0
    return {float(value): f"{value:.12g}".replace("-", "−") for value in values}


def _second_digit(value: float) -> float:
    return 10.0 ** (math.floor(math.log10(value) + 1e-9) - 1)
