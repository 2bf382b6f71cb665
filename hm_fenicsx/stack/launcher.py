"""What mpirun, mpiexec or srun says about the processes that it started."""

import os

from ..errors import InputError

_RANKS = ("OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK")
# The first that is set counts: inside a Slurm job, mpirun starts its own helpers with srun.
# SLURM_NTASKS would not do, since a batch script and the serial runs in it have that too.
_SIZES = ("OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_FIRST_SPECIAL_STEP = 0xFFFFFFF0  # Slurm numbers a job's batch and interactive shells above this.


def rank() -> int:
    """This process's number, for where MPI is not loaded."""
    return next((_number(name) for name in _RANKS if name in os.environ), 0)


def refuse_separate_copies(library: str) -> None:
    """For a process that the MPI `library` finds alone: refuse if it was started as one of many.

    A launcher that cannot talk to the library starts that many serial runs of the same case.
    """
    name = next((name for name in _SIZES if name in os.environ), None)
    if name is None or _number(name) <= 1:
        return
    if name == "SLURM_STEP_NUM_TASKS" and _is_in_slurm_shell():
        return
    if "SLURM_STEP_NUM_TASKS" in os.environ:
        remedy = f"Give srun the --mpi= that suits {library} (see srun --mpi=list), or use"
    else:
        remedy = "Use"
    raise InputError(
        f"The launcher started {_number(name)} processes, but MPI sees only this one, so each "
        f"would solve the whole case alone. {remedy} the mpirun of the {library} that mpi4py is "
        f"built on. If separate serial runs are meant, set {name}=1 in each, or pass "
        "comm=MPI.COMM_SELF in Python."
    )


def _is_in_slurm_shell() -> bool:
    """`srun --pty bash` and salloc give one shell, whatever the number of tasks.

    A step started from that shell inherits its terminal's variable, but has no terminal.
    """
    return _number("SLURM_STEP_ID") >= _FIRST_SPECIAL_STEP or (
        "SLURM_PTY_PORT" in os.environ and _has_terminal()
    )


def _has_terminal() -> bool:
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY))
    except OSError:
        return False
    return True


def _number(name: str) -> int:
    text = os.environ.get(name, "")
    return int(text) if text.isdecimal() else 0
