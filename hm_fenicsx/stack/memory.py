"""How much memory the machines have, and giving back what old meshes hold."""

import ctypes
import gc
import os
import resource
from contextlib import suppress
from itertools import count
from pathlib import Path

from mpi4py import MPI

_LIBRARIES = 0.2e9  # Bytes that a rank holds before it has a case.
_MESHES_PER_COLLECTION = 20
_meshes = count(1)


def make_room_for_a_mesh() -> None:
    """A mesh holds about five communicators until Python's cycle collector frees it, which may take
    hundreds of simulations. MPICH has 2,048 in all."""
    if next(_meshes) % _MESHES_PER_COLLECTION == 0:
        gc.collect()


def available(comm: MPI.Comm) -> float:
    """Bytes over all ranks. They get equal shares, so the one with the least sets the limit."""
    machine = comm.Split_type(MPI.COMM_TYPE_SHARED)
    share = _machine_memory() / machine.size
    machine.Free()
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit != resource.RLIM_INFINITY:
        share = min(share, limit)
    return max(0.0, comm.allreduce(share, MPI.MIN) - _LIBRARIES) * comm.size


def _machine_memory() -> float:
    """Physical memory, or the limit of the container or Slurm job if that is lower."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controller, name = line.split(":", 2)
            file = "memory.limit_in_bytes" if controller == "memory" else "memory.max"
            group = Path(name.lstrip("/"))
            for level in (group, *group.parents):
                with suppress(OSError, ValueError):
                    limits.append(int(Path("/sys/fs/cgroup", controller, level, file).read_text()))
    return min(limits)


def return_freed() -> None:
    """glibc keeps what setting up has freed, in pieces too small for factors to use."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
