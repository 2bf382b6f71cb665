"""The field and its axes in a pyvista window.

OpenGL works in single precision, so the scene is drawn to scale: the domain's longer side is 1,
its centre is the origin, and the colours span ±1. The labels carry the true values.
"""

from typing import Any

import numpy as np
import pyvista
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from .frames import Frame
from .lettering import add_label
from .style import COLOUR_MAP, FAINT_INK

_FLAT_CELLS, _SURFACE_CELLS = 1024, 384
_HEIGHT = 0.16  # Of the surface, at the end of the colour scale.
_TICK = 0.012
_ROOM = (0.72, 0.66)  # The shares of the window's width and height that the map may fill.


class Scene:
    def __init__(self, plotter: Any) -> None:
        self._plotter = plotter
        self._layout: tuple[Any, ...] = ()
        self._actors: list[Any] = []

    def draw(self, frame: Frame, field: str, limit: float, surface: bool) -> None:
        frame = frame.thinned(_SURFACE_CELLS if surface else _FLAT_CELLS)
        layout = (surface, frame.u.shape, *frame.x[[0, -1]], *frame.y[[0, -1]])
        if layout != self._layout:
            self._layout, self._is_surface = layout, surface
            self._build(frame)
        values = (frame.values(field).ravel() / limit).clip(-1, 1)
        self._mesh.point_data["values"][:] = values
        if surface:
            self._mesh.points[:, 2] = _HEIGHT * np.nan_to_num(values)
        self._mesh.Modified()
        self._plotter.renderer.ResetCameraClippingRange()

    def reset_camera(self) -> None:
        camera = self._plotter.camera
        camera.enable_parallel_projection()
        camera.focal_point = (0, 0, -0.07 if self._is_surface else 0)
        camera.position = (1.1, -2.4, 1.8) if self._is_surface else (0, 0, 3)
        camera.up = (0, 0, 1) if self._is_surface else (0, 1, 0)
        camera.SetWindowCenter(0.06, -0.08)  # Clear of the colour bar and the slider.
        self.fit()

    def fit(self) -> None:
        width, height = self._plotter.window_size
        across, up = (0.72, 0.5) if self._is_surface else self._half_sides
        self._plotter.camera.parallel_scale = max(across * height / width / _ROOM[0], up / _ROOM[1])
        self._plotter.renderer.ResetCameraClippingRange()

    def _build(self, frame: Frame) -> None:
        plotter = self._plotter
        for actor in self._actors:
            plotter.remove_actor(actor, reset_camera=False, render=False)
        scale = max(np.ptp(frame.x), np.ptp(frame.y))
        x, y = ((nodes - (nodes[0] + nodes[-1]) / 2) / scale for nodes in (frame.x, frame.y))
        self._half_sides = (x[-1], y[-1])
        self._mesh = pyvista.StructuredGrid(*np.meshgrid(x, y, [0.0], indexing="ij"))
        self._mesh.point_data["values"] = np.zeros(self._mesh.n_points)
        field = plotter.add_mesh(
            self._mesh,
            cmap=COLOUR_MAP,
            clim=(-1, 1),
            lighting=self._is_surface,
            ambient=0.3 * self._is_surface,
            diffuse=0.68 if self._is_surface else 1,
            show_scalar_bar=False,
            reset_camera=False,
            render=False,
        )
        self._actors = [field]
        self._add_axes(frame, scale)
        if self._is_surface:
            plotter.enable_terrain_style(mouse_wheel_zooms=True)
        else:
            plotter.enable_image_style()
        # An observer takes the place of VTK's own keys, which turn on wireframes and stereo.
        plotter.iren.interactor.GetInteractorStyle().AddObserver("CharEvent", lambda *_: None)
        self.reset_camera()

    def _add_axes(self, frame: Frame, scale: float) -> None:
        a, b = self._half_sides
        z = -_HEIGHT if self._is_surface else 1e-3
        side = 1 if self._is_surface else -1  # The y axis goes where the surface cannot hide it.
        corners = [(-a, -b, z), (a, -b, z), (a, b, z), (-a, b, z)]
        ends = [corners[(i + j) % 4] for i in range(4) for j in (0, 1)]
        gap = 0.06 if self._is_surface else 0.036
        for offset, text in _ticks(frame.x, scale):
            ends += [(offset, -b, z), (offset, -b - _TICK, z)]
            self._label((offset, -b - gap, z), text)
        align = "left" if self._is_surface else "right"
        y_ticks = _ticks(frame.y, scale)
        for offset, text in y_ticks:
            ends += [(side * a, offset, z), (side * (a + _TICK), offset, z)]
            self._label((side * (a + 2 * _TICK), offset, z), text, align=align)
        widest = max(len(text) for _, text in y_ticks)
        self._label((0, -b - 2.3 * gap, z), "x", size=17)
        self._label((side * (a + 1.6 * gap + 0.018 * widest), 0, z), "y", size=17)
        lines = pyvista.line_segments_from_points(np.array(ends, dtype=float))
        self._actors.append(
            self._plotter.add_mesh(
                lines, color=FAINT_INK, lighting=False, reset_camera=False, render=False
            )
        )

    def _label(self, place: tuple[float, ...], text: str, **style: Any) -> None:
        self._actors.append(add_label(self._plotter, place, text, **style))


def _ticks(nodes: np.ndarray, scale: float) -> list[tuple[float, str]]:
    """Round values along an axis: where each is in the scene, and its label."""
    low, high = nodes[0], nodes[-1]
    length = high - low
    locator = MaxNLocator(max(1, round(6 * length / scale)), steps=[1, 2, 5, 10], min_n_ticks=1)
    values = np.asarray(locator.tick_values(low, high))
    values = values[np.abs(values - (low + high) / 2) <= 0.500001 * length]
    values[np.abs(values) < 1e-9 * length] = 0
    return [
        ((v - (low + high) / 2) / scale, ScalarFormatter.fix_minus(f"{v:.12g}")) for v in values
    ]
