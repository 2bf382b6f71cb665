"""Means over time, and their errors, on series whose statistics are known."""

import numpy as np
import pytest
import xarray

from hm_fenicsx import InputError, time_average


def over_time(times, values):
    return xarray.DataArray(values, {"time": times}, ("time", "copy")[: np.ndim(values)], "flux")


def correlated(span, samples, copies, rate=1.0):
    """Series of mean 3 and correlation Re exp(−rate t), at uneven steps that also grow."""
    random = np.random.default_rng(1)
    steps = random.uniform(0.2, 1.8, samples) * np.linspace(0.3, 2, samples)
    steps *= span / steps.sum()
    values = random.normal(size=(samples, copies, 2)) @ [1, 1j]
    for row, kept in enumerate(np.exp(-rate * steps[1:]), 1):
        values[row] = kept * values[row - 1] + np.sqrt(1 - abs(kept) ** 2) * values[row]
    return over_time(steps.cumsum(), 3 + values.real)


@pytest.mark.parametrize(
    ("span", "samples", "rate"),
    [(400, 2000, 1), (100, 1000, 1), (300, 300, 1), (200, 2000, 1 + 4j)],
)
def test_two_errors_cover_the_true_mean_95_times_in_100(span, samples, rate, caplog):
    found = time_average(correlated(span, samples, 1000, rate))
    assert 0.92 < (abs(found.value - 3) < 2 * found.error).mean() < 0.975
    assert found.error.median() == pytest.approx(np.sqrt(2 * np.real(1 / rate) / span), rel=0.15)
    assert not caplog.text


def test_uneven_steps_are_weighted_from_after_on():
    times = np.array([0, 1, 2, 2.01, 2.02, 2.03, 6, 10])
    assert time_average(over_time(times, times)).value == pytest.approx(5)
    assert time_average(over_time(times, times)[::-1], after=2).value == pytest.approx(6)


def test_other_dimensions_remain_and_gaps_are_left_out():
    series = correlated(200, 400, 3).assign_coords(copy=[5, 6, 7])
    series[::2, 1] = series[:, 2] = np.nan
    found = time_average(series.T)
    xarray.testing.assert_allclose(found.sel(copy=5), time_average(series[:, 0]))
    xarray.testing.assert_allclose(found.sel(copy=6), time_average(series[1::2, 1]))
    assert found.value.sel(copy=7).isnull()


def test_a_short_or_drifting_series_gets_a_warning_and_a_settled_one_none(caplog):
    settled = correlated(400, 2000, 1)[:, 0]
    start = 20 * np.exp(-settled.time / 15)
    for series, after, warning in [
        (settled, None, ""),
        (0 * settled + 0.1, None, ""),
        (0 * settled, None, ""),
        (settled + start, 100, ""),
        (settled + start, None, "aise `after`"),
        (settled + settled.time / 100, None, "still drifts"),
        (settled, 392, "too short"),
        (settled[-2:], None, "too short"),
        (settled[-1:], None, "too short"),
    ]:
        caplog.clear()
        found = time_average(series, after)
        assert bool(caplog.text) == bool(warning) and warning in caplog.text
        assert np.isfinite(found.error) or series.size == 1
    assert time_average(0 * settled + 0.1).error < 1e-15


def test_one_unsettled_series_among_many_gets_a_warning(caplog):
    """As when the runs of a scan are stacked first, and averaged afterwards."""
    series = correlated(400, 2000, 10)
    series[:, 7] += series.time / 20
    time_average(series)
    assert "still drifts" in caplog.text


def test_what_is_no_series_is_refused():
    series = over_time([0.0, 1.0], [1.0, 2.0])
    for bad in (series.values, series[0], series.to_dataset(), series.rename(time="t")):
        with pytest.raises(InputError, match="needs a DataArray with the coordinate time"):
            time_average(bad)
    with pytest.raises(InputError, match="ends at t = 1"):
        time_average(series, after=5)
    with pytest.raises(InputError, match="real numbers"):
        time_average(1j * series)


@pytest.mark.parametrize("curve", [lambda s: np.exp(10 * s), lambda s: np.sin(np.pi * s)])
def test_a_smooth_curve_is_no_settled_series(curve, caplog):
    times = np.arange(3000.0)
    time_average(xarray.DataArray(curve(times / 3000), {"time": times}))
    assert "longer" in caplog.text
