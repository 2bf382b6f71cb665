"""A profile against the flux surface and time, beside its mean over time."""

from collections.abc import Sequence
from typing import Any

from ..analysis.run import Run
from .charts import draw_history
from .options import Options
from .regions import spread
from .scales import Extent, Scale
from .sheet import Sheet, plain, tidy, wrapped
from .style import AXES, FAINT_INK, INK, across, names

_MOST_FRAMES, _WIDTH, _ROW_HEIGHT = 400, 9.0, 3.4


def profiles(runs: Sequence[Run], options: Options) -> Sheet:
    """A row for each run, all on one scale."""
    found = [_profile(run, options) for run in runs]
    scale = Scale.centred(options.limit or max(Extent.of(each.values).peak for each in found))
    sheet = Sheet(_WIDTH, _ROW_HEIGHT * len(runs))
    rows = sheet.subplots(len(runs), 2, sharey="row", width_ratios=(3, 1), squeeze=False)
    for (left, right), run, name, profile in zip(
        rows, runs, options.titles or names(runs), found, strict=True
    ):
        title = ": ".join(filter(None, [name, run.caption(profile.name)]))
        _draw(left, title, profile, scale, options)
        times = profile.time.values
        mean = profile.integrate("time") / (times[-1] - times[0]) if len(times) > 1 else profile[0]
        right.axvline(0, color=FAINT_INK, linewidth=0.7)
        right.plot(mean.values, mean.surface.values, color=INK)
        right.set_title(f"mean, t = {times[0]:.4g} to {times[-1]:.4g}", **plain(fontsize=11))
        right.ticklabel_format(axis="x", useOffset=False, scilimits=(-2, 4), useMathText=True)
        right.locator_params(axis="x", nbins=4)
        if right is not rows[0, 1]:
            right.sharex(rows[0, 1])
        tidy(right)
    rows[0, 1].autoscale(axis="x")
    return sheet


def on_axes(run: Run, options: Options) -> None:
    """Without the mean."""
    profile = _profile(run, options)
    scale = Scale.centred(options.limit or Extent.of(profile.values).peak)
    _draw(options.ax, run.caption(profile.name), profile, scale, options)


def _draw(axes: Any, title: str, profile: Any, scale: Scale, options: Options) -> None:
    axes.set_title(wrapped(title, 11, 0.6 * _WIDTH), **plain(fontsize=11))
    axes.set(xlabel=AXES["t"], ylabel=across(profile))
    draw_history(axes, profile, scale, options.cmap)
    tidy(axes)


def _profile(run: Run, options: Options) -> Any:
    times = run.times
    if options.time:
        start, end = run.saved_times(options.time)
        times = times[(start <= times) & (times <= end)]
    return run.profile(str(options.profile), times[spread(len(times), _MOST_FRAMES)])
