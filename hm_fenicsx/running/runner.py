"""A whole run: from a case to a run folder."""

from __future__ import annotations

import os
import signal
from pathlib import Path
from typing import TYPE_CHECKING

from ..case import validation as check
from ..case.files import find_case, load_case
from ..case.settings import Case
from ..errors import InputError
from ..result import Result
from ..stack import libraries
from ..stack.parallel import on_each
from .stopping import EXIT_STATUS, StopRequest

if TYPE_CHECKING:
    from mpi4py import MPI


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
) -> Result:
    """Solve a case, or the one in a case file, as the command does. Every rank of `comm` calls.

    `wall_limit` is in seconds. Bad input raises InputError, and a failed step or disk RunError.
    After a signal the run is saved, then KeyboardInterrupt or SystemExit(75) is raised.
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
    job = Job(
        case=case,
        name=name,
        out=None if out is None else Path(os.path.expanduser(out)),
        overwrite=overwrite,
        restart=restart,
        wall_limit=None if wall_limit is None else check.positive("wall_limit", wall_limit),
        plot=plot,
        quiet=quiet,
    )
    with StopRequest() as stop:
        folder, status = job.execute(comm, stop)
    if status == "interrupted" and stop.number:
        raise KeyboardInterrupt if stop.number == signal.SIGINT else SystemExit(EXIT_STATUS)
    return on_each(comm, lambda: Result(folder))
