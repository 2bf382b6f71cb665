"""`--plot`: a window that follows the run's folder.

The window is another process, so neither closing it nor a crash in OpenGL can touch the run. It
stays open when the run ends, and the command does not wait for it.
"""

import logging
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from ..stack.launcher import child_environment, last_line
from .needs import require_window

logger = logging.getLogger(__name__)

_NICENESS = 10


def check() -> None:
    require_window("Run without --plot and draw the run with `plot DIR --save FILE`")


@contextmanager
def showing(folder: Path) -> Iterator[None]:
    with tempfile.TemporaryFile() as log:
        viewer = _start(folder, log)
        yield
        if viewer and viewer.returncode:
            log.seek(0)
            cause = last_line(log.read()) or f"status {viewer.returncode}"
            logger.warning("The live view ended early (%s). The run was not affected.", cause)


def _start(folder: Path, log: IO[bytes]) -> subprocess.Popen[bytes] | None:
    try:
        viewer = subprocess.Popen(
            [sys.executable, "-m", "hm_fenicsx", "plot", folder.absolute(), "--time", "last"],
            env=child_environment(),
            # mpirun waits for whoever holds its pipes, and signals the ranks' process groups.
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=log,
            start_new_session=True,
        )
    except OSError as error:
        logger.warning("The live view could not start: %s. The run goes on.", error)
        return None
    _make_way(viewer.pid)
    threading.Thread(target=viewer.wait, daemon=True).start()  # Leave no zombie.
    return viewer


def _make_way(pid: int) -> None:
    """The viewer inherits the one core that mpirun gave rank 0, for which all ranks would wait."""
    with suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, pid, _NICENESS)
    with suppress(OSError, AttributeError):  # macOS has no affinity.
        os.sched_setaffinity(pid, range(os.cpu_count() or 1))
