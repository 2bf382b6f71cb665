"""Form compilation that is quiet, needs no writable home, and recovers from a kill."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import ufl
from mpi4py import MPI

from . import compat
from .cache import cache_folder
from .parallel import on_root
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
        yield cache_folder()


def _is_important(record: logging.LogRecord) -> bool:
    return record.levelno >= logging.WARNING
