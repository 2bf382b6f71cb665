"""How the nodes are numbered and shared out among the ranks.

The nodes are numbered by *position*, and each rank holds a contiguous range of positions. A
periodic copy has its original's position. *Values* are one rank's nodal values of one field, flat.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import ExitStack
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from scipy import sparse

T = TypeVar("T")


class Numbering(ABC):
    """Every rank makes the same calls. `starts` has each rank's first position, and the end."""

    def __init__(self, degree: int, comm: MPI.Comm, starts: np.ndarray) -> None:
        self.degree, self.comm, self.starts = degree, comm, starts
        self.first, self.count = int(starts[comm.rank]), int(starts[-1])
        self.size = int(starts[comm.rank + 1]) - self.first
        self._owned = ExitStack()

    @cached_property
    def mesh(self) -> Any:
        """The DOLFINx mesh."""
        return self._create_mesh()

    @property
    def positions(self) -> np.ndarray:
        return np.arange(self.first, self.first + self.size)

    @abstractmethod
    def _create_mesh(self) -> Any: ...

    @abstractmethod
    def locate(self, function_space: Any) -> tuple[np.ndarray, np.ndarray]:
        """The position of each local degree of freedom, and whether it is a periodic copy."""

    def total(self, *numbers: float) -> np.ndarray:
        """The sums over the ranks."""
        return self._reduce(numbers, MPI.SUM)

    def largest(self, *numbers: float) -> np.ndarray:
        """The maxima over the ranks."""
        return self._reduce(numbers, MPI.MAX)

    def own(self, petsc_object: T) -> T:
        """Destroy it with the space."""
        self.on_destroy(petsc_object.destroy)  # type: ignore[attr-defined]
        return petsc_object

    def on_destroy(self, release: Callable[[], object]) -> None:
        self._owned.callback(release)

    def destroy(self) -> None:
        self._owned.close()

    def _reduce(self, numbers: tuple[float, ...], operation: MPI.Op) -> np.ndarray:
        result = np.array(numbers, dtype=float)
        if self.comm.size > 1:
            self.comm.Allreduce(MPI.IN_PLACE, result, operation)
        return result


def shares(count: int, ranks: int) -> np.ndarray:
    """Where each rank's share of `count` items begins, and the end. Empty shares come last."""
    rank = np.arange(ranks + 1)
    return rank * (count // ranks) + np.minimum(rank, count % ranks)


def distributed(comm: MPI.Comm, rows: sparse.csr_matrix, columns: int) -> PETSc.Mat:
    """From this rank's rows, and its share of the columns."""
    csr = rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data
    return PETSc.Mat().createAIJ(((rows.shape[0], None), (columns, None)), csr=csr, comm=comm)
