"""What is measured on flux surfaces: values along each, and a field's zonal part."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..geometry import contours
from ..geometry.elements import GridElements, MeshElements
from ..geometry.surfaces import curved_surfaces
from .spectra import Spectra, share_of_means

if TYPE_CHECKING:
    from .derived import Frame


class Profiles:
    """`label` holds the nodal values of the case's `surfaces`."""

    def __init__(self, elements: GridElements | MeshElements, label: np.ndarray) -> None:
        self._elements, self._label = elements, label
        self._curved = curved_surfaces(elements, label)

    @cached_property
    def contours(self) -> contours.Contours:
        if self._curved:
            return contours.traced(self._curved)
        return contours.columns(self._grid, self._label[0])

    def zonal_mean(self, values: np.ndarray) -> np.ndarray:
        """The solver's own: the L2 projection onto the functions of the label."""
        return self._curved.mean(values) if self._curved else self._grid.zonal_mean(values)

    def zonal_share(self, frame: Frame) -> float:
        if self._curved:
            return share_of_means(frame, self._curved.mean)
        return Spectra(self._grid).zonal_share(frame)

    def along(self, frame: Frame, name: str) -> np.ndarray:
        """[surface, point]: a field, or that whose mean is one of names.ZONAL."""
        if frame.has(name):
            return self.contours.values(frame[name])
        outwards = -self.contours.slope(frame["u"])
        if name == "particle_flux":
            return self.contours.values(frame["n"]) * outwards
        flow = self.contours.along(frame["velocity_x"], frame["velocity_y"])
        return flow if name == "zonal_flow" else outwards * flow  # `outwards` has no mean.

    @property
    def _grid(self) -> GridElements:
        assert isinstance(self._elements, GridElements)
        return self._elements
