"""The user's view of a scan's folder. Needs neither FEniCSx nor MPI."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .display import html_table
from .errors import InputError, warnings_named
from .folder.scan_index import (
    INDEX,
    combinations,
    differing,
    label,
    read_index,
    run_name,
    standing,
    tally,
)
from .result import Result

if TYPE_CHECKING:
    import xarray

logger = logging.getLogger(__name__)

_MOST_LISTED = 12


class Scan:
    """A finished or running scan, from the `path` of its folder: `Scan("runs/alpha")`.

    `collect` gathers anything from its runs, as the folder is now.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().absolute()
        if not (self.path / INDEX).is_file():
            raise InputError(f"{path} is not the folder of a scan: it has no {INDEX}.")

    def collect(self, function: Callable[[Result], Any]) -> xarray.DataArray | xarray.Dataset:
        """What `function` gives for the Result of each run, with a dimension for each keyword.

        It may give a number, a DataArray or a Dataset. Coordinates that differ between runs are
        joined, with NaN in the gaps. A run that failed or has not ended gives NaN, and a warning.
        """
        import xarray

        if not callable(function):
            raise InputError(f"collect needs a function of a Result, not {function!r}.")
        values, varying = read_index(self.path)
        found, missing, settings = {}, [], []
        for number, name in enumerate(map(run_name, combinations(values))):
            if (run := standing(self.path / name)).has_ended:
                settings.append(run.summary["settings"])
                try:
                    with warnings_named(name):
                        found[number] = _as_xarray(function(Result(self.path / name)), values)
                except Exception:
                    logger.warning("collect's function failed on the run %s.", name)
                    raise
            else:
                missing.append(f"{name} ({run.status})")
        if missing:
            logger.warning("These runs have not finished, and give NaN: %s.", _few(missing))
        if odd := sorted(differing(settings) - varying - {"save_every", "mesh_file"}):
            message = "The runs differ in %s, which the scan does not vary. They may not compare."
            logger.warning(message, ", ".join(odd))
        found = found or {0: xarray.DataArray(np.nan)}
        try:
            stack = xarray.concat(
                list(found.values()), "_run", coords="different", compat="equals", join="outer"
            )
        except ValueError as error:
            raise InputError(
                f"The runs' values cannot be stacked: {error}. For different meshes, sample each "
                "at the same points, with Result.function."
            ) from error
        shape = [len(known) for known in values.values()]
        numbers = np.arange(np.prod(shape))
        stack = stack.assign_coords(_run=list(found)).reindex(_run=numbers).drop_vars("_run")
        stack = stack.isel(_run=xarray.DataArray(numbers.reshape(shape), dims=list(values)))
        labels = {name: _coordinate(known) for name, known in values.items()}
        return stack.assign_coords(labels).transpose(*values, ...)

    def __repr__(self) -> str:
        over, runs = self._outline()
        return f"<Scan {str(self.path)!r} over {'; '.join(map(' = '.join, over.items()))}: {runs}>"

    def _repr_html_(self) -> str:
        over, runs = self._outline()
        names = map(run_name, combinations(read_index(self.path).values))
        errors = [f"{n}: {run.error}" for n in names if (run := standing(self.path / n)).error]
        return html_table(
            "Scan", {"folder": self.path} | over | {"runs": runs, "errors": _few(errors)}
        )

    def _outline(self) -> tuple[dict[str, str], str]:
        values = read_index(self.path).values
        over = {name: _few([*map(label, known)]) for name, known in values.items()}
        return over, tally(standing(self.path / run_name(c)).status for c in combinations(values))


def _as_xarray(value: Any, keywords: dict[str, Any]) -> xarray.DataArray | xarray.Dataset:
    import xarray

    if not isinstance(value, xarray.DataArray | xarray.Dataset):
        if np.asarray(value).dtype.kind not in "biufcU":
            raise InputError(
                f"collect's function must give a number, a DataArray or a Dataset, not {value!r}."
            )
        value = xarray.DataArray(value)
    if shared := keywords.keys() & {*value.dims, *value.coords, *getattr(value, "data_vars", ())}:
        raise InputError(
            f"collect's function gives something named {shared.pop()}, which is a keyword of the "
            "scan. Rename it, or leave it out."
        )
    return value.load()


def _coordinate(values: list[Any]) -> np.ndarray:
    plain = [label(value) if isinstance(value, tuple) else value for value in values]
    is_mixed = len({isinstance(value, str) for value in plain}) > 1  # NumPy would make all text.
    return np.array(plain, dtype=object if is_mixed else None)


def _few(items: list[str]) -> str:
    rest = len(items) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + f" and {rest} more" * (rest > 0)
