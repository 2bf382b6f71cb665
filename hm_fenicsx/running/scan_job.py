"""One command's work on a scan.

Each rank goes down the list of runs, and solves alone any whose folder it can lock. So ranks and
separate jobs share the work in the same way, and none of them only hands it out.
"""

import logging
import shlex
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

from mpi4py import MPI
from threadpoolctl import threadpool_limits

from ..case.settings import Case, settings
from ..errors import InputError, RunError, warnings_named
from ..folder import scan_index as index
from ..folder.claim import LOCK, disk_errors, has_begun
from ..folder.scan_index import FAILURE, standing
from ..stack.locking import locked
from ..stack.parallel import on_each, on_root
from . import scan_edits
from .job import Job
from .progress import say
from .scan_cases import Maker, case_of, checked_values
from .scan_progress import ScanProgress
from .stopping import StopRequest

logger = logging.getLogger(__name__)


class _ClaimedJob(Job):
    def _claim(self, files: ExitStack) -> Path:
        assert self.out
        return self.out  # The scan holds its lock.


class ScanJob:
    """Every rank makes one, which refuses bad input and changes nothing, and executes it."""

    def __init__(
        self,
        maker: Maker,
        given: dict[str, Any],
        folder: Path,
        comm: MPI.Comm,
        stop: StopRequest,
        wall_limit: float | None,
    ) -> None:
        self._folder, self._comm, self._stop = folder, comm, stop
        self._wall_limit = wall_limit
        self._values = on_each(comm, lambda: checked_values(maker, given))
        self._cases = on_each(comm, lambda: self._cases_of(maker, index.combinations(self._values)))
        self._old_failures = on_root(comm, lambda: {run: _failed_at(run) for run in self._cases})
        begun = on_root(comm, self._begun_earlier)
        self._known = on_each(comm, lambda: self._cases_of(maker, begun)) | self._cases
        self._shares_functions = isinstance(maker, Case)
        on_root(comm, lambda: scan_edits.compare_settings(self._known, self._cases))
        chosen = on_root(comm, lambda: scan_edits.to_set_up(self._known, self._shares_functions))
        own = {run: self._known[run] for run in chosen[comm.rank :: comm.size]}
        on_each(comm, lambda: scan_edits.compare_functions(own))
        self.has_worked = False

    def execute(self, quiet: bool) -> str:
        """Returns "failed" if a run is, "interrupted" if stopped early, or else "finished"."""
        comm, stop = self._comm, self._stop
        varying = index.differing(map(settings, self._known.values()))
        on_root(comm, lambda: index.extend(self._folder, index.Index(self._values, varying)))
        is_aloud = comm.rank == 0 and not quiet
        with ExitStack() as stack:
            if comm.size > 1:  # Each rank would start a BLAS thread for every core.
                stack.enter_context(threadpool_limits(1))
            show: Callable[..., None] = lambda *_: None
            if is_aloud:
                show = stack.enter_context(closing(ScanProgress(self._cases, comm.size)))
            on_each(comm, lambda: self._work(show))
        stop.number = comm.allreduce(stop.number, MPI.MAX)
        is_stopped = comm.allreduce(self._must_stop(), MPI.LOR)
        # A job with other physics may have begun at the same time.
        on_root(comm, lambda: scan_edits.changes_in(self._cases))
        return on_root(comm, lambda: self._report(is_stopped, is_aloud))

    def _cases_of(self, maker: Maker, combinations: list[dict[str, Any]]) -> dict[Path, Case]:
        return {self._folder / index.run_name(each): case_of(maker, each) for each in combinations}

    def _begun_earlier(self) -> list[dict[str, Any]]:
        """Of the runs that this command does not ask for."""
        every = index.combinations(index.earlier_index(self._folder, self._values).values)
        runs = ((self._folder / index.run_name(each), each) for each in every)
        return [each for run, each in runs if run not in self._cases and standing(run).summary]

    def _work(self, show: Callable[..., None]) -> None:
        try:
            # Another job may give a run up meanwhile, so look again until there is nothing to do.
            while sum(self._take(number, run, show) for number, run in enumerate(self._cases)):
                pass
        except Exception:
            self._wait_for_others(show)
            raise
        self._wait_for_others(show)

    def _wait_for_others(self, show: Callable[..., None]) -> None:
        """Asleep, since a rank that waits inside MPI keeps a core busy."""
        request = self._comm.Ibarrier()
        while not request.Test():
            show()
            time.sleep(0.02)

    def _must_stop(self) -> bool:
        # As in a single run, a slow start must not keep a chain of jobs still.
        return bool(self._stop.request(self._wall_limit if self.has_worked else None))

    def _is_wanted(self, run: Path) -> bool:
        """A failure is tried again by the next command, not by the next rank."""
        has_just_failed = _failed_at(run) not in (None, self._old_failures[run])
        return not (self._must_stop() or has_just_failed or _is_done(run, self._cases[run]))

    def _take(self, number: int, run: Path, show: Callable[..., None]) -> bool:
        if not self._is_wanted(run):
            return False
        with disk_errors(run, "Make room, and repeat the scan."), ExitStack() as stack:
            run.mkdir(exist_ok=True)
            try:
                is_locked = stack.enter_context(locked(run / LOCK, wait=False))
            except BlockingIOError:
                return False
            if not is_locked and number == self._comm.rank == 0 and not self.has_worked:
                message = "%s has no file locks, so ranks take fixed shares. Run one job at a time."
                logger.warning(message, self._folder)
            is_mine = is_locked or number % self._comm.size == self._comm.rank
            if not (is_mine and self._is_wanted(run)):
                return False
            self.has_worked = True
            self._solve(run, show)
            if number == 0 and self._shares_functions and len(self._known) > 1:
                scan_edits.warn_of_noise(run)
        return True

    def _solve(self, run: Path, show: Callable[..., None]) -> None:
        (run / FAILURE).unlink(missing_ok=True)
        try:
            with warnings_named(run.name):
                goes_on = has_begun(run)
                _ClaimedJob(
                    case=self._cases[run],
                    name=run.name,
                    out=run,
                    overwrite=not goes_on,
                    restart=goes_on,
                    wall_limit=self._wall_limit,
                    plot=False,
                    quiet=True,
                    on_step=show,
                ).execute(MPI.COMM_SELF, self._stop)
        except Exception as error:
            text = f"{error}\n"
            if not isinstance(error, InputError | RunError):
                text = f"{type(error).__name__}: {text}{traceback.format_exc()}"
            (run / FAILURE).write_text(text, "utf-8", "backslashreplace")
            logger.warning("%s failed: %s", run.name, text.partition("\n")[0])

    def _report(self, is_stopped: bool, is_aloud: bool) -> str:
        statuses = [standing(run, case.t_end).status for run, case in self._cases.items()]
        failed = [run.name for run, s in zip(self._cases, statuses, strict=True) if s == "failed"]
        is_left = sum(_is_done(*run) for run in self._cases.items()) + len(failed) < len(statuses)
        lines = [f"Runs: {index.tally(statuses)}."]
        lines += [f"Failed: {name} (see its {FAILURE})" for name in failed]
        if is_left and not is_stopped:
            lines.append("Another job is at work on the rest.")
        elif is_left or failed:
            lines.append("Repeat the scan to go on.")
        if is_aloud:
            say("\n".join([*lines, f"Output: {shlex.quote(str(self._folder))}"]), sys.stdout)
        return "failed" if failed else "interrupted" if is_left and is_stopped else "finished"


def _is_done(run: Path, case: Case) -> bool:
    found = standing(run)
    ends = ("t_end", "cap")
    return found.has_ended and all(found.summary["settings"][n] == getattr(case, n) for n in ends)


def _failed_at(run: Path) -> int | None:
    with suppress(OSError):
        return (run / FAILURE).stat().st_mtime_ns
    return None
