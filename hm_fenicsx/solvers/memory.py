"""How much memory a case needs, and whether the machines have it."""

import math
import os
import resource
from contextlib import suppress
from pathlib import Path

from mpi4py import MPI

from ..case.settings import Case
from ..errors import InputError

_GB = 1e9
_LIBRARIES = 0.2 * _GB
_LARGEST_INDEX = 2**31 - 1


def needed(case: Case, direct: bool) -> float:
    """Bytes over all ranks, without the libraries. The factors are fits to measured peaks."""
    nodes = float(case.degree**2) * case.domain.cells[0] * case.domain.cells[1]
    stages, fields = (2 if case.scheme == "gauss4" else 1), (3 if case.hyperviscosity else 2)
    per_node = 900.0 + 150 * case.degree * stages * fields
    if direct:
        per_node += 115 * (stages * fields) ** 2 * math.log2(nodes + 1)
    return nodes * per_node


def fits(case: Case, comm: MPI.Comm, direct: bool) -> bool:
    return needed(case, direct) <= _available(comm)


def refuse_if_too_large(case: Case, comm: MPI.Comm, direct: bool) -> None:
    need, have = needed(case, direct), _available(comm)
    nx, ny = case.domain.cells
    grid = f"{nx:.10g}x{ny:.10g} cells of degree {case.degree}"
    if need > have:
        lighter = direct and needed(case, False) <= have
        raise InputError(
            f"{grid} need about {need / _GB:.3g} GB of memory, but {have / _GB:.3g} GB is "
            f"available. Use {'--linear-solver iterative, ' * lighter}fewer cells or more machines."
        )
    nodes = case.degree**2 * nx * ny
    if 6 * nodes > _LARGEST_INDEX or 17 * nodes > _LARGEST_INDEX * comm.size:
        raise InputError(f"{grid} overflow 32-bit indices. Use fewer cells or more ranks.")


def _available(comm: MPI.Comm) -> float:
    """Ranks get equal shares, so the one with the least memory sets the limit."""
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
