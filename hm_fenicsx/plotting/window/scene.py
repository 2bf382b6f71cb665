"""The field in a pyvista window, with its contours and walls.

OpenGL works in single precision, so the scene is drawn to scale: the domain's longer side is 1,
its centre is the origin, and the colours span 0 to 1. The labels carry the true values.
"""

from typing import Any

import numpy as np
import pyvista
from vtkmodules.vtkRenderingCore import vtkRenderer

from ..frames import Layers
from ..regions import Region
from ..scales import Scale
from ..streamlines import contour_lines, line_colour, values_at
from ..style import INK
from .axes import HEIGHT, Axes, Lines, to_scene
from .controls import lookup_table

_FLAT_CELLS, _SURFACE_CELLS = 1024, 384
# The part of the window that the scene keeps to at any zoom: left, bottom, right, top.
_FLAT_ROOM, _SURFACE_ROOM = (0.11, 0.215, 0.83, 0.875), (0.0, 0.14, 0.85, 0.885)
_LIFT = 2e-3  # Of lines above the field.


class Scene:
    """`margin` is a renderer that lies beneath the scene's, and covers the whole window."""

    def __init__(self, plotter: Any) -> None:
        self._plotter, self._renderer = plotter, plotter.renderer
        self.margin = vtkRenderer()
        self.margin.SetBackground(1, 1, 1)
        self.margin.InteractiveOff()
        plotter.render_window.SetNumberOfLayers(max(2, plotter.render_window.GetNumberOfLayers()))
        plotter.render_window.AddRenderer(self.margin)
        self._renderer.SetLayer(1)
        self._contours, self._walls = Lines(self._renderer, 1.2), Lines(self._renderer, 2.5)
        self._axes = Axes()
        self._region: Any = None
        self._actor: Any = None
        self._is_surface, self._colour_map = False, ""
        self._view: tuple[Any, ...] = ()
        self._size = tuple(plotter.window_size)
        # VTK draws by itself as the mouse moves the camera.
        plotter.render_window.AddObserver("StartEvent", lambda *_: self.follow_camera())

    def draw(
        self,
        region: Region,
        frame: Layers,
        scale: Scale,
        colour_map: str,
        surface: bool,
        contours: int,
    ) -> None:
        if region is not self._region or surface != self._is_surface:
            self._region, self._is_surface, self._colour_map = region, surface, ""
            self._build()
        if colour_map != self._colour_map:
            self._colour_map = colour_map
            self._actor.GetMapper().SetLookupTable(lookup_table(colour_map))
        shares = scale.shares(frame.values.ravel()[self._nodes])
        self._mesh.point_data["values"][:] = shares
        relief = None
        if surface:
            self._mesh.points[:, 2] = HEIGHT * (np.nan_to_num(shares, nan=0.5) - 0.5)
            relief = np.nan_to_num(scale.shares(region.pixels(frame.values)), nan=0.5)
            self._axes.draw_around_surface(self._renderer, region, scale)
        self._mesh.Modified()
        levels = {} if frame.potential is None else contour_lines(region, frame.potential, contours)
        lines = [line for found in levels.values() for line in found]
        self._contours.show([self._draped(line, relief) for line in lines], line_colour(colour_map))
        self._walls.show([self._draped(line, relief) for line in region.walls], INK)
        self._renderer.ResetCameraClippingRange()
        self.follow_camera()

    def reset_camera(self) -> None:
        camera = self._plotter.camera
        camera.enable_parallel_projection()
        camera.focal_point = (0, 0, -0.05 if self._is_surface else 0)
        camera.position = (1.1, -2.4, 1.8) if self._is_surface else (0, 0, 3)
        camera.up = (0, 0, 1) if self._is_surface else (0, 1, 0)
        self._fit()

    def follow_camera(self) -> bool:
        """Keep up with zooming, panning and resizing. Returns whether any of them happened."""
        camera, size = self._plotter.camera, tuple(self._plotter.window_size)
        if self._region is None:
            return False
        if size != self._size:
            self._size = size
            self._fit()
        view = (size, camera.parallel_scale, camera.focal_point, camera.position, camera.up)
        if view == self._view:
            return False
        self._view = view
        if not self._is_surface:
            camera.up = (0, 1, 0)  # VTK lets the mouse spin a map, away from its axes.
            self._axes.draw_around_map(self.margin, self._renderer, self._region, _FLAT_ROOM)
        return True

    def _fit(self) -> None:
        left, bottom, right, top = self._renderer.GetViewport()
        shape = self._size[1] * (top - bottom) / (self._size[0] * (right - left))
        size = self._region.size
        across, up = (0.82, 0.58) if self._is_surface else size / size.max() / 2 + 0.01
        self._plotter.camera.parallel_scale = max(across * shape, up)
        self._renderer.ResetCameraClippingRange()

    def _build(self) -> None:
        plotter, is_surface = self._plotter, self._is_surface
        if self._actor is not None:
            plotter.remove_actor(self._actor, reset_camera=False, render=False)
        facets = self._region.facets(_SURFACE_CELLS if is_surface else _FLAT_CELLS)
        self._nodes = facets.nodes
        points = to_scene(self._region, facets.points, 0)
        self._mesh = pyvista.PolyData.from_regular_faces(points, facets.triangles)
        self._mesh.point_data["values"] = np.zeros(len(points))
        self._actor = plotter.add_mesh(
            self._mesh,
            clim=(0, 1),
            lighting=is_surface,
            ambient=0.3 * is_surface,
            diffuse=0.68 if is_surface else 1,
            show_scalar_bar=False,
            reset_camera=False,
            render=False,
        )
        self._renderer.SetViewport(*(_SURFACE_ROOM if is_surface else _FLAT_ROOM))
        if is_surface:
            plotter.enable_terrain_style(mouse_wheel_zooms=True)
        else:
            plotter.enable_image_style()
        # An observer takes the place of VTK's own keys, which turn on wireframes and stereo.
        plotter.iren.interactor.GetInteractorStyle().AddObserver("CharEvent", lambda *_: None)
        self._view = ()
        self.reset_camera()

    def _draped(self, line: np.ndarray, relief: np.ndarray | None) -> np.ndarray:
        height = 0 if relief is None else HEIGHT * (values_at(self._region, relief, line) - 0.5)
        return to_scene(self._region, line, height + _LIFT)
