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


class GrowingFile:
    """An existing file, written on from the offset `end`."""

    def __init__(self, path: Path, end: int) -> None:
        self._descriptor, self.end = os.open(path, os.O_RDWR), end

    def sync(self) -> None:
        os.fsync(self._descriptor)

    def close(self) -> None:
        os.close(self._descriptor)

    def _drop_the_rest(self) -> None:
        os.ftruncate(self._descriptor, self.end)

    def _write(self, data: bytes | memoryview) -> None:
        """A full disk leaves no part of `data`."""
        view, written = memoryview(data), 0
        try:
            while written < len(data):
                written += os.pwrite(self._descriptor, view[written:], self.end + written)
        except OSError:
            with suppress(OSError):
                self._drop_the_rest()
            raise
        self.end += written
