"""Work that may fail on some ranks only. Its error is raised on all of them, so that none hangs."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from ..errors import InputError, RunError

if TYPE_CHECKING:
    from mpi4py import MPI

T = TypeVar("T")


def on_each(comm: MPI.Comm, work: Callable[[], T]) -> T:
    """Each rank does `work`, which must not communicate, and keeps its own result."""
    result, error = _attempt(work)
    for failure in comm.allgather(_portable(error)):
        if failure:
            raise error or failure
    return result


def on_root(comm: MPI.Comm, work: Callable[[], T]) -> T:
    """Rank 0 does `work`, and every rank gets the result."""
    if comm.size == 1:
        return work()
    result, error = _attempt(work) if comm.rank == 0 else (None, None)
    result, failure = comm.bcast((result, _portable(error)))
    if failure:
        raise error or failure
    return result


def _attempt(work: Callable[[], Any]) -> tuple[Any, Exception | None]:
    try:
        return work(), None
    except Exception as error:
        return None, error


def _portable(error: Exception | None) -> Exception | None:
    """Not every exception can be pickled."""
    if error is None or isinstance(error, InputError | RunError):
        return error
    return RuntimeError(f"Another rank failed with {type(error).__name__}: {error}")
