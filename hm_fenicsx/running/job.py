"""One run from start to end: its folder, its simulation and its observers."""

import logging
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mpi4py import MPI

from ..case.settings import Case
from ..errors import InputError, RunError
from ..folder.checkpoint import Checkpoint
from ..folder.claim import claim, has_begun
from ..folder.layout import most_nodes
from ..geometry.domains import Domain
from ..plotting import live
from ..simulation.recordable import Recordable
from ..stack.parallel import on_root
from . import restart
from .callback import Callback
from .loop import advance
from .progress import ProgressLine, closing_summary, describe, say
from .recorder import Recorder
from .stopping import Observer, StopRequest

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
    on_step: Callable[..., Any] | None = None

    def execute(self, comm: MPI.Comm, stop: StopRequest) -> tuple[Path, str]:
        """Returns the folder and the run's status."""
        private = comm.Dup()  # A failed on_step may leave stray messages on the caller's.
        try:
            folder, status, failure = self._execute(comm, private, stop)
        except (InputError, RunError):
            private.Free()
            raise
        private.Barrier()  # The folder is free again before any rank goes on.
        private.Free()
        if failure:
            raise failure
        return folder, status

    def _execute(
        self, comm: MPI.Comm, private: MPI.Comm, stop: StopRequest
    ) -> tuple[Path, str, BaseException | None]:
        if self.overwrite and self.restart:
            raise InputError("Give --overwrite or --restart, not both.")
        if self.plot:
            on_root(comm, live.check)
        # Only rank 0 holds anything on `files`. The simulation is closed by all ranks together or
        # not at all: after an error on one rank, closing it would wait for the others for ever.
        with ExitStack() as files:
            folder = on_root(comm, lambda: self._claim(files))
            simulation, saved = self._start(comm, folder)
            try:
                recorder = Recorder(files, folder, simulation, saved, private)
                if self.plot:
                    on_root(comm, lambda: files.enter_context(live.showing(folder)))
                status, failure = self._advance(simulation, recorder, stop)
            except (InputError, RunError):
                simulation.close()
                raise
            simulation.close()
        return folder, status, failure

    def _claim(self, files: ExitStack) -> Path:
        return claim(files, self.out, self.name, overwrite=self.overwrite, restart=self.restart)

    def _start(self, comm: MPI.Comm, folder: Path) -> tuple[Recordable, Checkpoint | None]:
        if self.restart and on_root(comm, lambda: has_begun(folder)):
            return restart.resume(folder, self.case, comm)
        if self.restart and comm.rank == 0:
            logger.warning("%s holds no run to continue, so this one starts at t = 0.", folder)
        on_root(comm, lambda: check_it_can_be_saved(self.case))
        return Recordable(self.case, comm), None

    def _advance(
        self, simulation: Recordable, recorder: Recorder, stop: StopRequest
    ) -> tuple[str, BaseException | None]:
        """The status, and what to raise if `on_step` failed."""
        is_aloud = simulation.comm.rank == 0 and not self.quiet
        callback = (
            None if self.on_step is None else Callback(self.on_step, simulation, recorder.comm)
        )
        observers: list[Observer] = [recorder, *filter(None, [callback])]
        observers.append(lambda: stop.request(self.wall_limit))
        with ExitStack() as screen:
            if is_aloud:
                observers.append(screen.enter_context(closing(ProgressLine(simulation))))
            # The wall limit waits for a step: a slow set-up must not keep a chain of jobs still.
            status = advance(simulation, recorder, observers, stop.request())
        if status == "failed" and callback:
            return status, _report(callback.error, simulation, recorder)
        stop.number = int(simulation.largest(stop.number)[0])
        if is_aloud:
            seconds = recorder.step_seconds
            say(closing_summary(simulation, status, recorder.folder, seconds), sys.stdout)
        return status, None


def _report(
    error: BaseException | None, simulation: Recordable, recorder: Recorder
) -> BaseException:
    """Note the error of `on_step` in the summary. Ranks that had none get a RunError."""
    texts = recorder.comm.allgather(None if error is None else f"{type(error).__name__}: {error}")
    rank, text = next((rank, text) for rank, text in enumerate(texts) if text)
    where = f"t = {simulation.time:g}" + f" on rank {rank}" * (len(texts) > 1)
    message = f"on_step failed at {where}, with {text}"
    with suppress(RunError):
        recorder.summarise("failed", message)
    return RunError(message) if error is None else error


def check_it_can_be_saved(case: Case) -> None:
    domain = case.domain
    nodes = domain.estimated_nodes(case.degree)
    remedy = "fewer cells" if isinstance(domain, Domain) else "a larger spacing"
    if nodes > most_nodes(domain):
        raise InputError(
            f"The domain ({describe(case)}) has about {nodes:.3g} nodes, or {8e-9 * nodes:.3g} "
            f"GB of memory for each field. A run folder holds at most {most_nodes(domain):.3g} "
            f"nodes. Use {remedy}."
        )
