"""A run, with what is measured on each of its frames gathered over time into labelled arrays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..fields.saved import SavedFunction
from ..folder.layout import read_elements
from ..folder.reader import RunFolder
from ..geometry.elements import GridElements, MeshElements
from .derived import Frame
from .names import DERIVED, WITH_BACKGROUND, caption, choose
from .spectra import Spectra
from .times import LAST, nearest, one_time, several_times

if TYPE_CHECKING:
    import xarray


class Run(RunFolder):
    """The numbers of a finished or running run: all of `Result` but its pictures."""

    def field(self, name: str, time: Any = None) -> xarray.DataArray:
        """A field at the nodes: a saved one, `n`, `vorticity`, `velocity_x`, `velocity_y` or `pv`.

        The vorticity is Δu, the velocity (−∂u/∂y, ∂u/∂x), and the potential vorticity w + p.
        `time` is a number or "last" for the nearest frame, a list of those, or None for all frames.
        """
        if time is None:  # Left open, because saved frames are read on demand.
            return _field(self.fields, name, time)
        with self.fields as fields:
            return _field(fields, name, time).load()

    def function(self, name: str = "u", time: Any = None) -> SavedFunction:
        """The frame of a `field` nearest to `time`, by default the last, as a function of (x, y).

        It is the finite element function itself: wrapped where the domain is periodic, continued
        for a cell past a wall, and NaN beyond. It can be pickled, and outlives the folder.
        Given as the `u0` of a Case on any grid, a saved u starts that run from the saved w and n.
        """
        (time,) = self.saved_times([LAST if time is None else one_time(time)])
        with self.fields as fields:
            name = choose(name, (*_field_names(fields), "p"))
            frame = Frame(_pick(fields, time), read_elements(fields))

            def one(name: str) -> SavedFunction:
                on = frame.elements, frame[name]
                on = frame.elements.unwrapped(frame[name]) if name in WITH_BACKGROUND else on
                return SavedFunction(f"{name} at t = {frame.time:g}", *on)

            result = one(name)
            result.seed = (self.summary["settings"].get("ring_noise") or {}).get("seed")
            if name == "u":
                result.start = {name: one(name) for name in ("w", "n") if name in fields}
            return result

    def spectrum(self, time: Any = None) -> xarray.DataArray:
        """The energy in each shell of |k|, over (time, k). Its plain sum over k is the energy.

        The shells are 2π over the longer side apart. The domain must have no walls. `time` is a
        number or "last" for the nearest frame, a list of those, or None for all frames.
        """
        return self._series("spectrum", "xy", Spectra.shell_energy, time, "k")

    def spectral_flux(self, time: Any = None) -> xarray.Dataset:
        """The flux of `energy` and of `enstrophy` through each shell of `spectrum`, over (time, k).

        It is the rate at which the nonlinear terms move them from the shells up to k into those
        above: positive towards high k, and zero at the last shell. `time` is as in `spectrum`.
        """
        fluxes = self._series("spectral_flux", "xy", Spectra.fluxes, time, "invariant", "k")
        return fluxes.to_dataset("invariant")

    def zonal_flow(self, time: Any = None) -> xarray.DataArray:
        """The velocity along y, ∂u/∂x, averaged over y. Over (time, x).

        The domain must be periodic along y. `time` is as in `spectrum`.
        """
        return self._series("zonal_flow", "y", Spectra.zonal_flow, time, "x")

    def zonal_share(self, time: Any = None) -> xarray.DataArray:
        """The share of the energy in modes that do not vary along y. Over time.

        The domain must be periodic along y. `time` is as in `spectrum`.
        """
        return self._series("zonal_share", "y", Spectra.zonal_share, time)

    def saved_times(self, wanted: Sequence[float]) -> list[float]:
        """The nearest times that have frames. A time outside the run is refused."""
        times = self.times
        slack = np.diff(times).max(initial=0) / 2
        for time in wanted:
            if time != LAST and not times[0] - slack <= time <= times[-1] + slack:
                raise InputError(
                    f"{self.path} has no frame near t = {time:g}. "
                    f"Its frames go from t = {times[0]:g} to {times[-1]:g}."
                )
        return [float(times[nearest(times, time)]) for time in wanted]

    @property
    def field_names(self) -> tuple[str, ...]:
        """The fields that change in time, as `field` names them."""
        with self.fields as fields:
            return _field_names(fields)

    def caption(self, name: str) -> str:
        """A few words for a field, to stand over its picture."""
        with self.fields as fields:
            return caption(name, fields.attrs.get("equation", "hm"))

    def _series(
        self, name: str, periodic: str, measure: Any, time: Any, *dims: str
    ) -> xarray.DataArray:
        """A method of Spectra at each time, if the domain is periodic in those directions."""
        import xarray

        with self.fields as fields:
            if set(walls := fields.attrs.get("walls", "")) & set(periodic):
                found = "walls all round" if walls == "xy" else f"walls in {walls}"
                raise InputError(
                    f"{name} needs a domain that is periodic along {' and '.join(periodic)}, but "
                    f"this run's has {found}. field and function work on any domain."
                )
            grid, times = read_elements(fields), _pick(fields.time, time).values
            assert isinstance(grid, GridElements)
            spectra = Spectra(grid)
            values = _measure(fields, grid, lambda frame: measure(spectra, frame), times)
        labels = {"x": fields.x.values, "invariant": ["energy", "enstrophy"]}
        along = {dim: spectra.shell_wave_numbers if dim == "k" else labels[dim] for dim in dims}
        return xarray.DataArray(
            values, {"time": times} | along, ("time",) * times.ndim + dims, name
        )


def _field_names(fields: xarray.Dataset) -> tuple[str, ...]:
    saved = [name for name, values in fields.data_vars.items() if "time" in values.dims]
    return tuple(dict.fromkeys(["u", "w", "pv", "n", *saved, *DERIVED]))


def _field(fields: xarray.Dataset, name: str, time: Any) -> xarray.DataArray:
    name = choose(name, (*_field_names(fields), "p"))
    if name in fields:
        return _pick(fields[name], time) if name != "p" else fields.p
    like = _pick(fields.u, time)
    values = _measure(fields, read_elements(fields), lambda frame: frame[name], like.time.values)
    return like.copy(deep=False, data=values).rename(name).assign_attrs(long_name=caption(name))


def _pick(data: Any, time: Any) -> Any:
    """The frames nearest to `time`, or all. One time leaves no dimension."""
    if time is None:
        return data
    frames = [nearest(data.time.values, each) for each in several_times(time)]
    return data.isel(time=frames if np.ndim(time) else frames[0])


def _measure(
    fields: xarray.Dataset,
    elements: GridElements | MeshElements,
    measure: Callable[[Frame], Any],
    times: np.ndarray,
) -> np.ndarray:
    saved = fields.time.values
    frames = (Frame(fields.isel(time=nearest(saved, time)), elements) for time in times.flat)
    values = np.array([measure(frame) for frame in frames])
    return values if times.ndim else values[0]
