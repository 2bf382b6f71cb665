"""Whether a case is the one that a checkpoint came from, and taking up its state."""

import logging
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..case.settings import Case, settings
from ..errors import InputError
from ..folder import CHECKPOINT, DIAGNOSTICS, FIELDS, checkpoint
from ..folder.checkpoint import Checkpoint
from ..folder.frames import frame_before
from ..physics.model import field_count
from ..simulation.diagnostics import Diagnostics
from ..simulation.inputs import on_nodes
from ..simulation.simulation import Simulation, State
from ..space.grid import Grid

logger = logging.getLogger(__name__)

_FIXED = ("size", "cells", "origin", "degree", "viscosity", "hyperviscosity", "drag")
_FUNCTIONS = ("u0", "w0", "p", "forcing")
_PROBES = np.sqrt([2.0, 3.0, 5.0])


def read(folder: Path, case: Case) -> tuple[Checkpoint, np.ndarray]:
    """The folder's checkpoint, if the case's plain settings allow it to go on from there."""
    saved, images = checkpoint.load(folder / CHECKPOINT)
    for name, size in ((FIELDS, saved.fields_bytes), (DIAGNOSTICS, saved.diagnostics_bytes)):
        if not (folder / name).is_file() or (folder / name).stat().st_size < size:
            raise InputError(f"Cannot restart: {folder / name} is missing or has been cut short.")
    changes = {
        name: f"{name} was {saved.settings[name]} and is now {value}"
        for name, value in settings(case).items()
        if saved.settings.get(name, value) != value
    }
    _refuse(folder, [change for name, change in changes.items() if name in _FIXED])
    if case.t_end < saved.time_reached:
        raise InputError(
            f"{folder} has already reached t = {saved.time_reached:g}, past t_end = "
            f"{case.t_end:g}. Give a later --t-end."
        )
    for name in changes.keys() - {"t_end"}:
        logger.warning("On restart, %s.", changes[name])
    if changes.keys() - {"t_end"} and saved.last_frame_time > saved.diagnostics["time"]:
        # The shortened last step is taken again in another way, so its frame no longer belongs.
        time, end = frame_before(folder / FIELDS, saved.fields_bytes, images[0].size)
        saved = replace(saved, frames=saved.frames - 1, last_frame_time=time, fields_bytes=end)
    return saved, images


def resume(
    simulation: Simulation, folder: Path, saved: Checkpoint, images: np.ndarray | None
) -> None:
    """`images` is needed on rank 0 only."""
    case, grid, before = simulation.case, simulation._grid, saved.fingerprints
    now = fingerprints(case, grid) | forcing_fingerprints(case, grid, before["forcing_times"])
    changed = [name for name in _FUNCTIONS if not _alike(before[name], now[name])]
    _refuse(folder, [f"{name} has changed" for name in changed])
    fields = [None] * field_count(case) if images is None else list(images)
    values = np.array([grid.scatter(image) for image in fields])
    row: dict[str, Any] = saved.diagnostics
    simulation._restore(State(values, Diagnostics(**row), saved.ceiling or math.inf))


def fingerprints(case: Case, grid: Grid) -> dict[str, Any]:
    """A few sums over the nodes of the case's steady functions. Unlike a hash, they survive the
    round-off of another machine or rank count."""
    return {name: [_fingerprint(name, getattr(case, name), grid)] for name in ("u0", "w0", "p")}


def forcing_fingerprints(case: Case, grid: Grid, times: list[float]) -> dict[str, Any]:
    prints = [_fingerprint("forcing", case.forcing, grid, time) for time in times]
    return {"forcing_times": times, "forcing": prints}


def _fingerprint(name: str, field: Any, grid: Grid, *time: float) -> list[float]:
    if field is None:
        return []
    try:
        values = on_nodes(name, field, grid, *time)
    except InputError:  # A forcing may fail between the times at which steps need it.
        return []
    number = grid.node_starts[grid.comm.rank] + np.arange(grid.size)
    weights = ((number * probe % 1) ** 2 for probe in _PROBES)
    return grid.total(np.abs(values).sum(), *(values @ weight for weight in weights)).tolist()


def _alike(before: list[list[float]], now: list[list[float]]) -> bool:
    return all(
        len(a) == len(b) and np.allclose(a, b, rtol=0, atol=1e-11 * a[0] if a else 0)
        for a, b in zip(before, now, strict=True)
    )


def _refuse(folder: Path, changes: list[str]) -> None:
    if changes:
        raise InputError(
            f"Cannot restart {folder} with another grid or physics: {'; '.join(changes)}. "
            "Give the first run's case and flags, or start a new run."
        )
