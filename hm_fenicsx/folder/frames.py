"""fields.nc: classic NetCDF with 64-bit offsets, grown a frame at a time.

No NetCDF library can drop the frames after a checkpoint, so frames are appended here. The format
makes that safe: a frame is one record of big-endian doubles at the end of the file, and readers
trust only the record count in the header, which is raised after the record is whole.
"""

import os
from pathlib import Path

import numpy as np

from .atomic import GrowingFile, replacing
from .layout import Layout
from .netcdf import COUNT, COUNT_OFFSET, read_header

_DOUBLE = np.dtype(">f8")


def create(path: Path, layout: Layout, p: np.ndarray, frame: dict[str, np.ndarray]) -> None:
    """Write the file with its frame at time zero. The arrays are nodal values."""
    header, values = layout.header(frame), layout.steady_values() | {"p": p, "time": 0.0} | frame
    with replacing(path) as draft, draft.open("wb") as file:
        file.write(header.encode())
        for name, variable in header.variables.items():
            data = np.asarray(values[name], variable.dtype).reshape(variable.shape)
            file.write(data.tobytes().ljust(variable.bytes, b"\0"))


def count_frames(path: Path) -> int:
    with path.open("rb") as file:
        header = file.read(COUNT_OFFSET + COUNT.size).ljust(COUNT_OFFSET + COUNT.size, b"\0")
    return int(COUNT.unpack_from(header, COUNT_OFFSET)[0])


def frame_before(path: Path, end: int) -> tuple[float, int]:
    """The time and the end, in bytes, of the frame before the one that ends at `end`."""
    size = read_header(path).record_bytes
    return float(np.fromfile(path, _DOUBLE, count=1, offset=end - 2 * size)[0]), end - size


class FrameWriter(GrowingFile):
    """Appends to an existing file after its first `count` frames, dropping any later ones.

    `end` is where those frames end, in bytes.
    """

    def __init__(self, path: Path, count: int, end: int) -> None:
        super().__init__(path, end)
        variables = read_header(path).variables
        self._names = [name for name, variable in variables.items() if variable.has_records]
        self._set_count(count)
        self._drop_the_rest()

    def append(self, time: float, frame: dict[str, np.ndarray]) -> None:
        """The fields go in the file's order, whatever that of `frame`."""
        values = frame | {"time": np.array(time)}
        record = np.concatenate([values[name].ravel() for name in self._names], dtype=_DOUBLE)
        self._write(record.view(np.uint8).data)
        self._set_count(self.count + 1)

    def _set_count(self, count: int) -> None:
        os.pwrite(self._descriptor, COUNT.pack(count), COUNT_OFFSET)
        self.count = count
