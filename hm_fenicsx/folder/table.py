"""diagnostics.csv, grown a whole row at a time."""

import os
from collections.abc import Iterable
from pathlib import Path

from .atomic import append, replacing


def _line(values: Iterable[object]) -> bytes:
    return (",".join(map(str, values)) + "\n").encode()


def create(path: Path, row: dict[str, float]) -> None:
    with replacing(path) as draft:
        draft.write_bytes(_line(row) + _line(row.values()))


class TableWriter:
    """Appends to an existing file after its first `end` bytes, dropping the rest."""

    def __init__(self, path: Path, end: int) -> None:
        self.end = self.end_before_last_row = end
        self._descriptor = os.open(path, os.O_RDWR)
        os.ftruncate(self._descriptor, end)

    def append(self, row: dict[str, float]) -> None:
        end = append(self._descriptor, self.end, _line(row.values()))
        self.end_before_last_row, self.end = self.end, end

    def sync(self) -> None:
        os.fsync(self._descriptor)

    def close(self) -> None:
        os.close(self._descriptor)
