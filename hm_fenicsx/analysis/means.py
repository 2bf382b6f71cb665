"""Means over time, with errors that allow for the correlation of a series."""

from __future__ import annotations

import logging
import math
from typing import TYPE_CHECKING

import numpy as np

from .. import validation as check
from ..errors import InputError

if TYPE_CHECKING:
    import xarray

logger = logging.getLogger(__name__)

_MOST_BINS = 512
_HIGHEST_ORDER = 20
_FEWEST_SAMPLES = 15  # Independent ones. With fewer, the error is itself a guess.
_DRIFT = 3.5  # A trend of this many errors is no accident.
_NOTABLE_SHARE = 0.2  # Of many series, a few look bad by chance,
_BEYOND_CHANCE = 3  # but none by this many times the limit.


def time_average(array: xarray.DataArray, after: float | None = None) -> xarray.Dataset:
    """The mean over time, as `value`, and the standard `error` of that mean.

    array: any DataArray over `time`. Its other dimensions remain, and NaNs are left out.
    after: leave out the times before this one, while the run was still settling.

    Uneven steps are weighted, and the error allows for correlation in time: two errors cover the
    true mean about 95% of the time. A series that is too short, or still drifts, gets a warning.
    """
    import xarray

    array = _from(after, array)
    times, series = array.time.values, array.values.reshape(array.time.size, -1).astype(float)
    found = np.full((4, series.shape[1]), np.nan)
    # Runs with different steps, once stacked, each have gaps of their own.
    alike: dict[bytes, list[int]] = {}
    for column, gaps in enumerate(np.isnan(series.T)):
        alike.setdefault(gaps.tobytes(), []).append(column)
    with np.errstate(all="ignore"):
        for columns in alike.values():
            if (rows := np.flatnonzero(~np.isnan(series[:, columns[0]]))).size:
                found[:, columns] = _statistics(times[rows], series[:, columns][rows])

    value, error, shortness, drift = found
    name, span = array.name or "The series", f"from t = {times[0]:g} to {times[-1]:g}"

    def is_notable(excess: np.ndarray) -> bool:
        is_common = (excess > 1).sum() > _NOTABLE_SHARE * np.isfinite(value).sum()
        return bool(is_common or (excess > _BEYOND_CHANCE).any())

    if is_notable(drift):
        message = "%s still drifts %s, so its mean is not settled. Raise `after`, or run longer."
        logger.warning(message, name, span)
    elif is_notable(shortness):
        message = (
            "%s is too short %s: it has fewer than %d independent samples, so its error cannot be "
            "trusted. Run longer, or raise `after` if it was still settling."
        )
        logger.warning(message, name, span, _FEWEST_SAMPLES)
    like = array.isel(time=0, drop=True)
    value, error = (like.copy(data=part.reshape(like.shape)) for part in (value, error))
    return xarray.Dataset({"value": value, "error": error})


def _from(after: float | None, array: xarray.DataArray) -> xarray.DataArray:
    """With time first, in order, and from `after` on."""
    if not hasattr(array, "dtype") or "time" not in getattr(array, "indexes", ()):
        raise InputError(
            "time_average needs a DataArray with the coordinate time, such as "
            f"result.diagnostics.energy, and this {type(array).__name__} is not one."
        )
    if array.dtype.kind not in "biuf" or not array.time.size:
        raise InputError(f"time_average needs real numbers, not {array.size} of {array.dtype}.")
    array = array.drop_duplicates("time").sortby("time").transpose("time", ...)
    first, last = -math.inf if after is None else check.number("after", after), array.time[-1]
    if first > last:
        raise InputError(f"after is {first:g}, but the series ends at t = {float(last):g}.")
    return array.sel(time=slice(first, None))


def _statistics(times: np.ndarray, series: np.ndarray) -> np.ndarray:
    """For each column: the mean, its error, and its shortness and drift over their limits."""
    ones = np.ones(series.shape[1])
    if len(times) == 1:
        return np.array([series[0], np.nan * ones, _FEWEST_SAMPLES * ones, 0 * ones])
    # Each sample stands for the time that is nearest to it, which is the trapezoid rule.
    edges = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
    weights = np.diff(edges) / np.ptp(edges)
    mean = weights @ series
    series = series - mean
    variance = weights @ series**2
    varies = np.sqrt(variance) > 1e-12 * np.abs(mean)

    # The means over equal spans of time are an evenly spaced series with the same mean.
    count = min(len(times), _MOST_BINS)
    place = np.interp(np.linspace(edges[0], edges[-1], count + 1), edges, np.arange(len(edges)))
    sample = np.minimum(place.astype(int), len(times) - 1)
    parts = weights[:, None] * series
    sums = parts.cumsum(axis=0)[sample] - (sample + 1 - place)[:, None] * parts[sample]
    bins = count * np.diff(sums, axis=0)

    error = np.where(varies, _error_of_mean(bins), np.sqrt(variance))
    # In a settled series, this measure of the trend scatters as much as the mean does.
    ramp = np.linspace(-1, 1, count)
    ramp /= ramp.std()
    trend = ramp @ bins / count
    drift = np.abs(trend) / (_DRIFT * _error_of_mean(bins - np.outer(ramp, trend)))
    # The model can fit a smooth curve too well. A settled series also crosses its mean often.
    crossings = np.count_nonzero(np.diff(bins > 0, axis=0), axis=0)
    shortness = _FEWEST_SAMPLES / np.fmin(variance / error**2, np.minimum(count, 3 * crossings))
    return np.array([mean, error, varies * shortness, np.where(varies & (count > 4), drift, 0)])


def _error_of_mean(series: np.ndarray) -> np.ndarray:
    """For evenly spaced columns of zero mean, from their spectrum at zero frequency.

    That comes from the autoregressive model which Akaike's criterion picks, so waves and several
    time scales are allowed for. Burg's recursion fits every order, for all columns at once.
    """
    count = len(series)
    ahead, behind = series[1:], series[:-1]
    noise = (series**2).sum(axis=0) / (count - 1)
    spectrum = chosen = noise
    best = np.log(noise)
    for order in range(1, min(_HIGHEST_ORDER, (count + 9) // 12) + 1):
        partial = 2 * (ahead * behind).sum(axis=0) / (ahead**2 + behind**2).sum(axis=0)
        ahead, behind = (ahead - partial * behind)[1:], (behind - partial * ahead)[:-1]
        noise = noise * (1 - partial**2)
        # The last factor makes up for what a fit to the same few samples hides.
        spectrum = spectrum * (1 + partial) / (1 - partial) * (1 + 4 / count)
        score = np.log(noise) + 2 * order / (count - order - 1)
        chosen, best = np.where(score < best, spectrum, chosen), np.fmin(score, best)
    # No mean is less certain than one sample.
    return np.sqrt(np.minimum(chosen / count, (series**2).sum(axis=0) / (count - 1)))
