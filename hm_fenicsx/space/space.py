"""The one interface through which everything above reaches a grid or a mesh.

The nodes are numbered by *position*, and each rank holds a contiguous range of positions. *Values*
are one rank's nodal values of one field, flat. An *image* is nodal values as users see them: [y, x]
on a rectangle, and [node] on any other shape.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import ExitStack
from functools import cached_property
from typing import Any, Protocol, TypeVar

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from ..geometry.domains import Domain, Shape
from ..geometry.triangulation import Triangulation
from ..physics.equation import Field
from .unknowns import Unknowns

T = TypeVar("T")
# product(a, b, scale, into) adds `scale` times a quadratic form's load, for the values a and b.
Product = Callable[[np.ndarray, np.ndarray, float, np.ndarray], None]


class Matrix(Protocol):
    """An assembled scalar form, from values to loads."""

    def add_product(self, values: np.ndarray, scale: float, into: np.ndarray) -> None: ...

    def diagonal(self) -> np.ndarray: ...


class Space(ABC):
    """Continuous Lagrange elements on a domain. Every rank makes the same calls."""

    triangulation: Triangulation | None = None
    is_curved = False
    spacing: float  # Between nodes, where they are farthest apart, roughly.

    def __init__(
        self,
        domain: Domain | Shape,
        degree: int,
        comm: MPI.Comm,
        shape: tuple[int, ...],
        starts: np.ndarray,
    ) -> None:
        self.domain, self.degree, self.comm = domain, degree, comm
        self.shape, self.starts = shape, starts
        self.first, self.count = int(starts[comm.rank]), int(starts[-1])
        self.size = int(starts[comm.rank + 1]) - self.first
        self._owned = ExitStack()

    @cached_property
    def mesh(self) -> Any:
        """The DOLFINx mesh."""
        return self._create_mesh()

    @cached_property
    def scalar(self) -> Unknowns:
        """One field, with no condition at the walls."""
        return self.own(Unknowns(self, [Field("scalar")]))

    @property
    def positions(self) -> np.ndarray:
        return np.arange(self.first, self.first + self.size)

    @property
    def numbers(self) -> np.ndarray:
        """What a checkpoint's fingerprints weigh this rank's nodes by."""
        return self.positions

    @abstractmethod
    def _create_mesh(self) -> Any: ...

    @abstractmethod
    def points(self, *, whole: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The images of x and y: this rank's part, or the whole."""

    @abstractmethod
    def finer_points(self) -> tuple[np.ndarray, np.ndarray]:
        """Points on this rank's part of the closed domain, and not only nodes."""

    @abstractmethod
    def locate(self, function_space: Any) -> tuple[np.ndarray, np.ndarray]:
        """The position of each local degree of freedom, and whether it is a periodic copy."""

    @abstractmethod
    def is_on_wall(self, positions: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def wall_indicator(self) -> Any:
        """In UFL, 1 on the walls and 0 on periodic edges. None if there are no walls."""

    @abstractmethod
    def matrix(self, assembled: PETSc.Mat, *, is_uniform: bool) -> Matrix:
        """Takes over a matrix between positions. `is_uniform` says that its form is."""

    @abstractmethod
    def product(self, weights: np.ndarray) -> Product | None:
        """A compiled kernel for the form with these weights of jets, if this space can have one."""

    @abstractmethod
    def crossing_rate(self, stream: np.ndarray) -> float:
        """The Courant number of a unit step in the flow of this stream function."""

    def representative(self, positions: np.ndarray, varies_along: str) -> np.ndarray:
        """The node whose value each node shares, in a field that varies only along those axes."""
        if varies_along == "x":
            return positions % self.shape[-1]
        return positions if varies_along else np.zeros_like(positions)

    def within(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """x and y of DOLFINx's points, where round-off may have put some just outside."""
        return points[:, 0], points[:, 1]

    def from_image(self, image: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(image, dtype=float).reshape(-1)

    def to_image(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(-1, *self.shape[1:])

    def gather(self, values: np.ndarray) -> np.ndarray:
        """The whole image on rank 0, an empty one elsewhere."""
        whole = np.empty(self.count if self.comm.rank == 0 else 0)
        self.comm.Gatherv(np.ascontiguousarray(values), (whole, np.diff(self.starts)))
        return self.to_image(whole)

    def scatter(self, image: np.ndarray | None) -> np.ndarray:
        """This rank's values of rank 0's image."""
        values = np.empty(self.size)
        whole = None if image is None else (self.from_image(image), np.diff(self.starts))
        self.comm.Scatterv(whole, values)
        return values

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
