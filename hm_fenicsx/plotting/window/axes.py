"""The axes of a window's scene: around the visible part of a map, or under a surface."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyvista

from ..regions import Region
from ..scales import Scale, round_values
from ..style import FAINT_INK
from .controls import factor
from .lettering import add_label

HEIGHT = 0.32  # Of a surface, from one end of the colour scale to the other.


def to_scene(region: Region, points: Any, height: Any) -> np.ndarray:
    """(x, y, z) in the scene for points (x, y) of the domain."""
    floor = (np.asarray(points) - (region.low + region.high) / 2) / region.size.max()
    return np.column_stack([floor, np.broadcast_to(height, len(floor))])


class Lines:
    """Lines of points (x, y, z), in one colour."""

    def __init__(self, renderer: Any, width: float) -> None:
        self.actor = pyvista.Actor(mapper=pyvista.DataSetMapper())
        self.actor.prop.line_width, self.actor.prop.lighting = width, False
        self.actor.visibility = False
        renderer.AddViewProp(self.actor)

    def show(self, lines: Sequence[Any], colour: str) -> None:
        self.actor.visibility, self.actor.prop.color = bool(lines), colour
        if lines:
            counts = np.array([len(line) for line in lines])
            cells = np.insert(np.arange(counts.sum()), counts.cumsum() - counts, counts)
            self.actor.mapper.dataset = pyvista.PolyData(np.concatenate(lines), lines=cells)


class Axes:
    def __init__(self) -> None:
        self._renderer: Any = None
        self._actors: list[Any] = []

    def draw_around_map(
        self, margin: Any, scene: Any, region: Region, room: Sequence[float]
    ) -> None:
        """`scene` fills `room`, a part of `margin`, whose camera is made to agree with it."""
        left, bottom, right, top = room
        width, height = margin.GetSize()
        view, camera = scene.GetActiveCamera(), margin.GetActiveCamera()
        camera.DeepCopy(view)
        camera.SetParallelScale(view.GetParallelScale() / (top - bottom))
        camera.SetWindowCenter(1 - left - right, 1 - bottom - top)
        camera.SetClippingRange(0.1, 10)
        pixel = 2 * camera.GetParallelScale() / height
        reach = pixel / 2 * np.array([width * (right - left), height * (top - bottom)])
        centre = (region.low + region.high) / 2 + region.size.max() * np.array(
            view.GetFocalPoint()[:2]
        )
        low = np.maximum(region.low, centre - region.size.max() * reach)
        high = np.minimum(region.high, centre + region.size.max() * reach)
        self._clear(margin)
        if (low < high).all():
            # A pixel outside the map, or clear of a curved wall.
            self._draw_floor(region, low, high, 0, pixel, 1 if region.outside is None else 8, -1)

    def draw_around_surface(self, scene: Any, region: Region, scale: Scale) -> None:
        self._clear(scene)
        pixel = 0.0022
        self._draw_floor(region, region.low, region.high, -HEIGHT / 2, pixel, 0, 1)
        x, y, _ = to_scene(region, [region.low], 0)[0]
        lines = [[(x, y, -HEIGHT / 2), (x, y, HEIGHT / 2)]]
        for value, text in scale.ticks(5).items():
            z = HEIGHT * (scale.shares(np.array(value)) - 0.5)
            lines.append([(x, y, z), (x - 6 * pixel, y - 3 * pixel, z)])
            self._label((x - 10 * pixel, y - 5 * pixel, z), text, align="right")
        self._label((x, y, HEIGHT / 2 + 24 * pixel), factor(scale), align="right")
        self._add_lines(lines)

    def _draw_floor(
        self, region: Region, low: Any, high: Any, z: float, pixel: float, gap: int, side: int
    ) -> None:
        """The y axis is on the left for `side` −1, and for 1 where no surface can hide it."""
        (left, bottom, _), (right, top, _) = to_scene(region, [low, high], z)
        left, bottom, right, top = np.add(
            (left, bottom, right, top), np.multiply((-1, -1, 1, 1), gap * pixel)
        )
        corners = [(right, bottom), (left, bottom), (left, top), (right, top), (right, bottom)]
        lines = [[(*corner, z) for corner in (corners[:3] if gap > 1 else corners)]]
        x_ticks, y_ticks = (
            round_values(start, end, max(1, round(6 * (end - start) / (high - low).max())))
            for start, end in zip(low, high, strict=True)
        )
        drop, edge = (18, left) if side < 0 else (28, right)
        for value, text in x_ticks.items():
            x = to_scene(region, [(value, 0)], z)[0, 0]
            lines.append([(x, bottom, z), (x, bottom - 6 * pixel, z)])
            self._label((x, bottom - drop * pixel, z), text)
        for value, text in y_ticks.items():
            y = to_scene(region, [(0, value)], z)[0, 1]
            lines.append([(edge, y, z), (edge + side * 6 * pixel, y, z)])
            self._label(
                (edge + side * 11 * pixel, y, z), text, align="right" if side < 0 else "left"
            )
        widest = max(map(len, y_ticks.values()), default=0)
        self._label(((left + right) / 2, bottom - 2.2 * drop * pixel, z), "x", size=17)
        self._label(
            (edge + side * (1.6 * drop + 9 * widest) * pixel, (bottom + top) / 2, z), "y", size=17
        )
        self._add_lines(lines)

    def _clear(self, renderer: Any) -> None:
        for actor in self._actors:
            self._renderer.RemoveViewProp(actor)
        self._renderer, self._actors = renderer, []

    def _add_lines(self, lines: Sequence[Any]) -> None:
        drawn = Lines(self._renderer, 1)
        drawn.show(lines, FAINT_INK)
        self._actors.append(drawn.actor)

    def _label(self, place: tuple[float, ...], text: str, **style: Any) -> None:
        self._actors.append(add_label(self._renderer, place, text, **style))
