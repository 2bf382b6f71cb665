"""A run, with what is measured on each of its frames gathered over time into labelled arrays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..fields.saved import SavedFunction
from ..folder.layout import read_elements
from ..folder.reader import RunFolder
from ..geometry.elements import GridElements, MeshElements
from .derived import Frame
from .names import DERIVED, WITH_BACKGROUND, ZONAL, caption, choose
from .spectra import Spectra
from .times import LAST, frames_within, nearest, one_time, several_times

if TYPE_CHECKING:
    import xarray

    from .profiles import Profiles


class Run(RunFolder):
    """The numbers of a finished or running run: all of `Result` but its pictures."""

    def field(self, name: str, time: Any = None) -> xarray.DataArray:
        """A field at the nodes: a saved one, `n`, `vorticity`, `velocity_x`, `velocity_y` or `pv`.

        The vorticity is Δu, the velocity (−∂u/∂y, ∂u/∂x), and the potential vorticity w + p.
        `time` is a number or "last" for the nearest frame, a list of those, a slice(start, end)
        for the frames between, or None for all frames.
        """
        if time is None:  # Left open, because saved frames are read on demand.
            return _OpenFields(self, self.fields).field(name, time)
        with self.fields as fields:
            return _OpenFields(self, fields).field(name, time).load()

    def function(self, name: str = "u", time: Any = None) -> SavedFunction:
        """The frame of a `field` nearest to `time`, by default the last, as a function of (x, y).

        It is the finite element function itself: wrapped where the domain is periodic, continued
        for a cell past a wall, and NaN beyond. It can be pickled, and outlives the folder.
        Given as the `u0` of a Case on any grid, a saved u starts that run from the saved w and n.
        """
        (time,) = self.saved_times([LAST if time is None else one_time(time)])
        with self.fields as fields:
            name = choose(name, (*_field_names(fields), "p"))
            frame = _OpenFields(self, fields).at(time)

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

        The shells are 2π over the longer side apart. The domain must have no walls. `time` is as
        in `field`.
        """
        return self._series("spectrum", "xy", Spectra.shell_energy, time, "k")

    def spectral_flux(self, time: Any = None) -> xarray.Dataset:
        """The flux of `energy` and of `enstrophy` through each shell of `spectrum`, over (time, k).

        It is the rate at which the nonlinear terms move them from the shells up to k into those
        above: positive towards high k, and zero at the last shell. `time` is as in `field`.
        """
        fluxes = self._series("spectral_flux", "xy", Spectra.fluxes, time, "invariant", "k")
        return fluxes.to_dataset("invariant")

    def zonal_flow(self, time: Any = None) -> xarray.DataArray:
        """The velocity along y, ∂u/∂x, averaged over y. Over (time, x).

        The domain must be periodic along y. `time` is as in `field`.
        """
        return self._series("zonal_flow", "y", Spectra.zonal_flow, time, "x")

    def zonal_share(self, time: Any = None) -> xarray.DataArray:
        """The energy of the zonal parts of u and n, over that plus the energy of the rest.

        Over time. The run must have flux surfaces. `time` is as in `field`.
        """
        with self.fields as fields:
            frames = _OpenFields(self, fields).with_surfaces("zonal_share")
            return frames.series("zonal_share", frames.profiles.zonal_share, time)

    def profile(self, name: str, time: Any = None) -> xarray.DataArray:
        """A mean by length over each flux surface. Over (time, surface).

        `name` is a `field`, the outward `particle_flux`, the `zonal_flow` along the surface, or
        the `reynolds_stress`. `surface` holds values of the case's `surfaces`, about a cell apart,
        `length` their lengths, and `area` those of their strips. `time` is as in `field`.
        """
        with self.fields as fields:
            name = choose(name, dict.fromkeys([*_field_names(fields), "p", *ZONAL]), "profile")
            frames = _OpenFields(self, fields).with_surfaces("profile")
            return frames.on_surfaces(name, time, lambda along: along.mean(axis=1))

    def on_surfaces(self, name: str, time: Any = None) -> xarray.DataArray:
        """A `field` at evenly spaced points along each flux surface. Over (time, surface, angle).

        `angle` runs from 0 to just short of 2π: with y from the low edge, or anticlockwise from
        the surface's largest x. `surface` and `time` are as in `profile`.
        """
        with self.fields as fields:
            name = choose(name, (*_field_names(fields), "p"))
            frames = _OpenFields(self, fields).with_surfaces("on_surfaces")
            angle = np.linspace(0, 2 * np.pi, frames.profiles.contours.steps.shape[1], False)
            return frames.on_surfaces(name, time, lambda along: along, angle=angle)

    @property
    def has_surfaces(self) -> bool:
        """Whether the run has flux surfaces, its case's own or its domain's."""
        with self.fields as fields:
            return _OpenFields(self, fields).label is not None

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
            if name in ZONAL and name not in fields:
                return ZONAL[name]
            return caption(name, fields.attrs.get("equation", "hm"))

    def _series(
        self, name: str, periodic: str, measure: Any, time: Any, *dims: str
    ) -> xarray.DataArray:
        """A method of Spectra at each time, if the domain is periodic in those directions."""
        with self.fields as fields:
            if set(walls := fields.attrs.get("walls", "")) & set(periodic):
                found = "walls all round" if walls == "xy" else f"walls in {walls}"
                raise InputError(
                    f"{name} needs a domain that is periodic along {' and '.join(periodic)}, but "
                    f"this run's has {found}. field and function work on any domain, and profile "
                    "wherever there are flux surfaces."
                )
            frames = _OpenFields(self, fields)
            assert isinstance(frames.elements, GridElements)
            spectra = Spectra(frames.elements)
            labels = {"x": fields.x.values, "invariant": ["energy", "enstrophy"]}
            along = {dim: spectra.shell_wave_numbers if dim == "k" else labels[dim] for dim in dims}
            return frames.series(name, lambda frame: measure(spectra, frame), time, **along)


class _OpenFields:
    """The frames of an open fields.nc, and what they share."""

    def __init__(self, run: Run, fields: xarray.Dataset) -> None:
        self._run, self._fields = run, fields

    @cached_property
    def elements(self) -> GridElements | MeshElements:
        return read_elements(self._fields)

    @cached_property
    def label(self) -> np.ndarray | None:
        """The nodal values of `surfaces`: the saved ones, or else the domain's own."""
        fields = self._fields
        if "surfaces" in fields and "time" not in fields.surfaces.dims:
            return fields.surfaces.values
        return self._own_label[1]

    @cached_property
    def _own_label(self) -> tuple[str, np.ndarray | None]:
        fields = self._fields
        if "y" not in fields.attrs.get("walls", ""):
            return "x", np.broadcast_to(fields.x.values, fields.p.shape)
        centre = self._run.summary["settings"].get("centre")  # That of a disc or an annulus.
        return "r", centre and np.hypot(fields.x.values - centre[0], fields.y.values - centre[1])

    @cached_property
    def profiles(self) -> Profiles:
        from .profiles import Profiles  # SciPy's splines take a while to import.

        assert self.label is not None
        return Profiles(self.elements, self.label)

    def with_surfaces(self, name: str) -> _OpenFields:
        if self.label is None:
            raise InputError(
                f"{name} needs a domain that is periodic along y, a disc or an annulus, which have "
                "flux surfaces of their own. On any other, give the case `surfaces`."
            )
        return self

    def at(self, time: float) -> Frame:
        saved = self._fields.isel(time=nearest(self._fields.time.values, time))
        return Frame(saved, self.elements, lambda values: self.profiles.zonal_mean(values))

    def field(self, name: str, time: Any) -> xarray.DataArray:
        fields = self._fields
        name = choose(name, (*_field_names(fields), "p"))
        if name in fields:
            return _pick(fields[name], time) if name != "p" else fields.p
        like = _pick(fields.u, time)
        values = self._measure(lambda frame: frame[name], like.time.values)
        return like.copy(deep=False, data=values).rename(name).assign_attrs(long_name=caption(name))

    def series(
        self, name: str, measure: Callable[[Frame], Any], time: Any, **along: Any
    ) -> xarray.DataArray:
        import xarray

        times = _pick(self._fields.time, time).values
        dims = ("time",) * times.ndim + tuple(along)
        return xarray.DataArray(self._measure(measure, times), {"time": times} | along, dims, name)

    def on_surfaces(
        self, name: str, time: Any, keep: Callable[[np.ndarray], np.ndarray], **along: Any
    ) -> xarray.DataArray:
        profiles, contours = self.profiles, self.profiles.contours
        kind, own = self._own_label
        is_own = own is not None and self.label is not None and np.allclose(own, self.label)
        along = {
            "surface": ("surface", contours.labels, {"long_name": kind if is_own else "surface"})
        } | along
        series = self.series(name, lambda frame: keep(profiles.along(frame, name)), time, **along)
        return series.assign_coords(
            length=("surface", contours.lengths), area=("surface", contours.areas)
        )

    def _measure(self, measure: Callable[[Frame], Any], times: np.ndarray) -> np.ndarray:
        values = np.array([measure(self.at(time)) for time in times.flat])
        return values if times.ndim else values[0]


def _field_names(fields: xarray.Dataset) -> tuple[str, ...]:
    saved = [name for name, values in fields.data_vars.items() if "time" in values.dims]
    return tuple(dict.fromkeys(["u", "w", "pv", "n", *saved, *DERIVED]))


def _pick(data: Any, time: Any) -> Any:
    """The frames nearest to `time`, or all. One time leaves no dimension."""
    if time is None:
        return data
    if isinstance(time, slice):
        return data.isel(time=frames_within(data.time.values, time))
    frames = [nearest(data.time.values, each) for each in several_times(time)]
    return data.isel(time=frames if np.ndim(time) else frames[0])
