"""One saved frame, and the fields that follow from it by the equation's constraint."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ..case.equations import EQUATIONS
from ..geometry.elements import GridElements, MeshElements
from .names import DERIVED

if TYPE_CHECKING:
    import xarray


class Frame:
    """Nodal values by name, from fields.nc at one time.

    w = n − Δu in every equation. With no walls, the mean of u − n is added to the right side.
    """

    def __init__(
        self,
        saved: xarray.Dataset,
        elements: GridElements | MeshElements,
        zonal_mean: Callable[[np.ndarray], np.ndarray],
    ) -> None:
        self.elements, self._saved, self._zonal_mean = elements, saved, zonal_mean
        self._equation = EQUATIONS[saved.attrs.get("equation", "hm")]
        self._known: dict[str, np.ndarray] = {}
        self.time, self.has_own_density = float(saved.time), "n" in saved

    def has(self, name: str) -> bool:
        return name in self._saved or name in ("n", *DERIVED)

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._known:
            saved = self._saved.variables.get(name)
            self._known[name] = getattr(self, name) if saved is None else saved.values
        return self._known[name]

    @property
    def n(self) -> np.ndarray:
        """The density where it is not saved: u in hm, u less its zonal part in mhm, 0 in ns."""
        u = self["u"]
        if self._equation.has_zonal_mean:
            return u - self._zonal_mean(u) + self._open_mean(u)
        return u if self._equation.has_density else np.zeros_like(u)

    @property
    def vorticity(self) -> np.ndarray:
        """Δu."""
        difference = self["n"] - self["w"]
        is_adiabatic = self._equation.has_density and not self.has_own_density
        return difference - (0 if is_adiabatic else self._open_mean(difference))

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
        return 0.0 if self.elements.has_walls else self.elements.mean(values)
