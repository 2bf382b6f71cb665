"""The time loop, with its folder, its observers and its reasons to stop."""

import logging
import math
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from mpi4py import MPI

from ..case.settings import Case
from ..errors import InputError, RunError
from ..folder.checkpoint import Checkpoint
from ..folder.claim import claim, has_begun
from ..simulation.simulation import Simulation
from ..stack.parallel import on_root
from . import restart
from .progress import Progress, closing_summary, say
from .recorder import Recorder
from .stopping import StopRequest

logger = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Job:
    case: Case
    name: str
    out: Path | None
    overwrite: bool
    restart: bool
    wall_limit: float | None
    plot: bool
    quiet: bool

    def execute(self, comm: MPI.Comm, stop: StopRequest) -> tuple[Path, str]:
        """Returns the folder and the run's status."""
        if self.overwrite and self.restart:
            raise InputError("Give --overwrite or --restart, not both.")
        if self.plot:
            on_root(comm, _check_live_view)
        # Only rank 0 holds anything on `files`. The simulation is closed by all ranks together or
        # not at all: after an error on one rank, closing it would wait for the others for ever.
        with ExitStack() as files:
            folder = on_root(comm, lambda: self._claim(files))
            simulation, saved = self._start(comm, folder)
            try:
                recorder = Recorder(files, folder, simulation, saved)
                if self.plot:
                    on_root(comm, lambda: _open_live_view(files, folder))
                status = self._advance_aloud(simulation, recorder, stop)
            except (InputError, RunError):
                simulation.close()
                raise
            simulation.close()
        comm.Barrier()  # The folder is free again before any rank goes on.
        return folder, status

    def _advance_aloud(self, simulation: Simulation, recorder: Recorder, stop: StopRequest) -> str:
        if self.quiet or simulation.comm.rank != 0:
            return self._advance(simulation, recorder, stop, None)
        with closing(Progress(simulation)) as progress:
            status = self._advance(simulation, recorder, stop, progress.update)
        summary = closing_summary(simulation, status, recorder.folder, recorder.step_seconds)
        say(summary, sys.stdout)
        return status

    def _claim(self, files: ExitStack) -> Path:
        return claim(files, self.out, self.name, overwrite=self.overwrite, restart=self.restart)

    def _start(self, comm: MPI.Comm, folder: Path) -> tuple[Simulation, Checkpoint | None]:
        images: np.ndarray | None = None

        def read() -> Checkpoint | None:
            nonlocal images
            if not has_begun(folder):
                logger.warning("%s holds no run to continue, so this one starts at t = 0.", folder)
                return None
            saved, images = restart.read(folder, self.case)
            return saved

        saved = on_root(comm, read) if self.restart else None
        simulation = Simulation(self.case, comm)
        if saved:
            try:
                restart.resume(simulation, folder, saved, images)
            except InputError:
                simulation.close()
                raise
        return simulation, saved

    def _advance(
        self,
        simulation: Simulation,
        recorder: Recorder,
        stop: StopRequest,
        report: Callable[[], None] | None,
    ) -> str:
        deadline = stop.started + (self.wall_limit or math.inf)
        first_step = simulation.steps
        try:
            while not simulation.finished:
                # A limit shorter than the set-up must not keep a chain of jobs from advancing.
                late = time.monotonic() >= deadline and simulation.steps > first_step
                number, late, due = simulation._grid.largest(
                    stop.number, late, recorder.checkpoint_is_due
                )
                if number or late:
                    stop.number = int(number)
                    recorder.save("interrupted")
                    return "interrupted"
                if due:
                    recorder.save("running")
                _step(simulation, recorder)
                if report:
                    report()
            recorder.record_frame()
            status = "capped" if simulation.capped else "finished"
            recorder.save(status)
        except RunError as error:
            with suppress(RunError):  # The disk may be the cause.
                recorder.summarise("failed", str(error))
            raise
        return status


def _step(simulation: Simulation, recorder: Recorder) -> None:
    started = time.perf_counter()
    try:
        simulation.step()
    except RunError:
        with suppress(RunError):  # Keep the last good state, to look at and to restart from.
            recorder.record_frame()
            recorder.save("running")
        raise
    recorder.record_row()
    recorder.step_seconds += time.perf_counter() - started
    if recorder.frame_is_due:
        recorder.record_frame()


def _check_live_view() -> None:
    from ..plotting import live

    live.check()


def _open_live_view(files: ExitStack, folder: Path) -> None:
    from ..plotting import live

    files.enter_context(live.showing(folder))
