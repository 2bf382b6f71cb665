"""A run folder, opened for reading. Needs neither FEniCSx nor MPI."""

from __future__ import annotations

import io
import json
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from . import DIAGNOSTICS, FIELDS, FORMAT_VERSION, SUMMARY
from .names import caption, choose
from .spectra import Spectra
from .times import nearest, saved_times, several_times

if TYPE_CHECKING:
    import xarray

_WHOLE_NUMBER_COLUMNS = ("step", "iterations", "linear_iterations")


class Run:
    """A finished or running run. Every property reads the folder as it is now."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().absolute()
        if not self.path.is_dir():
            raise InputError(f"There is no run folder {path}.")
        if not (self.path / SUMMARY).is_file():
            raise InputError(f"{path} is not a run folder: it has no {SUMMARY}.")
        if (version := self.summary["format_version"]) > FORMAT_VERSION:
            raise InputError(f"{path} has format version {version}. Upgrade hm_fenicsx to read it.")

    def __repr__(self) -> str:
        summary = self.summary
        return f"<{type(self).__name__} {str(self.path)!r}: {summary['status']} at t = {summary['time']:g}>"

    @property
    def summary(self) -> dict[str, Any]:
        """The contents of summary.json."""
        return self._read(SUMMARY, _read_summary)

    @property
    def fields(self) -> xarray.Dataset:
        """`u` and `w` over (time, y, x), and `p` over (y, x). Frames are read on demand."""
        import xarray

        return self._read(
            FIELDS, lambda path: xarray.open_dataset(path, engine="scipy", cache=False)
        )

    @property
    def diagnostics(self) -> xarray.Dataset:
        """The columns of diagnostics.csv, over time."""
        import xarray

        columns = self._read(DIAGNOSTICS, _read_columns)
        return xarray.Dataset({name: ("time", values) for name, values in columns.items()})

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
        """The names that `field` takes."""
        return ("u", "w", "pv")

    def caption(self, name: str) -> str:
        """A few words for a field, to stand over its picture."""
        return caption(name)

    @property
    def walls(self) -> str:
        """The directions that end in walls: "", "x", "y" or "xy"."""
        return ""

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
        return None

    def field(self, name: str, time: Any = None) -> xarray.DataArray:
        """A field at the nodes, over (time, y, x). One time gives one frame."""
        name = choose(name, self.field_names)
        with self.fields as fields:
            if time is not None:
                chosen = [nearest(fields.time.values, t) for t in several_times(time)]
                fields = fields.isel(time=chosen if np.ndim(time) else chosen[0])
            return (fields.w + fields.p if name == "pv" else fields[name]).rename(name).load()

    def spectrum(self, time: Any = None) -> xarray.DataArray:
        """The energy in each shell of |k|, over (time, k). Its plain sum over k is the energy.

        Here and below, `time` picks the frames nearest to one or several times; all by default.
        """
        return self._per_frame("spectrum", Spectra.shell_energy, time, "k")

    def zonal_flow(self, time: Any = None) -> xarray.DataArray:
        """The velocity along y, ∂u/∂x, averaged over y. Over (time, x)."""
        return self._per_frame("zonal_flow", Spectra.zonal_flow, time, "x")

    def zonal_share(self, time: Any = None) -> xarray.DataArray:
        """The share of the energy in modes that do not vary along y. Over time."""
        return self._per_frame("zonal_share", Spectra.zonal_share, time)

    def _per_frame(
        self, name: str, measure: Callable[[Spectra, np.ndarray], Any], time: Any, *axes: str
    ) -> xarray.DataArray:
        import xarray

        with self.fields as fields:
            degree = int(fields.attrs["degree"])
            stencil = fields.attrs["energy_stencil"].reshape(degree, degree, 2 * degree + 1, -1)
            spectra = Spectra(tuple(fields.attrs["domain_size"]), fields.p.shape, stencil)
            u = fields.u
            if time is not None:
                u = u.isel(time=[nearest(u.time.values, t) for t in several_times(time)])
            along = {"k": spectra.shell_wave_numbers, "x": fields.x.values}
            result = xarray.DataArray(
                [measure(spectra, frame.values) for frame in u],
                coords=[("time", u.time.values), *((axis, along[axis]) for axis in axes)],
                name=name,
            )
        return result if time is None or np.ndim(time) else result.isel(time=0)

    def _read(self, name: str, reader: Callable[[Path], Any]) -> Any:
        try:
            return reader(self.path / name)
        except (OSError, ValueError, TypeError, IndexError) as error:
            raise InputError(f"Cannot read {self.path / name}: {error}") from error


def _read_summary(path: Path) -> dict[str, Any]:
    summary = json.loads(path.read_bytes())
    if not isinstance(summary, dict) or "format_version" not in summary:
        raise ValueError("hm_fenicsx did not write it.")
    return summary


def _read_columns(path: Path) -> dict[str, np.ndarray]:
    header, _, body = path.read_text(encoding="utf-8-sig").partition("\n")
    whole_rows = body[: body.rfind("\n") + 1]  # The last one may still be on its way.
    table = np.loadtxt(io.StringIO(whole_rows), delimiter=",", ndmin=2)
    return {
        name: values.astype(int) if name in _WHOLE_NUMBER_COLUMNS else values
        for name, values in zip(header.split(","), table.T, strict=True)
    }
