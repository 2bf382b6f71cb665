"""Whether a case is the one that a checkpoint came from, and taking up its state."""

import logging
import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from ..case.settings import DEFAULT_SETTINGS, Case, settings
from ..errors import InputError
from ..folder import CHECKPOINT, DIAGNOSTICS, FIELDS, checkpoint, table
from ..folder.checkpoint import Checkpoint
from ..folder.frames import frame_before
from ..folder.layout import read_triangulation
from ..folder.netcdf import read_header
from ..folder.reader import read
from ..geometry.domains import MeshFile, Shape, StoredMesh
from ..geometry.triangulation import Triangulation
from ..simulation.recordable import Recordable, Snapshot
from ..stack.parallel import on_root

logger = logging.getLogger(__name__)

# How a run is solved and saved may change. Any other setting is part of its grid or its physics.
_FREE = (
    *("dt", "t_end", "cfl", "cap", "save_every"),
    *("method", "scheme", "tol", "max_iterations", "linear_solver"),
)
_DEFAULTS = DEFAULT_SETTINGS | {"walls": "", "shape": "Domain", "holes": []}


def resume(folder: Path, case: Case, comm: MPI.Comm) -> tuple[Recordable, Checkpoint]:
    """The simulation at the folder's checkpoint. Nothing in the folder is changed."""
    state: np.ndarray | None = None

    def load() -> tuple[Checkpoint, Triangulation | None]:
        nonlocal state
        saved, state = _load(folder)
        return _fitted(folder, saved, case)

    saved, mesh = on_root(comm, load)
    if mesh and isinstance(case.domain, Shape):
        case = replace(case, domain=StoredMesh(mesh, case.domain))
    simulation = Recordable(case, comm)
    try:
        now = simulation.fingerprints(saved.fingerprints["forcing_times"])
        on_root(comm, lambda: _check_functions(folder, saved, now, vars(simulation.diagnostics)))
        simulation.restore(Snapshot(state, saved.diagnostics, saved.ceiling or math.inf))
    except InputError:
        simulation.close()
        raise
    return simulation, saved


def _load(folder: Path) -> tuple[Checkpoint, np.ndarray]:
    saved, state = checkpoint.load(folder / CHECKPOINT)
    for name, size in ((FIELDS, saved.fields_bytes), (DIAGNOSTICS, saved.diagnostics_bytes)):
        if not (folder / name).is_file() or (folder / name).stat().st_size < size:
            raise InputError(f"Cannot restart: {folder / name} is missing or has been cut short.")
    read(folder / FIELDS, read_header)
    return saved, state


def _fitted(folder: Path, saved: Checkpoint, case: Case) -> tuple[Checkpoint, Triangulation | None]:
    """The checkpoint and the stored mesh, if the case's plain settings allow it to go on."""
    changes = allowed_changes(folder, saved.settings, settings(case))
    file_change = changes.pop("mesh_file", None)
    mesh = _stored_mesh(folder, case, file_change) if isinstance(case.domain, Shape) else None
    if case.t_end < saved.time_reached:
        raise InputError(
            f"{folder} has already reached t = {saved.time_reached:g}, past t_end = "
            f"{case.t_end:g}. Give a later --t-end."
        )
    changes.pop("t_end", None)
    for change in changes.values():
        logger.warning("On restart, %s.", change)
    if changes and saved.last_frame_time > saved.diagnostics["time"]:
        # The shortened last step is taken again in another way, so its frame no longer belongs.
        time, end = frame_before(folder / FIELDS, saved.fields_bytes)
        saved = replace(saved, frames=saved.frames - 1, last_frame_time=time, fields_bytes=end)
    return saved, mesh


def allowed_changes(folder: Path, before: dict[str, Any], now: dict[str, Any]) -> dict[str, str]:
    """Refuses the others. Whether a mesh file has changed, only its mesh can tell."""
    changes = changed_settings(before, now)
    _refuse(folder, [text for name, text in changes.items() if name not in (*_FREE, "mesh_file")])
    return changes


def changed_settings(before: dict[str, Any], now: dict[str, Any]) -> dict[str, str]:
    """A setting that is absent has its default. Those of two different shapes do not compare."""

    def shown(value: Any) -> str:
        text = "none" if value in (None, "", []) else str(value)
        return text if len(text) <= 100 else f"{text[:100]}..."

    def change(name: str, old: Any, new: Any) -> str:
        if isinstance(old, dict) and isinstance(new, dict):
            for key in old | new:
                if old.get(key) != new.get(key):
                    return change(f"{name}[{key!r}]", old.get(key), new.get(key))
        return f"{name} was {shown(old)} and is now {shown(new)}"

    before, now = _DEFAULTS | before, _DEFAULTS | now
    return {
        name: change(name, before[name], value)
        for name, value in now.items()
        if not _is_same(before.get(name, value), value)
    }


def _stored_mesh(folder: Path, case: Case, file_change: str | None) -> Triangulation:
    """A mesh file need not be there. One that is must hold the same mesh, under any name."""
    from ..folder.dataset import open_fields

    with read(folder / FIELDS, open_fields) as fields:
        mesh, has_names = read_triangulation(fields), "wall_names" in fields.attrs
    if isinstance(case.domain, MeshFile):
        with suppress(InputError):
            is_same = case.domain.triangulate(case.degree).is_same_as(mesh)
            file_change = None if is_same else f"the mesh in {case.domain.path} has changed"
    _refuse(folder, [file_change] if file_change else [])
    assert isinstance(case.domain, Shape)
    return mesh if has_names else case.domain.named(mesh)


def _check_functions(
    folder: Path, saved: Checkpoint, now: dict[str, Any], row: dict[str, Any]
) -> None:
    before = saved.fingerprints
    names = [name for name in before | now if name != "forcing_times"]
    changed = [name for name in names if not _alike(before.get(name, [[]]), now.get(name, [[]]))]
    _refuse(folder, [f"{name} has changed" for name in changed])
    if odd := sorted(row.keys() ^ set(table.column_names(folder / DIAGNOSTICS))):
        raise InputError(
            f"Cannot restart: {folder / DIAGNOSTICS} and this case differ in the columns "
            f"{', '.join(odd)}."
        )


def _is_same(before: Any, now: Any) -> bool:
    """Numbers may differ by another machine's round-off, as a polygon's computed points do."""
    try:
        a, b = np.asarray(before), np.asarray(now)
    except ValueError:  # Holes with different numbers of points.
        return len(before) == len(now) and all(map(_is_same, before, now))
    if a.dtype.kind == b.dtype.kind == "f" and a.shape == b.shape and a.size:
        return bool(np.abs(a - b).max() <= 1e-14 * np.abs(a).max())
    return bool(before == now)


def _alike(before: list[list[float]] | None, now: list[list[float]] | None) -> bool:
    """Of two fingerprints, whose first sums give their scale. None stands for noise."""
    if before is None or now is None:
        return True
    return len(before) == len(now) and all(
        len(a) == len(b) and np.allclose(a, b, rtol=0, atol=1e-11 * a[0] if a else 0)
        for a, b in zip(before, now, strict=True)
    )


def _refuse(folder: Path, changes: list[str]) -> None:
    if changes:
        raise InputError(
            f"Cannot restart {folder} with another grid or physics: {'; '.join(changes)}. "
            "Give the first run's case and settings, or start a new run."
        )
