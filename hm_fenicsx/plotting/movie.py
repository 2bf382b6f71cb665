"""The successive pictures of a movie."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..analysis.run import Run
from .maps import each_series, panel_kind
from .options import Options
from .scales import Scale
from .sheet import Sheet, plain, wrapped

_MOST_FRAMES = 300


class Movie:
    """RGB pictures. Several runs stand side by side, and each goes from its start to its end."""

    def __init__(self, runs: Sequence[Run], options: Options) -> None:
        self.is_shaded = options.surface
        self._shown, kind = each_series(runs, options, _MOST_FRAMES), panel_kind(options)
        sizes = [kind.size(each.region, 4.2 if len(runs) == 1 else 3.2) for each in self._shown]
        widths = [width + 0.3 for width, _ in sizes]
        titles = [wrapped(s.title, 11, w - 0.2) for s, w in zip(self._shown, widths, strict=True)]
        breaks = max(title.count("\n") for title in titles)
        sheet = Sheet(sum(widths), max(height for _, height in sizes) + 0.3 + 0.19 * breaks)
        if options.width:
            sheet.set_dpi((options.width + 0.01) / sheet.get_figwidth())
        blocks = sheet.subfigures(1, len(runs), width_ratios=widths, squeeze=False).flat
        self._sheet, self._panels = sheet, []
        for block, series, title in zip(blocks, self._shown, titles, strict=True):
            block.suptitle(title + "\n" * (breaks - title.count("\n")), **plain(fontsize=11))
            block.set_facecolor("none")
            panel = kind(block, block.add_gridspec()[0], series.region, options, has_bar=True)
            panel.draw(series.frame(0), max(set(series.scales), key=_label_width))
            self._panels.append(panel)
        sheet.settle()
        sheet.draw_without_rendering()
        sheet.set_layout_engine("none")  # Or the maps would shake as their labels change.
        self._backdrop: Any = None

    def __len__(self) -> int:
        return max(map(len, self._shown))

    def __iter__(self) -> Iterator[np.ndarray]:
        return map(self.picture, range(len(self)))

    def picture(self, number: int) -> np.ndarray:
        canvas: Any = self._sheet.canvas
        for panel, series in zip(self._panels, self._shown, strict=True):
            i = round(number / max(len(self) - 1, 1) * (len(series) - 1))
            if series.scales[i] != panel.scale:
                self._backdrop = None
            panel.draw(series.frame(i), series.scales[i])
        moving = [artist for panel in self._panels for artist in panel.moving]
        # The axes and their labels take longer to draw than the field, and seldom change.
        if self._backdrop is None:
            were_visible = [artist.get_visible() for artist in moving]
            for artist in moving:
                artist.set_visible(False)
            canvas.draw()
            self._backdrop = canvas.copy_from_bbox(self._sheet.bbox)
            for artist, was_visible in zip(moving, were_visible, strict=True):
                artist.set_visible(was_visible)
        canvas.restore_region(self._backdrop)
        for artist in moving:
            self._sheet.draw_artist(artist)
        return np.array(canvas.buffer_rgba())[..., :3]


def _label_width(scale: Scale) -> int:
    """In letters. A power of ten stands over the bar, and reaches about as far as five."""
    return max(*map(len, scale.ticks().values()), 5 if scale.power else 0)
