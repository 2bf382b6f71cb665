"""One saved frame, and the fields that follow from it by the equation's constraint."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..geometry.elements import GridElements, MeshElements

if TYPE_CHECKING:
    import xarray


class Frame:
    """Nodal values by name, from fields.nc at one time.

    w = n − Δu in every equation. With no walls, the mean of u − n is added to the right side.
    """

    def __init__(self, saved: xarray.Dataset, elements: GridElements | MeshElements) -> None:
        self.elements, self._saved = elements, saved
        self._known: dict[str, np.ndarray] = {}
        self.time, self.has_own_density = float(saved.time), "n" in saved

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._known:
            saved = self._saved.variables.get(name)
            self._known[name] = getattr(self, name) if saved is None else saved.values
        return self._known[name]

    @property
    def n(self) -> np.ndarray:
        """The density where it is not saved: u in hm, and u without its zonal part in mhm."""
        u = self["u"]
        if self._saved.attrs.get("equation") != "mhm":
            return u
        assert isinstance(self.elements, GridElements)
        return u - self.elements.zonal_mean(u) + self._open_mean(u)

    @property
    def vorticity(self) -> np.ndarray:
        """Δu."""
        difference = self["n"] - self["w"]
        return difference - (self._open_mean(difference) if self.has_own_density else 0)

    @property
    def velocity_x(self) -> np.ndarray:
        return -self.elements.derivative(self["u"], "y")

    @property
    def velocity_y(self) -> np.ndarray:
        return self.elements.derivative(self["u"], "x")

    @property
    def pv(self) -> np.ndarray:
        return self["w"] + self["p"]

    def _open_mean(self, values: np.ndarray) -> float:
        """The mean over a domain with no walls, on which Δ leaves it open. Otherwise zero."""
        if isinstance(self.elements, GridElements) and not self.elements.domain.walls:
            return self.elements.mean(values)
        return 0.0
