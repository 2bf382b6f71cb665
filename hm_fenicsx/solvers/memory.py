"""How much memory a case needs, and whether the machines have it."""

import math

from mpi4py import MPI

from ..case.settings import Case
from ..errors import InputError
from ..stack.memory import available

_GB = 1e9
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
    return needed(case, direct) <= available(comm)


def refuse_if_too_large(case: Case, comm: MPI.Comm, direct: bool) -> None:
    need, have = needed(case, direct), available(comm)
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
