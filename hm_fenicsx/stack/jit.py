"""Form compilation that is quiet, needs no writable home, and recovers from a kill."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import ufl
from mpi4py import MPI

from . import compat
from .cache import cache_folder
from .locking import locked
from .parallel import on_root


def compile_form(form: ufl.Form, comm: MPI.Comm) -> Any:
    with compiling(comm) as folder:
        return compat.form(form, folder)


@contextmanager
def compiling(comm: MPI.Comm) -> Iterator[Path]:
    """Yield the cache folder, for a block that every rank of `comm` enters."""
    with ExitStack() as stack:
        on_root(comm, lambda: _claim(stack))
        # Older compilers log through the root logger, and give it a handler if it has none.
        root, handler = logging.getLogger(), logging.NullHandler()
        root.addHandler(handler)
        stack.callback(root.removeHandler, handler)
        root.addFilter(_is_important)
        stack.callback(root.removeFilter, _is_important)
        yield cache_folder()


def _is_important(record: logging.LogRecord) -> bool:
    return record.levelno >= logging.WARNING


def _claim(stack: ExitStack) -> None:
    """FFCx marks work in progress with a .c file, which outlives a killed process and makes the
    next one time out. A real lock dies with its holder, so whoever has it can clear such files."""
    folder = cache_folder()
    if stack.enter_context(locked(folder / "lock", wait=True)):
        names = set(os.listdir(folder))
        for name in names:
            if name.endswith(".c") and f"{name}.cached" not in names:
                (folder / name).unlink(missing_ok=True)
