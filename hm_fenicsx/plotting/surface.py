"""A panel that shows the field as a lit surface.

matplotlib's own surfaces have flat faces and sort them for every picture. Here the colours are
smooth, and the order is found once: a surface over a plane hides only what stands behind it.
"""

from typing import Any

import numpy as np
from matplotlib.artist import Artist, allow_rasterization
from mpl_toolkits.mplot3d import proj3d

from .panel import Panel
from .regions import Region
from .scales import Scale
from .streamlines import values_at

_CELLS, _MOVIE_CELLS = 256, 128
_HEIGHT = 0.4  # From the scale's low end to its high end, where the domain's longer side is 1.
_ELEVATION, _AZIMUTH = 38, -62
_LIGHT = np.array([-0.5, 0.29, 0.82])
_SIGHT_STEPS = 40


class SurfacePanel(Panel):
    projection = "3d"
    bar_box = (1.1, 0.2, 0.035, 0.6)

    @classmethod
    def size(cls, region: Region, side: float) -> tuple[float, float]:
        return 1.2 * side + 1.0, 1.1 * side + 0.7

    def _add_field(self) -> Any:
        region, axes = self._region, self.axes
        (left, bottom), (right, top) = region.low, region.high
        axes.set(xlim=(left, right), ylim=(bottom, top), zlim=(0, 1), zticks=[], facecolor="none")
        axes.set_box_aspect((*region.size / region.size.max(), _HEIGHT), zoom=0.97)
        axes.set_proj_type("ortho")
        axes.view_init(_ELEVATION, _AZIMUTH)
        axes.grid(False)
        axes.zaxis.line.set_linewidth(0)
        for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
            axis.pane.set_visible(False)
        self._facets = region.facets(_MOVIE_CELLS if self._options.is_movie else _CELLS)
        self._floor = self._facets.points / region.size.max()
        depths = (self._floor @ _towards_the_eye())[self._facets.triangles].sum(axis=1)
        surface = _Surface(self._facets.triangles[np.argsort(depths)], self._contours, self._walls)
        self._walls.set_linewidth(1.0)
        return axes.add_artist(surface)

    def _over_the_field(self) -> list[Any]:
        return []

    def _show(self, values: np.ndarray, scale: Scale, contours: list[np.ndarray]) -> None:
        region, surface = self._region, self._field
        heights = np.nan_to_num(scale.shares(values.ravel()[self._facets.nodes]), nan=0.5)
        surface.points = np.column_stack([self._facets.points, heights])
        surface.colours = self._colours.cmap(heights)
        surface.colours[:, :3] *= 0.68 + 0.32 * self._light(heights)[:, None]
        surface.lines = [[], []]
        if contours or region.walls:
            relief = scale.shares(region.pixels(values))
            surface.lines = [self._draped(lines, relief) for lines in (contours, region.walls)]
        surface.stale = True

    def _light(self, heights: np.ndarray) -> np.ndarray:
        """From 0 to 1 at each point, by the mean normal of the triangles around it."""
        triangles = self._facets.triangles
        a, b, c = np.column_stack([self._floor, _HEIGHT * heights])[triangles.T]
        normals = np.array(
            [
                np.bincount(triangles.ravel(), n.repeat(3), len(heights))
                for n in np.cross(b - a, c - a).T
            ]
        )
        return (_LIGHT @ normals / (np.linalg.norm(normals, axis=0) + 1e-300)).clip(0, 1)

    def _draped(self, lines: list[np.ndarray], relief: np.ndarray) -> list[np.ndarray]:
        """The lines at the surface's height, with NaN where a hill hides them."""
        if not lines:
            return []
        region, points = self._region, np.concatenate(lines)
        heights = values_at(region, relief, points)
        rises = np.linspace(0, 1, _SIGHT_STEPS + 1)[1:, None]
        reach = _HEIGHT / np.tan(np.radians(_ELEVATION)) * region.size.max()
        sight = points + (rises * reach * _towards_the_eye())[:, None]
        ground = relief if region.outside is None else np.where(region.outside, 0, relief)
        is_over_box = ((region.low <= sight) & (sight <= region.high)).all(axis=-1)
        is_hidden = is_over_box & (values_at(region, ground, sight) > heights + rises + 0.01)
        heights[is_hidden.any(axis=0)] = np.nan
        ends = np.cumsum([len(line) for line in lines])
        return np.split(np.column_stack([points, heights]), ends[:-1])


class _Surface(Artist):
    """Triangles with a colour at each corner, from back to front, and `pens` with their lines."""

    zorder = 3

    def __init__(self, triangles: np.ndarray, *pens: Any) -> None:
        super().__init__()
        self._triangles, self._pens = triangles, pens
        self.points = self.colours = np.empty(0)
        self.lines: list[list[np.ndarray]] = []
        self.set(rasterized=True, in_layout=False)

    @allow_rasterization
    def draw(self, renderer: Any) -> None:
        if not self.get_visible():
            return
        transform, context = self.axes.transData, renderer.new_gc()
        corners, colours = self._seen(self.points)[self._triangles], self.colours[self._triangles]
        renderer.draw_gouraud_triangles(context, corners, colours, transform.frozen())
        context.restore()
        for pen, lines in zip(self._pens, self.lines, strict=True):
            pen.set(segments=list(map(self._seen, lines)), transform=transform, figure=self.figure)
            pen.draw(renderer)

    def _seen(self, points: np.ndarray) -> np.ndarray:
        return np.column_stack(proj3d.proj_transform(*points.T, self.axes.M)[:2])


def _towards_the_eye() -> np.ndarray:
    return np.array([np.cos(np.radians(_AZIMUTH)), np.sin(np.radians(_AZIMUTH))])
