"""A whole run: from a case to a run folder."""

from __future__ import annotations

import os
import signal
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import validation as check
from ..case.files import find_case, load_case
from ..case.settings import Case
from ..errors import InputError
from ..fields import checks
from ..result import Result
from ..stack import libraries
from ..stack.parallel import on_each
from .stopping import EXIT_STATUS, StopRequest

if TYPE_CHECKING:
    from mpi4py import MPI

    from ..simulation.simulation import Simulation


def run(
    case: Case | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    restart: bool = False,
    wall_limit: float | None = None,
    plot: bool = False,
    quiet: bool = False,
    comm: MPI.Comm | None = None,
    on_step: Callable[[Simulation], Any] | None = None,
) -> Result:
    """Solve a case, or the one in a case file, as the command does. Returns its Result.

    out: the run folder; by default a new one under runs/.
    overwrite: replace the run that the folder holds.
    restart: continue that run from its checkpoint, or start one if it holds none.
    wall_limit: stop and save after this many seconds, with the status "interrupted".
    plot: open a window that follows the run.
    quiet: print no progress and no summary.
    comm: the MPI ranks to use, all of which call; by default all.
    on_step: a function of the Simulation, called on every rank after each step. If it returns True
        on any rank, the run ends there, saved, as "finished". If it raises, the run is saved and
        that error goes on; other ranks get a RunError. Collective calls in it, such as
        `simulation.gather()`, must be reached by every rank.

    Bad input raises InputError, and a failed step or disk RunError. After a signal the run is
    saved, then KeyboardInterrupt or SystemExit(75) is raised.
    """
    libraries.require_all(comm)
    from mpi4py import MPI

    from .job import Job

    comm = MPI.COMM_WORLD if comm is None else comm
    name = "case"
    if isinstance(case, str | os.PathLike):
        file = case
        name, case = on_each(comm, lambda: (find_case(file).stem, load_case(file)))
    if not isinstance(case, Case):
        raise InputError(f"run needs a Case or the path of a case file, not {case!r}.")
    if on_step is not None:
        checks.function("on_step", on_step, "simulation")
    job = Job(
        case=case,
        name=name,
        out=None if out is None else Path(os.path.expanduser(out)),
        overwrite=overwrite,
        restart=restart,
        wall_limit=None if wall_limit is None else check.positive("wall_limit", wall_limit),
        plot=plot,
        quiet=quiet,
        on_step=on_step,
    )
    with StopRequest() as stop:
        folder, status = job.execute(comm, stop)
    if status == "interrupted" and stop.number:
        raise KeyboardInterrupt if stop.number == signal.SIGINT else SystemExit(EXIT_STATUS)
    return on_each(comm, lambda: Result(folder))
