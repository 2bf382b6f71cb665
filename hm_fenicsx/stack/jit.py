"""Form compilation that is quiet, needs no writable home, survives a kill and never hangs."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import ufl
from mpi4py import MPI

from . import compat
from .cache import cache_folder
from .parallel import on_each, on_root
from .turns import turn_to_compile


def compile_form(form: ufl.Form, comm: MPI.Comm) -> Any:
    with compiling(comm) as folder:
        return compat.form(form, folder)


@contextmanager
def compiling(comm: MPI.Comm) -> Iterator[Path]:
    """Yield the cache folder, for a block that every rank of `comm` enters."""
    with ExitStack() as stack:
        on_root(comm, lambda: stack.enter_context(turn_to_compile(cache_folder())))
        # Older compilers log through the root logger, and give it a handler if it has none.
        root, handler = logging.getLogger(), logging.NullHandler()
        root.addHandler(handler)
        stack.callback(root.removeHandler, handler)
        root.addFilter(_is_important)
        stack.callback(root.removeFilter, _is_important)
        stack.enter_context(compat.compiler_through(_root_first))
        yield cache_folder()


def _root_first(comm: MPI.Comm, work: Callable[[], Any]) -> Any:
    """Rank 0 fills the cache, and the others then read it."""

    def guarded() -> Any:
        try:
            return work()
        except (Exception, KeyboardInterrupt):
            raise
        except BaseException as error:  # Some of UFL's errors, and a build tool's exit.
            raise RuntimeError(f"Cannot compile: {type(error).__name__}: {error}") from error

    first = on_each(comm, lambda: guarded() if comm.rank == 0 else None)
    return on_each(comm, lambda: first if comm.rank == 0 else guarded())


def _is_important(record: logging.LogRecord) -> bool:
    return record.levelno >= logging.WARNING
