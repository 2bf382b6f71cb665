"""Keeps a run folder up to date with a simulation. Every rank calls; rank 0 writes."""

import json
import math
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ..case.settings import settings
from ..folder import CHECKPOINT, DIAGNOSTICS, FIELDS, FORMAT_VERSION, SUMMARY, frames, table
from ..folder.atomic import replacing
from ..folder.checkpoint import Checkpoint
from ..folder.claim import clear, disk_errors
from ..simulation.clock import frame_interval, multiples_passed
from ..simulation.inputs import on_nodes
from ..simulation.simulation import Simulation
from ..stack.libraries import versions
from ..stack.parallel import on_root
from .restart import fingerprints, forcing_fingerprints

_SHORTEST_PAUSE = 2.0  # Seconds between checkpoints.
_PAUSE_PER_COST = 50  # So checkpoints take at most 2% of a run.
# The shares of the run so far at which the forcing is noted.
_PAST = [(i + 0.382) / 12 for i in range(12)]


class Recorder:
    """Starts the folder's files afresh, or continues them from `saved`. `stack` closes them."""

    def __init__(
        self, stack: ExitStack, folder: Path, simulation: Simulation, saved: Checkpoint | None
    ) -> None:
        self.folder, self._simulation, self._grid = folder, simulation, simulation._grid
        self._interval = frame_interval(simulation.case)
        self._last_frame_time = saved.last_frame_time if saved else 0.0
        self.step_seconds = saved.step_seconds if saved else 0.0
        self._fingerprints = fingerprints(simulation.case, self._grid)
        if saved is None:
            self._create()
        self._write(lambda: self._open(stack, saved))
        self.save("running")

    @property
    def checkpoint_is_due(self) -> bool:
        """By this rank's clock."""
        return time.monotonic() >= self._next_checkpoint

    @property
    def frame_is_due(self) -> bool:
        """Whether the last step reached or passed a multiple of the frame interval."""
        row = self._simulation.diagnostics
        before, after = (multiples_passed(t, self._interval) for t in (row.time - row.dt, row.time))
        return after > before

    def record_row(self) -> None:
        self._write(lambda: self._table.append(vars(self._simulation.diagnostics)))

    def record_frame(self) -> None:
        now = self._simulation.time
        if now > self._last_frame_time * (1 + 1e-13):
            u, w = self._simulation.gather()
            self._write(lambda: self._frames.append(now, u, w))
            self._last_frame_time = now

    def save(self, status: str) -> None:
        """Write a checkpoint, then the summary."""
        started = time.monotonic()
        images = [self._grid.gather(field) for field in self._simulation._resume_point.values]
        times = [self._simulation.time * share for share in _PAST]
        self._fingerprints |= forcing_fingerprints(self._simulation.case, self._grid, times)
        self._write(lambda: self._write_checkpoint(images))
        self.summarise(status)
        now = time.monotonic()
        self._next_checkpoint = now + max(_SHORTEST_PAUSE, _PAUSE_PER_COST * (now - started))

    def summarise(self, status: str, error: str | None = None) -> None:
        self._write(lambda: self._write_summary(status, error))

    def _write(self, action: Callable[[], None]) -> None:
        def guarded() -> None:
            with disk_errors(self.folder, "Earlier frames are intact. Make room, then --restart."):
                action()

        on_root(self._grid.comm, guarded)

    def _create(self) -> None:
        simulation, case = self._simulation, self._simulation.case
        u, w = simulation.gather()
        p = self._grid.gather(on_nodes("p", case.p, self._grid))
        stencil = simulation._gauges.energy_stencil()

        def write() -> None:
            clear(self.folder)
            path = self.folder / FIELDS
            frames.create(path, case.domain, case.degree, u=u, w=w, p=p, energy_stencil=stencil)
            table.create(self.folder / DIAGNOSTICS, vars(simulation.diagnostics))

        self._write(write)

    def _open(self, stack: ExitStack, saved: Checkpoint | None) -> None:
        fields, rows = self.folder / FIELDS, self.folder / DIAGNOSTICS
        kept = (saved.frames, saved.fields_bytes) if saved else (1, fields.stat().st_size)
        self._frames = frames.FrameWriter(fields, *kept)
        stack.callback(self._frames.close)
        self._table = table.TableWriter(
            rows, saved.diagnostics_bytes if saved else rows.stat().st_size
        )
        stack.callback(self._table.close)

    def _write_checkpoint(self, images: list[np.ndarray]) -> None:
        simulation, state = self._simulation, self._simulation._resume_point
        is_behind = state.diagnostics.step < simulation.steps
        # A checkpoint must not outlast, through a power cut, the output that it counts on.
        self._frames.sync()
        self._table.sync()
        Checkpoint(
            diagnostics=vars(state.diagnostics),
            ceiling=state.ceiling if math.isfinite(state.ceiling) else None,
            time_reached=max(simulation.time, self._last_frame_time),
            step_seconds=self.step_seconds,
            frames=self._frames.count,
            last_frame_time=self._last_frame_time,
            fields_bytes=self._frames.end,
            diagnostics_bytes=self._table.end_before_last_row if is_behind else self._table.end,
            settings=settings(simulation.case),
            fingerprints=self._fingerprints,
        ).save(self.folder / CHECKPOINT, images)

    def _write_summary(self, status: str, error: str | None) -> None:
        simulation = self._simulation
        summary = {
            "format_version": FORMAT_VERSION,
            "status": status,
            "error": error,
            "steps": simulation.steps,
            "time": simulation.time,
            "step_seconds": self.step_seconds,
            "ranks": simulation.comm.size,
            "settings": settings(simulation.case) | {"save_every": self._interval},
            "versions": versions(),
        }
        with replacing(self.folder / SUMMARY) as draft:
            draft.write_text(json.dumps(summary, indent=2) + "\n")
