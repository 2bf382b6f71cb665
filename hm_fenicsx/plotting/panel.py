"""One field at one time on matplotlib axes, flat or as a surface, with its colour bar."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LightSource, Normalize
from matplotlib.ticker import FuncFormatter, MaxNLocator

from .frames import Frame
from .options import Options
from .sheet import tidy
from .style import COLOUR_MAP, INK

_SURFACE_CELLS = 128  # matplotlib sorts and paints the faces one by one.


class Panel:
    def __init__(self, sheet: Any, place: Any, options: Options, *, has_bar: bool) -> None:
        self._options = options
        self.axes = sheet.add_subplot(place, projection="3d" if options.surface else None)
        self.axes.set(xlabel="x", ylabel="y")
        tidy(self.axes)
        if options.surface:
            self.axes.zaxis.line.set_linewidth(0)
            for axis in (self.axes.xaxis, self.axes.yaxis):
                axis.pane.set_visible(False)
        self._colours = ScalarMappable(Normalize(-1, 1), COLOUR_MAP)
        self._artist: Any = None
        self._bar = None
        if has_bar:
            box = (1.14, 0.2, 0.035, 0.6) if options.surface else (1.04, 0, 0.045, 1)
            self._bar = sheet.colorbar(self._colours, cax=self.axes.inset_axes(box))
            tidy(self._bar.ax)

    def draw(self, frame: Frame, limit: float) -> None:
        """Replace what is shown. The colours span ±limit."""
        if self._artist is not None:
            self._artist.remove()
        self._colours.set_clim(-limit, limit)
        self._artist = (self._surface if self._options.surface else self._map)(frame, limit)
        self.axes.set(xlim=frame.x[[0, -1]], ylim=frame.y[[0, -1]])
        for axis, share in ((self.axes.xaxis, 1 / frame.aspect), (self.axes.yaxis, frame.aspect)):
            axis.set_major_locator(MaxNLocator(5 if share > 0.4 else 2, steps=[1, 2, 2.5, 5, 10]))
        self.axes.set_title(f"t = {frame.time:.6g}", fontsize=11, color=INK)
        self._label_bar(limit)

    def _map(self, frame: Frame, limit: float) -> Any:
        x, y = frame.x, frame.y
        dx, dy = (x[1] - x[0]) / 2, (y[1] - y[0]) / 2  # A node is the centre of its pixel.
        return self.axes.imshow(
            frame.values(self._options.field),
            origin="lower",
            extent=(x[0] - dx, x[-1] + dx, y[0] - dy, y[-1] + dy),
            aspect="equal",
            cmap=COLOUR_MAP,
            vmin=-limit,
            vmax=limit,
            interpolation="bilinear",
            interpolation_stage="data",
        )

    def _surface(self, frame: Frame, limit: float) -> Any:
        frame = frame.thinned(_SURFACE_CELLS)
        heights = (frame.values(self._options.field) / limit).clip(-1, 1)
        sides = np.array([1, frame.aspect]) / max(1, frame.aspect)
        self.axes.set_box_aspect((*sides, 0.45))
        self.axes.set(zlim=(-1, 1), zticks=[])
        self.axes.grid(False)
        # Lit as if the floor were of unit size, so that the shading is the same in any units.
        light = LightSource(azdeg=300, altdeg=55).hillshade(
            heights, vert_exag=0.2, dx=sides[0] / len(frame.x), dy=sides[1] / len(frame.y)
        )
        colours = colormaps[COLOUR_MAP]((heights + 1) / 2)
        colours[..., :3] *= (0.72 + 0.28 * light)[..., None]
        return self.axes.plot_surface(
            *np.meshgrid(frame.x, frame.y),
            heights,
            rstride=1,
            cstride=1,
            facecolors=colours,
            shade=False,
            linewidth=0,
            antialiased=False,
            rasterized=True,
        )

    def _label_bar(self, limit: float) -> None:
        if self._bar is None:
            return
        power = 0 if 0.1 <= limit < 1000 else math.floor(math.log10(limit) + 1e-9)
        self._bar.locator = MaxNLocator(6, steps=[1, 2, 5, 10], symmetric=True)
        self._bar.formatter = FuncFormatter(
            lambda value, _: f"{round(value / 10.0**power, 6) + 0:g}".replace("-", "−")
        )
        factor = rf"$\times 10^{{{power}}}$" if power else ""
        self._bar.ax.set_title(factor, fontsize=9, loc="left", color=INK)
