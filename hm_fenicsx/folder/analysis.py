"""What is measured on each frame of fields.nc, gathered over time into labelled arrays."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from .derived import Frame
from .function import SavedFunction
from .grid import Grid
from .layout import read_space
from .mesh import Mesh
from .names import DERIVED, caption, choose
from .spectra import Spectra
from .times import nearest, several_times

if TYPE_CHECKING:
    import xarray


def field_names(fields: xarray.Dataset) -> tuple[str, ...]:
    saved = [name for name, values in fields.data_vars.items() if "time" in values.dims]
    return tuple(dict.fromkeys(["u", "w", "pv", "n", *saved, *DERIVED]))


def field(fields: xarray.Dataset, name: str, time: Any) -> xarray.DataArray:
    name = choose(name, (*field_names(fields), "p"))
    if name in fields:
        return _pick(fields[name], time) if name != "p" else fields.p
    space, like = read_space(fields), _pick(fields.u, time)
    values = _measure(fields, space, lambda frame: frame[name], like.time.values)
    return like.copy(deep=False, data=values).rename(name).assign_attrs(long_name=caption(name))


def function(fields: xarray.Dataset, name: str, time: float) -> SavedFunction:
    name, space = choose(name, (*field_names(fields), "p")), read_space(fields)
    frame = Frame(_pick(fields, time), space)

    def one(name: str) -> SavedFunction:
        holds_p = name in ("p", "pv")  # Which is not periodic.
        on = space.unwrapped(frame[name]) if holds_p else (space, frame[name])
        return SavedFunction(f"{name} at t = {frame.time:g}", *on)

    result = one(name)
    if name == "u":
        result.start = {name: one(name) for name in ("w", "n") if name in fields}
    return result


def spectrum(fields: xarray.Dataset, time: Any) -> xarray.DataArray:
    spectra = _spectra(fields, "spectrum", periodic="xy")
    along = {"k": spectra.shell_wave_numbers}
    return _series(fields, spectra, spectra.shell_energy, time, along).rename("spectrum")


def spectral_flux(fields: xarray.Dataset, time: Any) -> xarray.Dataset:
    spectra = _spectra(fields, "spectral_flux", periodic="xy")
    along = {"invariant": ["energy", "enstrophy"], "k": spectra.shell_wave_numbers}
    return _series(fields, spectra, spectra.fluxes, time, along).to_dataset("invariant")


def zonal_flow(fields: xarray.Dataset, time: Any) -> xarray.DataArray:
    spectra = _spectra(fields, "zonal_flow", periodic="y")
    along = {"x": fields.x.values}
    return _series(fields, spectra, spectra.zonal_flow, time, along).rename("zonal_flow")


def zonal_share(fields: xarray.Dataset, time: Any) -> xarray.DataArray:
    spectra = _spectra(fields, "zonal_share", periodic="y")
    return _series(fields, spectra, spectra.zonal_share, time, {}).rename("zonal_share")


def _spectra(fields: xarray.Dataset, name: str, periodic: str) -> Spectra:
    walls = fields.attrs.get("walls", "")
    if set(walls) & set(periodic):
        found = "walls all round" if walls == "xy" else f"walls in {walls}"
        raise InputError(
            f"{name} needs a domain that is periodic along {' and '.join(periodic)}, but this "
            f"run's has {found}. field and function work on any domain."
        )
    grid = read_space(fields)
    assert isinstance(grid, Grid)
    return Spectra(grid)


def _pick(data: Any, time: Any) -> Any:
    """The frames nearest to `time`, or all. One time leaves no dimension."""
    if time is None:
        return data
    frames = [nearest(data.time.values, each) for each in several_times(time)]
    return data.isel(time=frames if np.ndim(time) else frames[0])


def _measure(
    fields: xarray.Dataset, space: Grid | Mesh, measure: Callable[[Frame], Any], times: np.ndarray
) -> np.ndarray:
    saved = fields.time.values
    frames = (Frame(fields.isel(time=nearest(saved, time)), space) for time in times.flat)
    values = np.array([measure(frame) for frame in frames])
    return values if times.ndim else values[0]


def _series(
    fields: xarray.Dataset,
    spectra: Spectra,
    measure: Callable[[Frame], Any],
    time: Any,
    along: dict[str, Any],
) -> xarray.DataArray:
    import xarray

    times = _pick(fields.time, time).values
    values = _measure(fields, spectra.grid, measure, times)
    return xarray.DataArray(values, {"time": times} | along, ("time",) * times.ndim + tuple(along))
