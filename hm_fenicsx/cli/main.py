"""Chooses the command, and turns whatever goes wrong into one message and an exit status."""

import os
import sys
import traceback
from importlib import import_module
from io import TextIOWrapper
from pathlib import Path

from ..errors import InputError, RunError, as_command
from ..running.stopping import EXIT_STATUS, StopRequest
from ..stack import launcher, libraries
from ..stack.parallel import on_each

# Each subcommand is `main(words)` in the module of its name here. Without one, a case is solved.
_SUBCOMMANDS = {
    "cases": "rank 0",
    "modes": "every rank",
    "plot": "rank 0",
    "scan": "every rank",
}


@as_command()
def main(words: list[str]) -> int:
    if isinstance(sys.stdout, TextIOWrapper):  # A path's accents must not fail a finished run.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return _dispatch(words)
    except (InputError, RunError) as error:
        if _rank() == 0:
            print(f"Error: {error}", file=sys.stderr, flush=True)
        elif "mpi4py.MPI" not in sys.modules:
            return 0  # With nothing to wait on, failing first would have mpirun silence rank 0.
        _wait_for_all()
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return _end_all_ranks(130)
    except MemoryError:
        print("Error: Out of memory. Use fewer cells or more machines.", file=sys.stderr)
        return _end_all_ranks(1)
    except Exception:
        traceback.print_exc()
        return _end_all_ranks(1)


def _dispatch(words: list[str]) -> int:
    if not words or words[0] not in _SUBCOMMANDS:
        return _solve(words)
    if _SUBCOMMANDS[words[0]] == "rank 0" and _rank() != 0:
        return 0
    return int(import_module(f".{words[0]}", __package__).main(words[1:]))


def _solve(words: list[str]) -> int:
    with StopRequest() as stop:
        from ..case.files import find_case, load_case
        from . import arguments

        flags, petsc_options = arguments.parse(arguments.parser(), words)
        # Before the case file, which may import DOLFINx and so start PETSc without the options.
        comm = libraries.start(petsc_options)
        case = on_each(comm, lambda: arguments.with_flags(load_case(flags.case), flags))
        name = on_each(comm, lambda: find_case(flags.case).stem)
        libraries.require_all()
        from ..running.job import Job

        _, status = Job(
            case=case,
            name=name,
            out=None if flags.out is None else Path(os.path.expanduser(flags.out)),
            overwrite=flags.overwrite,
            restart=flags.restart,
            wall_limit=flags.wall_limit,
            plot=flags.plot,
            quiet=flags.quiet,
        ).execute(comm, stop)

    arguments.warn_of_unread(petsc_options, comm)
    return EXIT_STATUS if status == "interrupted" else 0


def _rank() -> int:
    """Known from the launcher even where MPI is not loaded, or cannot be."""
    if mpi := sys.modules.get("mpi4py.MPI"):
        return int(mpi.COMM_WORLD.rank)
    return launcher.rank()


def _wait_for_all() -> None:
    if mpi := sys.modules.get("mpi4py.MPI"):
        mpi.COMM_WORLD.Barrier()


def _end_all_ranks(status: int) -> int:
    """The other ranks know nothing of this error, and would wait for this one for ever."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and mpi.COMM_WORLD.size > 1:
        sys.stderr.flush()
        mpi.COMM_WORLD.Abort(status)
    return status
