"""Sheets of maps: runs at several times."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ..analysis.names import POTENTIAL
from ..analysis.run import Run
from .frames import Frames, Layers, chosen_field
from .options import Options
from .panel import Panel
from .regions import Region
from .scales import Extent, Scale, series_scales
from .sheet import Sheet, plain, wrapped
from .style import names
from .surface import SurfacePanel

_PANELS, _PANELS_OF_A_ROW = 6, 5


@dataclass(frozen=True)
class Series:
    """Maps of one region under one title. Each has a colour scale, and is read when it is drawn."""

    title: str
    region: Region
    scales: list[Scale]
    frame: Callable[[int], Layers]

    def __len__(self) -> int:
        return len(self.scales)


def _series(run: Run, name: str, options: Options, most: int) -> Series:
    """The run's field at some of its times."""
    frames, field, has_lines = Frames(run), chosen_field(run, options.field), options.contours > 0
    if options.mesh:
        frames.region.edges = frames.cell_edges()
    if options.time and not options.is_movie:
        times = run.saved_times(options.time)
    else:
        times = frames.spread_times(options.frames or most, options.time)
    for each in {field, POTENTIAL} if has_lines else {field}:
        frames.preload(each, times)
    caption = frames.caption(field, with_potential=has_lines)
    if options.limit:
        scales = [Scale(-options.limit, options.limit)] * len(times)
    else:
        scales = series_scales([Extent.of(frames.read(field, time).values) for time in times])
    read = lambda i: frames.read(field, times[i], with_potential=has_lines)
    return Series(f"{name}: {caption}" if name else caption, frames.region, scales, read)


def each_series(runs: Sequence[Run], options: Options, most: int) -> list[Series]:
    titles = options.titles or names(runs)
    return [_series(run, name, options, most) for run, name in zip(runs, titles, strict=True)]


def panel_kind(options: Options) -> type[Panel]:
    return SurfacePanel if options.surface else Panel


def still(runs: Sequence[Run], options: Options) -> Sheet:
    most = 1 if options.mesh else _PANELS if len(runs) == 1 else _PANELS_OF_A_ROW
    return sheet_of(each_series(runs, options, most), options)


def on_axes(run: Run, options: Options) -> None:
    series, axes = _series(run, "", options, 1), options.ax
    frame = series.frame(0)
    panel = panel_kind(options)(axes.figure, axes, series.region, options, has_bar=True)
    panel.draw(replace(frame, title=f"{series.title}\n{frame.title}"), series.scales[0])


def sheet_of(shown: list[Series], options: Options, headroom: float = 0.0) -> Sheet:
    """One series fills a block of panels. Several take a row each. `headroom` is in inches."""
    kind, longest = panel_kind(options), max(map(len, shown))
    columns = longest if len(shown) > 1 or longest <= 4 else math.ceil(math.sqrt(longest))
    rows = [math.ceil(len(series) / columns) for series in shown]
    sizes = [kind.size(series.region, 4.6 if longest == 1 else 2.6) for series in shown]
    width = columns * max(width for width, _ in sizes) + 0.3
    titles = [wrapped(series.title, 13, width - 0.2) for series in shown]
    heights = [
        n * (height + headroom) + 0.35 + 0.22 * title.count("\n")
        for n, (_, height), title in zip(rows, sizes, titles, strict=True)
    ]
    sheet = Sheet(width, sum(heights))
    blocks = sheet.subfigures(len(shown), 1, height_ratios=heights, squeeze=False).flat
    for series, title, count, block in zip(shown, titles, rows, blocks, strict=True):
        grid = block.add_gridspec(count, columns)
        for i, scale in enumerate(series.scales):
            ends_row = i % columns == columns - 1 or i == len(series) - 1
            has_bar = ends_row or len(set(series.scales)) > 1
            panel = kind(block, grid[i], series.region, options, has_bar=has_bar)
            panel.draw(series.frame(i), scale)
            if i % columns and not options.surface:
                panel.axes.set_ylabel("")
        block.suptitle(title, **plain(fontsize=13))
    sheet.settle()
    return sheet
