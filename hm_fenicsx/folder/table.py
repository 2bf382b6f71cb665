"""diagnostics.csv, grown a whole row at a time."""

import io
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from .atomic import GrowingFile, replacing

_WHOLE_NUMBER_COLUMNS = ("step", "iterations", "linear_iterations")


def _line(values: Iterable[object]) -> bytes:
    return (",".join(map(str, values)) + "\n").encode()


def create(path: Path, row: dict[str, float]) -> None:
    with replacing(path) as draft:
        draft.write_bytes(_line(row) + _line(row.values()))


def column_names(path: Path) -> list[str]:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        return file.readline().rstrip("\n").split(",")


def read_columns(path: Path) -> dict[str, np.ndarray]:
    header, _, body = path.read_text(encoding="utf-8-sig").partition("\n")
    whole_rows = body[: body.rfind("\n") + 1]  # The last one may still be on its way.
    table = np.loadtxt(io.StringIO(whole_rows), delimiter=",", ndmin=2)
    return {
        name: values.astype(int) if name in _WHOLE_NUMBER_COLUMNS else values
        for name, values in zip(header.split(","), table.T, strict=True)
    }


class TableWriter(GrowingFile):
    """Appends to an existing file after its first `end` bytes, dropping the rest."""

    def __init__(self, path: Path, end: int) -> None:
        super().__init__(path, end)
        self.end_before_last_row, self._names = end, column_names(path)
        self._drop_the_rest()

    def append(self, row: dict[str, float]) -> None:
        """The values go in the file's order, whatever that of `row`."""
        before = self.end
        self._write(_line(row[name] for name in self._names))
        self.end_before_last_row = before
