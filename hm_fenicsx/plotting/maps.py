"""Sheets of maps: runs at several times."""

import math
from collections.abc import Sequence

from ..analysis.names import POTENTIAL
from ..analysis.run import Run
from .frames import Frames, Layers, chosen_field
from .options import Options
from .panel import Panel
from .scales import Extent, Scale, series_scales
from .sheet import Sheet, plain, wrapped
from .style import names
from .surface import SurfacePanel

_PANELS, _PANELS_OF_A_ROW = 6, 5


class Series:
    """One run's field at some of its times, with a title and a colour scale for each time."""

    def __init__(self, run: Run, name: str, options: Options, most: int) -> None:
        self._frames, self._has_lines = Frames(run), options.contours > 0
        self._field = chosen_field(run, options.field)
        self.region = self._frames.region
        if options.time and not options.is_movie:
            self.times = run.saved_times(options.time)
        else:
            self.times = self._frames.spread_times(options.frames or most, options.time)
        for field in {self._field, POTENTIAL} if self._has_lines else {self._field}:
            self._frames.preload(field, self.times)
        caption = self._frames.caption(self._field, with_potential=self._has_lines)
        self.title = f"{name}: {caption}" if name else caption
        if options.limit:
            self.scales = [Scale(-options.limit, options.limit)] * len(self.times)
        else:
            frames = (self._frames.read(self._field, time) for time in self.times)
            self.scales = series_scales([Extent.of(frame.values) for frame in frames])

    def frame(self, index: int) -> Layers:
        return self._frames.read(self._field, self.times[index], with_potential=self._has_lines)


def each_series(runs: Sequence[Run], options: Options, most: int) -> list[Series]:
    titles = options.titles or names(runs)
    return [Series(run, name, options, most) for run, name in zip(runs, titles, strict=True)]


def panel_kind(options: Options) -> type[Panel]:
    return SurfacePanel if options.surface else Panel


def columns_for(count: int) -> int:
    return count if count <= 4 else math.ceil(math.sqrt(count))


def still(runs: Sequence[Run], options: Options) -> Sheet:
    """One run fills a block of panels. Several take a row each."""
    shown = each_series(runs, options, _PANELS if len(runs) == 1 else _PANELS_OF_A_ROW)
    kind, longest = panel_kind(options), max(len(series.times) for series in shown)
    columns = longest if len(runs) > 1 else columns_for(longest)
    rows = [math.ceil(len(series.times) / columns) for series in shown]
    sizes = [kind.size(series.region, 4.6 if longest == 1 else 2.6) for series in shown]
    width = columns * max(width for width, _ in sizes) + 0.3
    titles = [wrapped(series.title, 13, width - 0.2) for series in shown]
    heights = [
        n * height + 0.35 + 0.22 * title.count("\n")
        for n, (_, height), title in zip(rows, sizes, titles, strict=True)
    ]
    sheet = Sheet(width, sum(heights))
    blocks = sheet.subfigures(len(runs), 1, height_ratios=heights, squeeze=False).flat
    for series, title, count, block in zip(shown, titles, rows, blocks, strict=True):
        grid = block.add_gridspec(count, columns)
        for i, scale in enumerate(series.scales):
            ends_row = i % columns == columns - 1 or i == len(series.times) - 1
            has_bar = ends_row or len(set(series.scales)) > 1
            panel = kind(block, grid[i], series.region, options, has_bar=has_bar)
            panel.draw(series.frame(i), scale)
            if i % columns and not options.surface:
                panel.axes.set_ylabel("")
        block.suptitle(title, **plain(fontsize=13))
    sheet.settle()
    return sheet
