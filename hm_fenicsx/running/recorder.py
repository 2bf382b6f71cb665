"""Keeps a run folder up to date with a simulation. Every rank calls; rank 0 writes."""

import json
import logging
import math
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import lru_cache
from pathlib import Path
from typing import Any

from mpi4py import MPI

from ..case.settings import settings
from ..errors import RunError
from ..folder import CHECKPOINT, DIAGNOSTICS, FIELDS, FORMAT_VERSION, SUMMARY, frames, table
from ..folder.atomic import replacing
from ..folder.checkpoint import Checkpoint
from ..folder.claim import clear, disk_errors
from ..folder.layout import Layout
from ..geometry.domains import Domain
from ..simulation.clock import frame_interval, multiples_passed
from ..simulation.recordable import Recordable, Snapshot
from ..stack.libraries import versions
from ..stack.parallel import on_root
from .stopping import Request

logger = logging.getLogger(__name__)

_SHORTEST_PAUSE = 2.0  # Seconds between checkpoints.
_PAUSE_PER_COST = 50  # So checkpoints take at most 2% of a run.
# The shares of the run so far at which the forcing is noted.
_PAST = [(i + 0.382) / 12 for i in range(12)]
_ADVICE = "Earlier frames are intact. Make room, then go on with --restart."


class Recorder:
    """Starts the folder's files afresh, or continues them from `saved`. `stack` closes them."""

    def __init__(
        self,
        stack: ExitStack,
        folder: Path,
        simulation: Recordable,
        saved: Checkpoint | None,
        comm: MPI.Comm,
    ) -> None:
        self.folder, self._simulation, self.comm = folder, simulation, comm
        self._last_frame_time = saved.last_frame_time if saved else 0.0
        self._format = saved.format_version if saved else FORMAT_VERSION
        self.step_seconds = saved.step_seconds if saved else 0.0
        self._settings = lru_cache(1)(settings)  # They may sample a function, the spacing.
        self._interval = lru_cache(1)(frame_interval)  # on_step may assign another case.
        self._failure: RunError | None = None
        self._saved_p = simulation.fingerprints([])["p"]
        if saved is None:
            self._create()
        self._write(lambda: self._open(stack, saved))
        self.save("running")

    def __call__(self) -> Request:
        """After a step: add its row, and a frame if it reached a multiple of the interval."""
        row = self._simulation.diagnostics
        self.timed(lambda: self._append(lambda: self._table.append(vars(row))))
        interval = self._interval(self._simulation.case)
        before, after = (multiples_passed(t, interval) for t in (row.time - row.dt, row.time))
        if after > before:
            self.record_frame()
        # The other ranks learn of a failure from the checkpoint that it asks for.
        is_due = self._failure or time.monotonic() >= self._next_checkpoint
        return Request.CHECKPOINT if is_due else Request.NONE

    def timed(self, work: Callable[[], Any]) -> None:
        """Do work that counts towards `step_seconds`."""
        started = time.perf_counter()
        work()
        self.step_seconds += time.perf_counter() - started

    def record_frame(self) -> None:
        """Unless this time has one."""
        now = self._simulation.time
        if now > self._last_frame_time * (1 + 1e-13):
            frame = self._simulation.frame()
            self._append(lambda: self._frames.append(now, frame))
            self._last_frame_time = now

    def save(self, status: str) -> None:
        """Write a checkpoint, then the summary."""
        started, snapshot = time.monotonic(), self._simulation.snapshot()
        times = [self._simulation.time * share for share in _PAST]
        prints = self._simulation.fingerprints(times) | {"forcing_times": times}
        if self._saved_p and prints["p"] != self._saved_p and self.comm.rank == 0:
            self._saved_p = None
            logger.warning("p has changed. %s keeps the first p, and pv is made from that.", FIELDS)
        self._write(lambda: self._write_checkpoint(snapshot, prints))
        self.summarise(status)
        now = time.monotonic()
        self._next_checkpoint = now + max(_SHORTEST_PAUSE, _PAUSE_PER_COST * (now - started))

    def summarise(self, status: str, error: str | None = None) -> None:
        self._write(lambda: self._write_summary(status, error))

    def _write(self, action: Callable[[], None]) -> None:
        """A failure is raised on every rank."""
        on_root(self.comm, disk_errors(self.folder, _ADVICE)(action))

    def _append(self, action: Callable[[], None]) -> None:
        """With no communication. A failure ends all output, and `save` raises it."""
        if self._simulation.comm.rank == 0 and not self._failure:
            try:
                with disk_errors(self.folder, _ADVICE):
                    action()
            except RunError as failure:
                self._failure = failure

    def _create(self) -> None:
        simulation, case = self._simulation, self._simulation.case
        frame, p, mesh = simulation.frame(), simulation.background(), simulation.triangulation
        surfaces = simulation.surfaces()

        def write() -> None:
            domain = case.domain if isinstance(case.domain, Domain) else mesh
            assert domain
            layout = Layout(domain, case.degree, case.equation, surfaces)
            clear(self.folder)
            frames.create(self.folder / FIELDS, layout, p, frame)
            table.create(self.folder / DIAGNOSTICS, vars(simulation.diagnostics))

        self._write(write)

    def _open(self, stack: ExitStack, saved: Checkpoint | None) -> None:
        fields, rows = self.folder / FIELDS, self.folder / DIAGNOSTICS
        kept = (saved.frames, saved.fields_bytes) if saved else (1, fields.stat().st_size)
        end = saved.diagnostics_bytes if saved else rows.stat().st_size
        self._frames = stack.enter_context(closing(frames.FrameWriter(fields, *kept)))
        self._table = stack.enter_context(closing(table.TableWriter(rows, end)))

    def _write_checkpoint(self, snapshot: Snapshot, fingerprints: dict[str, Any]) -> None:
        if self._failure:
            raise self._failure
        simulation, plain = self._simulation, self._settings(self._simulation.case)
        is_behind = snapshot.row["step"] < simulation.steps
        # A checkpoint must not outlast, through a power cut, the output that it counts on.
        self._frames.sync()
        self._table.sync()
        assert snapshot.values is not None
        Checkpoint(
            format_version=self._format,
            diagnostics=snapshot.row,
            ceiling=snapshot.ceiling if math.isfinite(snapshot.ceiling) else None,
            time_reached=max(simulation.time, self._last_frame_time),
            step_seconds=self.step_seconds,
            frames=self._frames.count,
            last_frame_time=self._last_frame_time,
            fields_bytes=self._frames.end,
            diagnostics_bytes=self._table.end_before_last_row if is_behind else self._table.end,
            settings=plain,
            fingerprints=fingerprints,
        ).save(self.folder / CHECKPOINT, snapshot.values)

    def _write_summary(self, status: str, error: str | None) -> None:
        simulation, plain = self._simulation, self._settings(self._simulation.case)
        summary = {
            "format_version": self._format,
            "status": status,
            "error": error,
            "steps": simulation.steps,
            "time": simulation.time,
            "step_seconds": self.step_seconds,
            "ranks": simulation.comm.size,
            "settings": plain | {"save_every": self._interval(simulation.case)},
            "versions": versions(),
        }
        with replacing(self.folder / SUMMARY) as draft:
            draft.write_text(json.dumps(summary, indent=2) + "\n")
