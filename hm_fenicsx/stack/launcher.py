"""What mpirun, mpiexec or srun says about its processes, and helpers that must not hear it."""

import os
import subprocess
import sys
from typing import Any

from ..errors import InputError

_RANKS = ("OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK")
# The first that is set counts: inside a Slurm job, mpirun starts its own helpers with srun.
# SLURM_NTASKS would not do, since a batch script and the serial runs in it have that too.
_SIZES = ("OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
# Cray's PALS and Hydra's -pmi-port give no size, only a rank and the count on one node.
_BARE_RANKS = (*_RANKS, "PALS_RANKID", "PMI_ID")
_NODE_SIZES = ("PALS_LOCAL_SIZE", "MPI_LOCALNRANKS")
# Slurm numbers a job's batch and interactive shells above this, or below 0.
_FIRST_SPECIAL_STEP = 0xFFFFFFF0
_NOT_INHERITED = ("OMPI_", "PMIX_", "PMI_", "PRTE_", "HYDRA_", "PETSC_OPTIONS")


def rank() -> int:
    """This process's number, for where MPI is not loaded. A task on its own is rank 0."""
    if (name := _size_variable()) and _number(name) == 1:
        return 0
    return next((_number(name) for name in _RANKS if name in os.environ), 0)


def refuse_separate_copies(library: str) -> None:
    """For a process that the MPI `library` finds alone: refuse if it was started as one of many.

    A launcher that cannot talk to the library starts that many serial runs of the same case.
    """
    if name := _size_variable():
        size = _number(name)
    else:
        size = max(max(map(_number, _BARE_RANKS)) + 1, *map(_number, _NODE_SIZES))
    if size <= 1 or (name == "SLURM_STEP_NUM_TASKS" and _is_outside_a_step()):
        return
    if "SLURM_STEP_NUM_TASKS" in os.environ:
        remedy = f"Give srun the --mpi= that suits {library} (see srun --mpi=list), or use"
    else:
        remedy = "Use"
    raise InputError(
        f"The launcher started {size}{'' if name else ' or more'} processes, but MPI sees only "
        f"this one, so each would solve the whole case alone. {remedy} the mpirun of the {library} "
        f"that mpi4py is built on. If separate serial runs are meant, set {name or 'PMI_SIZE'}=1 "
        "in each, or pass comm=MPI.COMM_SELF in Python."
    )


def child_environment() -> dict[str, str]:
    """For a Python that finds our modules, and does not take itself for a rank of this job."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(_NOT_INHERITED)}
    return kept | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}


def run_python(
    *words: Any, home: str | None = None, timeout: float | None = None
) -> tuple[int, str]:
    """The exit status of such a Python, and its `last_line` of errors. It may start in a `home`."""
    process = subprocess.run(
        [sys.executable, *words],
        cwd=home,
        env=child_environment() | ({"HOME": home} if home else {}),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        timeout=timeout,
    )
    return process.returncode, last_line(process.stderr)


def last_line(output: bytes) -> str:
    return output.decode(errors="replace").strip().rpartition("\n")[2]


def _size_variable() -> str | None:
    return next((name for name in _SIZES if name in os.environ), None)


def _is_outside_a_step() -> bool:
    """`srun --pty bash` and salloc give one shell, whatever the number of tasks.

    A step started from that shell inherits its terminal's variable, but has no terminal. A batch
    job sent from it inherits the step's size, which srun would have made agree with SLURM_NTASKS.
    """
    is_batch = os.environ.get("ENVIRONMENT") == "BATCH"
    return (
        not 0 <= _number("SLURM_STEP_ID") < _FIRST_SPECIAL_STEP
        or ("SLURM_PTY_PORT" in os.environ and _has_terminal())
        or (is_batch and _number("SLURM_NTASKS") != _number("SLURM_STEP_NUM_TASKS"))
    )


def _has_terminal() -> bool:
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY))
    except OSError:
        return False
    return True


def _number(name: str) -> int:
    text = os.environ.get(name, "")
    return int(text) if text.removeprefix("-").isdecimal() else 0
