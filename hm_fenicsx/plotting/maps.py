"""Sheets of maps: runs at several times, or the successive pictures of a movie."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..result import Result
from .frames import Frame, read_frame, read_times, saved_times, spread
from .options import Options
from .panel import Panel
from .sheet import Sheet, plain
from .style import colour_limit, names, peak

_PANELS, _PANELS_OF_A_ROW, _MOVIE_FRAMES = 6, 5, 300
_SHARED_RANGE = 5  # A field that grows or fades by more than this would vanish on one scale.


def still(results: Sequence[Result], options: Options) -> Sheet:
    """One run fills a block of panels. Several take a row each."""
    count = options.frames or (_PANELS if len(results) == 1 else _PANELS_OF_A_ROW)
    chosen = [
        saved_times(result, options.time) if options.time else _spread_times(result, count)
        for result in results
    ]
    longest = max(map(len, chosen))
    columns = longest if len(results) > 1 or longest <= 4 else math.ceil(math.sqrt(longest))
    firsts = [read_frame(result, times[0]) for result, times in zip(results, chosen, strict=True)]
    rows = [math.ceil(len(times) / columns) for times in chosen]
    sizes = [_panel_size(first, 4.6 if longest == 1 else 2.6, options) for first in firsts]
    heights = [n * height + 0.35 for n, (_, height) in zip(rows, sizes, strict=True)]
    sheet = Sheet(columns * max(width for width, _ in sizes) + 0.3, sum(heights))
    blocks = sheet.subfigures(len(results), 1, height_ratios=heights, squeeze=False).flat
    for result, name, times, block in zip(results, names(results), chosen, blocks, strict=True):
        grid = block.add_gridspec(math.ceil(len(times) / columns), columns)
        limits = _limits(result, times, options)
        for i, (time, limit) in enumerate(zip(times, limits, strict=True)):
            frame = read_frame(result, time)
            ends_row = i % columns == columns - 1 or i == len(times) - 1
            panel = Panel(block, grid[i], options, has_bar=ends_row or len(set(limits)) > 1)
            panel.draw(frame, limit)
            if i % columns and not options.surface:
                panel.axes.set_ylabel("")
        block.suptitle(f"{name}: {frame.caption(options.field)}", **plain(fontsize=13))
    sheet.draw_without_rendering()  # Axes of fixed aspect settle on the second pass.
    return sheet


def movie(results: Sequence[Result], options: Options) -> Iterator[np.ndarray]:
    """RGB pictures. Several runs stand side by side, and each goes from its start to its end."""
    chosen = [
        _spread_times(result, options.frames or _MOVIE_FRAMES, options.time) for result in results
    ]
    limits = [_limits(r, times, options) for r, times in zip(results, chosen, strict=True)]
    firsts = [read_frame(result, 0) for result in results]
    sizes = [_panel_size(first, 4.2 if len(results) == 1 else 3.2, options) for first in firsts]
    widths = [width + 0.2 for width, _ in sizes]
    sheet = Sheet(sum(widths), max(height for _, height in sizes) + 0.3)
    if options.width:
        sheet.set_dpi((options.width + 0.01) / sheet.get_figwidth())
    blocks = sheet.subfigures(1, len(results), width_ratios=widths, squeeze=False).flat
    panels = []
    for block, name, first in zip(blocks, names(results), firsts, strict=True):
        block.suptitle(f"{name}: {first.caption(options.field)}", **plain(fontsize=11))
        panels.append(Panel(block, block.add_gridspec()[0], options, has_bar=True))
        panels[-1].draw(first, 0.25)  # The widest labels that a colour bar gets.
    for _ in range(2):
        sheet.draw_without_rendering()
    sheet.set_layout_engine("none")  # Or the maps would shake as their labels change.
    for progress in np.linspace(0, 1, max(map(len, chosen))):
        for panel, result, times, scales in zip(panels, results, chosen, limits, strict=True):
            i = round(progress * (len(times) - 1))
            panel.draw(read_frame(result, times[i]), scales[i])
        sheet.canvas.draw()
        yield np.array(sheet.canvas.buffer_rgba())[..., :3]  # type: ignore[attr-defined]


def _spread_times(result: Result, most: int, span: Sequence[float] = ()) -> list[float]:
    times = read_times(result)
    if span:
        start, end = saved_times(result, span)
        times = times[(start <= times) & (times <= end)]
    return times[spread(len(times), most)].tolist()


def _limits(result: Result, times: Sequence[float], options: Options) -> list[float]:
    if options.limit:
        return [options.limit] * len(times)
    peaks = [peak(read_frame(result, time).values(options.field)) for time in times]
    if max(peaks) <= _SHARED_RANGE * min(peaks):
        peaks = [max(peaks)] * len(peaks)
    return list(map(colour_limit, peaks))


def _panel_size(frame: Frame, side: float, options: Options) -> tuple[float, float]:
    """Inches for a map of about `side` squared, with its labels and its colour bar."""
    if options.surface:
        return 1.25 * side + 0.9, side + 0.7
    stretch = math.sqrt(np.clip(frame.aspect, 1 / 3, 3))
    width = max(side / stretch, 0.8 * side)
    return width + 0.9, min(side * stretch, max(width * frame.aspect, 1)) + 0.7
