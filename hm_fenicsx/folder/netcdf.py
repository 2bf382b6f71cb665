"""The header of a classic NetCDF file, which says where each variable's bytes are.

SciPy has a reader and a writer for this format, but both stop at 2 GiB a frame. Its reader also
maps the file into memory, so that a restart which shortens the file kills the reading process.
"""

import math
import struct
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

COUNT = struct.Struct(">i")  # Of the records, which are our frames.
COUNT_OFFSET = 4
LARGEST_VARIABLE = 2**32 - 4  # Bytes, in each record.
_DIMENSIONS, _VARIABLES, _ATTRIBUTES = 10, 11, 12
_TYPES = {
    code: np.dtype(f">{name}") for code, name in enumerate(("i1", "S1", "i2", "i4", "f4", "f8"), 1)
}
_CODES = {dtype: code for code, dtype in _TYPES.items()}


@dataclass(frozen=True)
class Variable:
    """`shape` leaves out the records. `begin` is where its bytes start, in the first of those."""

    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    attributes: dict[str, Any] = field(default_factory=dict)
    dtype: np.dtype = _TYPES[6]
    begin: int = 0

    @property
    def has_records(self) -> bool:
        return len(self.dimensions) > len(self.shape)

    @property
    def bytes(self) -> int:
        """Rounded up to four, as the format pads it."""
        return -(-math.prod(self.shape) * self.dtype.itemsize // 4) * 4


@dataclass(frozen=True)
class Header:
    attributes: dict[str, Any]
    variables: dict[str, Variable]
    records: int

    @property
    def record_bytes(self) -> int:
        return sum(variable.bytes for variable in self.variables.values() if variable.has_records)

    @property
    def end(self) -> int:
        """Where the last variable ends, in the last record."""
        later = (self.records - 1) * self.record_bytes
        return max(v.begin + v.bytes + later * v.has_records for v in self.variables.values())

    def encode(self) -> bytes:
        """With 64-bit offsets. The variables follow at once, in their order: records last."""
        begin, placed = len(self._encode()), {}
        for name, variable in self.variables.items():
            placed[name] = replace(variable, begin=begin)
            begin += variable.bytes
        return replace(self, variables=placed)._encode()

    def _encode(self) -> bytes:
        lengths: dict[str, int] = {}
        for each in reversed(self.variables.values()):  # Time first. Zero marks it as unlimited.
            lengths.update(zip(each.dimensions, (0,) * each.has_records + each.shape, strict=True))

        def variable(each: Variable) -> bytes:
            numbers = [list(lengths).index(name) for name in each.dimensions]
            place = struct.pack(">IIq", _CODES[each.dtype], each.bytes, each.begin)
            return _integers(len(numbers), *numbers) + _attributes(each.attributes) + place

        return (
            b"CDF\x02"
            + COUNT.pack(self.records)
            + _list(_DIMENSIONS, lengths, _integers)
            + _attributes(self.attributes)
            + _list(_VARIABLES, self.variables, variable)
        )


def _integers(*values: int) -> bytes:
    return struct.pack(f">{len(values)}I", *values)


def _counted(count: int, data: bytes) -> bytes:
    return _integers(count) + data + bytes(-len(data) % 4)


def _list(tag: int, items: Mapping[str, Any], encode: Callable[[Any], bytes]) -> bytes:
    entries = (_counted(len(name.encode()), name.encode()) + encode(items[name]) for name in items)
    return _integers(tag if items else 0, len(items)) + b"".join(entries)


def _attributes(attributes: Mapping[str, Any]) -> bytes:
    def attribute(value: Any) -> bytes:
        if isinstance(value, str):
            values = np.frombuffer(value.encode(), "S1")
        else:
            values = np.asarray(value, ">i4" if isinstance(value, int) else ">f8")
        return _integers(_CODES[values.dtype]) + _counted(values.size, values.tobytes())

    return _list(_ATTRIBUTES, attributes, attribute)


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        return HeaderReader(file).read()


class HeaderReader:
    """Reads from the start of `file`, and raises ValueError if that is not classic NetCDF."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._size = file, file.seek(0, 2)
        file.seek(0)

    def read(self) -> Header:
        offset_bytes = {b"CDF\x01": 4, b"CDF\x02": 8}.get(self._file.read(4))
        if not offset_bytes:
            raise ValueError("it is not a classic NetCDF file.")
        records, dimensions = self._integer(), list(self._list(self._integer).items())

        def variable() -> Variable:
            axes = [dimensions[self._integer()] for _ in range(self._integer())]
            attributes, dtype = self._list(self._attribute), self._type()
            self._integer()  # Its bytes, which follow from the rest.
            names, shape = tuple(name for name, _ in axes), tuple(size for _, size in axes if size)
            return Variable(names, shape, attributes, dtype, self._integer(offset_bytes))

        return Header(self._list(self._attribute), self._list(variable), records)

    def _take(self, count: int) -> bytes:
        if self._file.tell() + count > self._size:
            raise ValueError("its header is cut short.")
        return self._file.read(count + -count % 4)[:count]

    def _integer(self, size: int = 4) -> int:
        return int.from_bytes(self._take(size), "big")

    def _type(self) -> np.dtype:
        if (code := self._integer()) not in _TYPES:
            raise ValueError("its header is damaged.")
        return _TYPES[code]

    def _list(self, read: Callable[[], Any]) -> dict[str, Any]:
        self._integer()  # The tag.
        return {self._take(self._integer()).decode(): read() for _ in range(self._integer())}

    def _attribute(self) -> Any:
        dtype = self._type()
        data = self._take(self._integer() * dtype.itemsize)
        if dtype.kind == "S":
            return data.rstrip(b"\0").decode(errors="replace")
        values = np.frombuffer(data, dtype).astype(dtype.newbyteorder("="))
        return values[0] if values.size == 1 else values
