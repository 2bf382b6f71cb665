"""Many runs, one for each combination of some values."""

from __future__ import annotations

import os
import signal
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .. import validation as check
from ..case.files import load_case
from ..case.settings import Case
from ..errors import InputError
from ..scans import Scan
from ..stack import libraries
from ..stack.parallel import on_each
from .stopping import EXIT_STATUS, StopRequest


def scan(
    case: Case | Callable[..., Case] | str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    quiet: bool = False,
    wall_limit: float | None = None,
    **values: Any,
) -> Scan:
    """Run every combination of the values, each in a folder of its own. Returns the Scan.

    case: a Case or a case file, whose arguments, `cells` or `spacing` the keywords replace; or a
        function of the keywords that returns a Case.
    out: the scan's folder. If it is in use, only what is missing or has failed is run.
    quiet: print no progress and no summary.
    wall_limit: stop and save after this many seconds.
    values: a list of numbers or words for each keyword.

    Under MPI all ranks call, and each solves whole runs alone. Bad input raises InputError before
    anything runs. A run that fails gets a warning, and does not stop the others. After a signal
    the runs are saved, then KeyboardInterrupt or SystemExit(75) is raised.
    """
    libraries.require_all()
    from mpi4py import MPI

    from .scan_job import ScanJob

    comm = MPI.COMM_WORLD
    if not isinstance(out, str | os.PathLike) or out == "":
        raise InputError(f"out must be the scan's folder, not {out!r}.")
    folder = Path(os.path.expanduser(out))
    limit = None if wall_limit is None else check.positive("wall_limit", wall_limit)
    with StopRequest() as stop:
        maker = (
            on_each(comm, lambda: load_case(case)) if isinstance(case, str | os.PathLike) else case
        )
        ScanJob(maker, values, folder, comm, stop, limit).execute(quiet)
    if stop.number:
        raise KeyboardInterrupt if stop.number == signal.SIGINT else SystemExit(EXIT_STATUS)
    return on_each(comm, lambda: Scan(folder))
