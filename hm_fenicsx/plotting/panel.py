"""One field at one time on matplotlib axes, with its colour bar, its contours and the walls."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from .frames import Layers
from .options import Options
from .regions import Region
from .scales import Scale
from .sheet import plain, tidy
from .streamlines import contour_lines, line_colour
from .style import AXES, INK

_MARGIN = 0.02  # Around a shape, as a share of its longer side.


class Panel:
    """A flat map. `moving` holds the artists that change with the frame, from back to front."""

    projection: str | None = None
    bar_box = (1.04, 0.0, 0.045, 1.0)

    def __init__(
        self, sheet: Any, place: Any, region: Region, options: Options, *, has_bar: bool
    ) -> None:
        """`place` is a subplot's, or axes that are there already."""
        self._region, self._options = region, options
        is_made = isinstance(place, Axes)
        self.axes = place if is_made else sheet.add_subplot(place, projection=self.projection)
        self.axes.set(xlabel=AXES["x"], ylabel=AXES["y"])
        tidy(self.axes)
        aspect = region.aspect
        for axis, share in ((self.axes.xaxis, 1 / aspect), (self.axes.yaxis, aspect)):
            axis.set_major_locator(MaxNLocator(5 if share > 0.4 else 2, steps=[1, 2, 2.5, 5, 10]))
        self._colours = ScalarMappable(Normalize(-1, 1))
        self._contours = LineCollection([], linewidths=0.6, alpha=0.75, zorder=2)
        self._edges = LineCollection(region.edges, colors=INK, linewidths=0.3, zorder=1)
        self._walls = LineCollection(
            region.walls, colors=INK, linewidths=1.6, zorder=3, clip_on=False, capstyle="round"
        )
        self._walls.set_in_layout(False)
        self._field = self._add_field()
        self.moving = [self._field, *self._over_the_field(), self.axes.title]
        self.scale: Scale | None = None
        self._bar = None
        if has_bar:
            ends = "both" if options.limit else "neither"  # Pointed: values may lie beyond them.
            place = self.axes.inset_axes(self.bar_box)
            self._bar = sheet.colorbar(self._colours, cax=place, extend=ends, extendfrac=0.03)
            tidy(self._bar.ax)

    @classmethod
    def size(cls, region: Region, side: float) -> tuple[float, float]:
        """Inches for a map of about `side` squared, with its labels and its colour bar."""
        stretch = math.sqrt(np.clip(region.aspect, 1 / 3, 3))
        width = max(side / stretch, 0.8 * side)
        return width + 0.9, min(side * stretch, max(width * region.aspect, 1)) + 0.7

    def draw(self, frame: Layers, scale: Scale) -> None:
        """Replace what is shown."""
        if scale != self.scale:
            self.scale = scale
            self._rescale(scale)
        lines: list[np.ndarray] = []
        if frame.potential is not None and self._options.contours:
            levels = contour_lines(self._region, frame.potential, self._options.contours)
            lines = [line for found in levels.values() for line in found]
            dashes = ["--" if level < 0 else "-" for level, found in levels.items() for _ in found]
            self._contours.set(
                color=line_colour(scale.colour_map(self._options.cmap)), linestyle=dashes or "-"
            )
        self._show(frame.values, scale, lines)
        self.axes.set_title(frame.title, y=1, **plain(fontsize=11))

    def _add_field(self) -> Any:
        region, axes = self._region, self.axes
        x, y = region.x, region.y
        dx, dy = (x[1] - x[0]) / 2, (y[1] - y[0]) / 2  # A node is the centre of its pixel.
        image = axes.imshow(
            np.zeros((2, 2)),
            origin="lower",
            extent=(x[0] - dx, x[-1] + dx, y[0] - dy, y[-1] + dy),
            aspect="equal",
            norm=self._colours.norm,
            interpolation="bilinear",
            interpolation_stage="data",
        )
        margin = 0.0
        if region.outside is not None:
            margin = _MARGIN * region.size.max()
            outline = Path.make_compound_path(*(Path(loop, closed=True) for loop in region.outline))
            image.set_clip_path(outline, axes.transData)
            axes.spines[["top", "right"]].set_visible(False)
        for lines in (self._contours, self._walls, self._edges):
            axes.add_collection(lines, autolim=False)
        (left, bottom), (right, top) = region.low - margin, region.high + margin
        axes.set(xlim=(left, right), ylim=(bottom, top))
        return image

    def _over_the_field(self) -> list[Any]:
        return [self._edges, self._contours, *self.axes.spines.values(), self._walls]

    def _show(self, values: np.ndarray, scale: Scale, contours: list[np.ndarray]) -> None:
        self._field.set(data=self._region.pixels(values), cmap=self._colours.cmap)
        self._contours.set_segments(contours)

    def _rescale(self, scale: Scale) -> None:
        self._colours.set_cmap(scale.colour_map(self._options.cmap))
        with self._colours.norm.callbacks.blocked():  # Halfway, the ends may be in the wrong order.
            self._colours.set_clim(scale.low, scale.high)
        self._colours.changed()
        if self._bar is not None:
            label_bar(self._bar, scale)


def label_bar(bar: Any, scale: Scale) -> None:
    ticks = scale.ticks()
    bar.set_ticks(list(ticks), labels=list(ticks.values()))
    factor = rf"$\times 10^{{{scale.power}}}$" if scale.power else ""
    bar.ax.set_title(factor, fontsize=9, loc="left", color=INK)
