"""fields.nc as an xarray Dataset that reads on demand, and never gives another frame's data.

A restart drops the frames after its checkpoint and writes new ones in their place. So each frame
is stamped when the file is opened, with its time and a few values of u, which feels a change
anywhere. Every read ends by checking the stamp.
"""

import math
import os
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import xarray
from xarray.backends import BackendArray, BackendEntrypoint, CachingFileManager
from xarray.core import indexing

from ..errors import InputError
from .netcdf import COUNT, COUNT_OFFSET, Header, HeaderReader, Variable

_SAMPLE_BYTES = 64
_SEEKING = threading.Lock()


def open_fields(path: Path) -> xarray.Dataset:
    return xarray.open_dataset(path, engine=_Backend, cache=False)


class _Backend(BackendEntrypoint):
    open_dataset_parameters = ("filename_or_obj", "drop_variables")

    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None) -> xarray.Dataset:
        file = _File(Path(filename_or_obj))

        def data(name: str, variable: Variable) -> Any:
            is_known = name == "time" and variable.has_records
            return file.times if is_known else indexing.LazilyIndexedArray(_Array(file, variable))

        variables = {
            name: xarray.Variable(variable.dimensions, data(name, variable), variable.attributes)
            for name, variable in file.header.variables.items()
        }
        dataset = xarray.decode_cf(xarray.Dataset(variables, attrs=file.header.attributes))
        dataset.encoding["unlimited_dims"] = {"time"}
        dataset.set_close(file.manager.close)
        return dataset


class _File:
    """The file as it was when opened. The manager opens it again after a close or a pickle."""

    def __init__(self, path: Path) -> None:
        self.path, self.manager = path, CachingFileManager(open, path, mode="rb")
        with self.manager.acquire_context() as file:
            self.header: Header = HeaderReader(file).read()
            if not {"time", "u"} <= self.header.variables.keys():
                raise ValueError("it holds no frames of u.")
            self._record_bytes, self._header_bytes = self.header.record_bytes, file.tell()
            if os.fstat(file.fileno()).st_size < self.header.end:
                raise ValueError("it has been cut short.")
            self._identity = self._identify(file)
            self._stamps = [self._stamp(file, frame) for frame in range(self.header.records)]
        times = b"".join(time for time, _ in self._stamps)
        self.times = np.frombuffer(times, self.header.variables["time"].dtype).astype(float)

    def read(self, variable: Variable, frames: Sequence[int], key: tuple[Any, ...]) -> np.ndarray:
        """The same part of several frames. A variable with no records counts as frame 0's."""
        shape = [len(_indices(part, size)) for part, size in zip(key, variable.shape, strict=True)]
        result = np.empty((len(frames), *shape), variable.dtype.newbyteorder("="))
        frame = 0
        try:
            with self.manager.acquire_context() as file:
                if self._identify(file) != self._identity:
                    raise EOFError
                for number, frame in enumerate(frames if result.size else ()):
                    start = variable.begin + int(frame) * self._record_bytes
                    result[number] = _read_part(file, variable, start, key)
                    if self._stamps and self._stamp(file, frame) != self._stamps[frame]:
                        raise EOFError
        except (EOFError, FileNotFoundError):
            lost = f"frame at t = {self.times[frame]:g}" if variable.has_records else "values"
            raise InputError(
                f"{self.path} no longer holds the {lost} that it had when these fields were taken: "
                "the run has been restarted, replaced or removed. Take Result.fields again."
            ) from None
        return result

    def _identify(self, file: BinaryIO) -> tuple[Any, ...]:
        start = COUNT_OFFSET + COUNT.size
        steady = (each for each in self.header.variables.values() if not each.has_records)
        return (
            os.fstat(file.fileno()).st_ino,
            _read(file, start, self._header_bytes - start).tobytes(),
            *(self._sample(file, variable, 0) for variable in steady),
        )

    def _stamp(self, file: BinaryIO, frame: int) -> tuple[bytes, bytes]:
        time, u = self.header.variables["time"], self.header.variables["u"]
        return self._sample(file, time, frame), self._sample(file, u, frame)

    def _sample(self, file: BinaryIO, variable: Variable, frame: int) -> bytes:
        """From well inside: at a wall, u is always zero."""
        count = min(variable.bytes, _SAMPLE_BYTES)
        start = variable.begin + int(0.382 * (variable.bytes - count))
        return _read(file, start + int(frame) * self._record_bytes, count).tobytes()


class _Array(BackendArray):
    def __init__(self, file: _File, variable: Variable) -> None:
        self._file, self._variable = file, variable
        self.shape = (file.header.records,) * variable.has_records + variable.shape
        self.dtype = variable.dtype.newbyteorder("=")

    def __getitem__(self, key: Any) -> np.ndarray:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._get)

    def _get(self, key: tuple[Any, ...]) -> np.ndarray:
        frames, *rest = key if self._variable.has_records else (0, *key)
        values = self._file.read(
            self._variable, _indices(frames, len(self._file.times) or 1), (*rest,)
        )
        single = [isinstance(part, int | np.integer) for part in (frames, *rest)]
        return values.squeeze(tuple(np.flatnonzero(single)))


def _indices(part: Any, size: int) -> Any:
    return range(size)[part] if isinstance(part, slice) else np.atleast_1d(part) % size


def _read_part(file: BinaryIO, variable: Variable, start: int, key: tuple[Any, ...]) -> np.ndarray:
    """Only the rows that `key` asks for are read."""
    row_shape, dtype = variable.shape[1:], variable.dtype
    row_bytes = math.prod(row_shape) * dtype.itemsize

    def rows(first: int, count: int) -> np.ndarray:
        data = _read(file, start + int(first) * row_bytes, int(count) * row_bytes)
        return data.view(dtype).reshape(-1, *row_shape)

    if not key:
        return rows(0, 1)[0]
    wanted = _indices(key[0], variable.shape[0])
    if isinstance(wanted, range) and wanted.step == 1:
        values = rows(wanted.start, len(wanted))
    elif row_shape:
        values = np.concatenate([rows(row, 1) for row in wanted])
    else:
        wanted = np.asarray(wanted)
        values = rows(wanted.min(), np.ptp(wanted) + 1)[wanted - wanted.min()]
    for axis, part in enumerate(key[1:], 1):
        index = part if isinstance(part, slice) else np.ravel(part)
        values = values[(slice(None),) * axis + (index,)]
    return values


def _read(file: BinaryIO, offset: int, count: int) -> np.ndarray:
    data, done = np.empty(count, np.uint8), 0
    while done < count:
        if hasattr(os, "preadv"):  # It leaves the position alone, which forked processes share.
            step = os.preadv(file.fileno(), [data[done:].data], offset + done)
        else:
            with _SEEKING, open(file.fileno(), "rb", buffering=0, closefd=False) as raw:
                raw.seek(offset + done)
                step = raw.readinto(data[done:].data)
        if not step:
            raise EOFError("it has been cut short.")
        done += step
    return data
