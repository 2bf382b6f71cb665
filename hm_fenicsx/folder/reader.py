"""A run folder, opened for reading."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from . import DIAGNOSTICS, FIELDS, FORMAT_VERSION, SUMMARY
from .table import read_columns

if TYPE_CHECKING:
    import xarray


class RunFolder:
    """The files of a finished or running run. Every member reads the folder as it is now."""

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

    @property
    def times(self) -> np.ndarray:
        """The times of the frames."""
        with self.fields as fields:
            return fields.time.values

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
        return _as_decimals(times, [summary["time"], summary["settings"]["t_end"]])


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


def _as_decimals(times: np.ndarray, exact: Sequence[float]) -> np.ndarray:
    """0.3 for 0.30000000000000004, which the first release wrote for 3 × 0.1, unless `exact`."""
    with np.errstate(all="ignore"):
        scale = 10.0 ** (8 - np.floor(np.log10(times))).clip(0, 22)
        short = np.rint(times * scale) / scale
    return np.where(
        (np.abs(short - times) <= 2 * np.spacing(times)) & ~np.isin(times, exact), short, times
    )
