"""Writes that either happen whole or leave the file as it was."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def draft_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.draft")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which then takes the place of `path` in one step."""
    draft = draft_of(path)
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


def append(descriptor: int, end: int, data: bytes | memoryview) -> int:
    """Write at offset `end` and return the new end. A full disk leaves no part of `data`."""
    view, written = memoryview(data), 0
    try:
        while written < len(data):
            written += os.pwrite(descriptor, view[written:], end + written)
    except OSError:
        with suppress(OSError):
            os.ftruncate(descriptor, end)
        raise
    return end + written
