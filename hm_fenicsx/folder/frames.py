"""fields.nc: classic NetCDF with 64-bit offsets, grown a frame at a time.

SciPy writes the header. Its writer cannot append without rewriting the file, and no NetCDF
library can drop the frames after a checkpoint, so frames are appended here. The format makes that
safe: a frame is one record of big-endian doubles at the end of the file, and readers trust only
the record count in the header, which is raised after the record is whole.
"""

import os
import struct
from pathlib import Path

import numpy as np
from scipy.io import netcdf_file

from ..case.settings import Domain
from . import FORMAT_VERSION
from .atomic import append, replacing

_COUNT = struct.Struct(">i")
_COUNT_OFFSET = 4
_DOUBLE = np.dtype(">f8")


def create(
    path: Path,
    domain: Domain,
    degree: int,
    *,
    u: np.ndarray,
    w: np.ndarray,
    p: np.ndarray,
    energy_stencil: np.ndarray,
) -> None:
    """Write the file with its frame at time zero. The arrays are nodal values, [y, x]."""
    with replacing(path) as draft, netcdf_file(draft, "w", version=2) as file:
        file.title = "Hasegawa-Mima solution from hm_fenicsx"
        file.format_version = np.int32(FORMAT_VERSION)
        file.domain_size = np.array(domain.size)
        file.degree = np.int32(degree)
        file.energy_stencil = energy_stencil.ravel()
        file.createDimension("time", None)
        for name, axis in (("y", 1), ("x", 0)):
            nodes = degree * domain.cells[axis]
            file.createDimension(name, nodes)
            coordinate = file.createVariable(name, "d", (name,))
            coordinate[:] = domain.origin[axis] + domain.size[axis] * np.arange(nodes) / nodes
        file.createVariable("p", "d", ("y", "x"))[:] = p
        file.createVariable("time", "d", ("time",))[0] = 0.0
        file.createVariable("u", "d", ("time", "y", "x"))[0] = u
        file.createVariable("w", "d", ("time", "y", "x"))[0] = w
        file.variables["time"].axis = "T"  # How ParaView tells time from space.
        file.variables["p"].long_name = "background, ln(n0/omega_ci)"
        file.variables["u"].long_name = "potential"
        file.variables["w"].long_name = "u - laplacian(u)"


def count_frames(path: Path) -> int:
    with path.open("rb") as file:
        header = file.read(_COUNT_OFFSET + _COUNT.size).ljust(_COUNT_OFFSET + _COUNT.size, b"\0")
    return int(_COUNT.unpack_from(header, _COUNT_OFFSET)[0])


def frame_before(path: Path, end: int, nodes: int) -> tuple[float, int]:
    """The time and the end, in bytes, of the frame before the one that ends at `end`."""
    size = (1 + 2 * nodes) * _DOUBLE.itemsize
    return float(np.fromfile(path, _DOUBLE, count=1, offset=end - 2 * size)[0]), end - size


class FrameWriter:
    """Appends to an existing file after its first `count` frames, dropping any later ones.

    `end` is where those frames end, in bytes.
    """

    def __init__(self, path: Path, count: int, end: int) -> None:
        self.end = end
        self._descriptor = os.open(path, os.O_RDWR)
        self._set_count(count)
        os.ftruncate(self._descriptor, end)

    def append(self, time: float, u: np.ndarray, w: np.ndarray) -> None:
        record = np.concatenate([[time], u.ravel(), w.ravel()], dtype=_DOUBLE)
        self.end = append(self._descriptor, self.end, record.tobytes())
        self._set_count(self.count + 1)

    def sync(self) -> None:
        os.fsync(self._descriptor)

    def close(self) -> None:
        os.close(self._descriptor)

    def _set_count(self, count: int) -> None:
        os.pwrite(self._descriptor, _COUNT.pack(count), _COUNT_OFFSET)
        self.count = count
