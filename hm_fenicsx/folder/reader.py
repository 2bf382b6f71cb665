"""A run folder, opened for reading."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from . import DIAGNOSTICS, FIELDS, FORMAT_VERSION, SUMMARY, analysis, names
from .function import SavedFunction
from .table import read_columns
from .times import LAST, as_decimals, one_time, saved_times

if TYPE_CHECKING:
    import xarray


class Run:
    """The numbers of a finished or running run. Every member reads the folder as it is now."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().absolute()
        if not self.path.is_dir():
            raise InputError(f"There is no run folder {path}.")
        if not (self.path / SUMMARY).is_file():
            raise InputError(f"{path} is not a run folder: it has no {SUMMARY}.")
        if (version := self.summary["format_version"]) > FORMAT_VERSION:
            raise InputError(f"{path} has format version {version}. Upgrade hm_fenicsx to read it.")

    def __repr__(self) -> str:
        summary, kind = self.summary, type(self).__name__
        return f"<{kind} {str(self.path)!r}: {summary['status']} at t = {summary['time']:g}>"

    @property
    def summary(self) -> dict[str, Any]:
        """The contents of summary.json: status, steps, time, settings and versions."""
        return read(self.path / SUMMARY, _read_summary)

    @property
    def fields(self) -> xarray.Dataset:
        """The frames of `u`, `w`, `n` if it evolves, and the tracers; and the background `p`.

        They are over (time, y, x) on a rectangle, and over (time, node) on a mesh. Frames are read
        on demand. One that a restart has since replaced raises InputError.
        """
        from .dataset import open_fields

        opened = read(self.path / FIELDS, open_fields)
        fields = opened.assign_coords(time=opened.time.copy(data=self._labels(opened.time.values)))
        fields.set_close(opened.close)
        return fields

    @property
    def diagnostics(self) -> xarray.Dataset:
        """The columns of diagnostics.csv, over time: a row for the start and for every step."""
        import xarray

        columns = read(self.path / DIAGNOSTICS, read_columns)
        columns["time"] = self._labels(columns["time"])
        return xarray.Dataset({name: ("time", values) for name, values in columns.items()})

    def field(self, name: str, time: Any = None) -> xarray.DataArray:
        """A field at the nodes: a saved one, `n`, `vorticity`, `velocity_x`, `velocity_y` or `pv`.

        The vorticity is Δu, the velocity (−∂u/∂y, ∂u/∂x), and the potential vorticity w + p.
        `time` is a number or "last" for the nearest frame, a list of those, or None for all frames.
        """
        if time is None:  # Left open, because saved frames are read on demand.
            return analysis.field(self.fields, name, time)
        with self.fields as fields:
            return analysis.field(fields, name, time).load()

    def function(self, name: str = "u", time: Any = None) -> SavedFunction:
        """The frame of a `field` nearest to `time`, by default the last, as a function of (x, y).

        It is the finite element function itself: wrapped where the domain is periodic, continued
        for a cell past a wall, and NaN beyond. It can be pickled, and outlives the folder.
        Given as the `u0` of a Case on any grid, a saved u starts that run from the saved w and n.
        """
        (time,) = self.saved_times([LAST if time is None else one_time(time)])
        with self.fields as fields:
            found = analysis.function(fields, name, time)
        found.seed = (self.summary["settings"].get("ring_noise") or {}).get("seed")
        return found

    def spectrum(self, time: Any = None) -> xarray.DataArray:
        """The energy in each shell of |k|, over (time, k). Its plain sum over k is the energy.

        The shells are 2π over the longer side apart. The domain must have no walls. `time` is a
        number or "last" for the nearest frame, a list of those, or None for all frames.
        """
        with self.fields as fields:
            return analysis.spectrum(fields, time)

    def spectral_flux(self, time: Any = None) -> xarray.Dataset:
        """The flux of `energy` and of `enstrophy` through each shell of `spectrum`, over (time, k).

        It is the rate at which the nonlinear terms move them from the shells up to k into those
        above: positive towards high k, and zero at the last shell. `time` is as in `spectrum`.
        """
        with self.fields as fields:
            return analysis.spectral_flux(fields, time)

    def zonal_flow(self, time: Any = None) -> xarray.DataArray:
        """The velocity along y, ∂u/∂x, averaged over y. Over (time, x).

        The domain must be periodic along y. `time` is as in `spectrum`.
        """
        with self.fields as fields:
            return analysis.zonal_flow(fields, time)

    def zonal_share(self, time: Any = None) -> xarray.DataArray:
        """The share of the energy in modes that do not vary along y. Over time.

        The domain must be periodic along y. `time` is as in `spectrum`.
        """
        with self.fields as fields:
            return analysis.zonal_share(fields, time)

    @property
    def times(self) -> np.ndarray:
        """The times of the frames."""
        with self.fields as fields:
            return fields.time.values

    def saved_times(self, wanted: Sequence[float]) -> list[float]:
        """The nearest times that have frames. A time outside the run is refused."""
        return saved_times(self.path, self.times, wanted)

    @property
    def field_names(self) -> tuple[str, ...]:
        """The fields that change in time, as `field` names them."""
        with self.fields as fields:
            return analysis.field_names(fields)

    def caption(self, name: str) -> str:
        """A few words for a field, to stand over its picture."""
        with self.fields as fields:
            return names.caption(name, fields.attrs.get("equation", "hm"))

    @property
    def walls(self) -> str:
        """The directions that end in walls: "", "x", "y" or "xy"."""
        with self.fields as fields:
            return fields.attrs.get("walls", "")

    @property
    def is_periodic(self) -> bool:
        """Whether the domain has no walls, so that spectra have a meaning."""
        return not self.walls

    @property
    def has_zonal_mean(self) -> bool:
        """Whether the domain is periodic along y, so that zonal flows have a meaning."""
        return "y" not in self.walls

    @property
    def triangles(self) -> np.ndarray | None:
        """The linear triangles over `node`, as (triangle, 3), or None for a rectangle."""
        with self.fields as fields:
            return fields.mesh_triangles.values.astype(int) if "node" in fields.dims else None

    def _labels(self, times: np.ndarray) -> np.ndarray:
        """Times that are found by their decimals, and by those that the summary gives."""
        try:
            summary = self.summary
        except InputError:  # A run that replaces this one has not written its summary yet.
            return times
        return as_decimals(times, [summary["time"], summary["settings"]["t_end"]])


def read(path: Path, reader: Callable[[Path], Any]) -> Any:
    """What `reader` makes of a file, which is bad input if it is missing or damaged."""
    try:
        return reader(path)
    except (OSError, EOFError, ValueError, TypeError, LookupError) as error:
        raise InputError(f"Cannot read {path}: {error}") from error


def _read_summary(path: Path) -> dict[str, Any]:
    summary = json.loads(path.read_bytes())
    if not isinstance(summary, dict) or "format_version" not in summary:
        raise ValueError("hm_fenicsx did not write it.")
    return summary
