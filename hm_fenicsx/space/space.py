"""The one interface through which everything above reaches a grid or a mesh.

An *image* is nodal values as users see them: [y, x] on a rectangle, and [node] on any other shape.
"""

from abc import abstractmethod
from collections.abc import Callable, Collection
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from scipy import sparse

from ..geometry.domains import Domain, Shape
from ..geometry.triangulation import Triangulation, components
from .dofs import Dofs
from .numbering import Numbering
from .wall_measure import WallMeasure

# product(a, b, scale, into) adds `scale` times a quadratic form's load, for the values a and b.
Product = Callable[[np.ndarray, np.ndarray, float, np.ndarray], None]


class Matrix(Protocol):
    """An assembled scalar form, from values to loads."""

    def add_product(self, values: np.ndarray, scale: float, into: np.ndarray) -> None: ...

    def diagonal(self) -> np.ndarray: ...


class Space(Numbering):
    """Continuous Lagrange elements on a domain. `shape` is that of a whole image."""

    triangulation: Triangulation | None = None
    is_curved = False
    spacing: float  # Between nodes, where they are farthest apart, roughly.
    walls: dict[str, np.ndarray]  # By name, the positions [edge, node] along each, ends first.
    zonal_splines: sparse.csr_matrix | None = None  # [position, spline], on curved flux surfaces.

    def __init__(
        self,
        domain: Domain | Shape,
        degree: int,
        comm: MPI.Comm,
        shape: tuple[int, ...],
        starts: np.ndarray,
    ) -> None:
        super().__init__(degree, comm, starts)
        self.domain, self.shape = domain, shape
        self.assembled: dict[tuple, Matrix] = {}  # Of forms with no data, which equations share.

    @cached_property
    def scalar(self) -> Dofs:
        """One field."""
        return self.own(Dofs(self))

    @cached_property
    def ds(self) -> WallMeasure:
        return WallMeasure(self, self.scalar.free_space, self.walls)

    @property
    def numbers(self) -> np.ndarray:
        """What a checkpoint's fingerprints weigh this rank's nodes by."""
        return self.positions

    @abstractmethod
    def points(self, *, whole: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The images of x and y: this rank's part, or the whole."""

    @abstractmethod
    def finer_points(self) -> tuple[np.ndarray, np.ndarray]:
        """Points on this rank's part of the closed domain, and not only nodes."""

    @abstractmethod
    def positions_of(self, nodes: np.ndarray) -> np.ndarray:
        """Of nodes that are counted as in a flattened image."""

    @abstractmethod
    def matrix(self, assembled: PETSc.Mat, *, is_uniform: bool) -> Matrix:
        """Takes over a matrix between positions. `is_uniform` says that its form is."""

    @abstractmethod
    def product(self, weights: np.ndarray) -> Product | None:
        """A compiled kernel for the form with these weights of jets, if this space can have one."""

    @abstractmethod
    def crossing_rate(self, stream: np.ndarray) -> float:
        """The Courant number of a unit step in the flow of this stream function."""

    def zonal_basis(self) -> sparse.csr_matrix:
        """[this rank's node, function]: a basis of the functions of the flux surfaces."""
        if self.zonal_splines is not None:
            return self.zonal_splines[self.positions]
        columns = self.shape[-1]
        return sparse.identity(columns, format="csr")[self.positions % columns]

    def wall_pieces(self) -> list[frozenset[str]]:
        """The names on each connected piece of the boundary."""
        if not self.walls:
            return []
        ends = np.concatenate([edges[:, :2] for edges in self.walls.values()])
        piece = components(ends[:, 0], ends[:, 1], self.count)
        return [
            frozenset(name for name, edges in self.walls.items() if label in piece[edges[:, 0]])
            for label in np.unique(piece[ends])
        ]

    def on_walls(self, names: Collection[str], positions: np.ndarray | None = None) -> np.ndarray:
        """Whether each of these nodes, or of this rank's, lies on any of those walls."""
        nodes = [node for name in names for node in self.walls[name].ravel()]
        return np.isin(self.positions if positions is None else positions, nodes)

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

    def scatter(self, image: Any) -> np.ndarray:
        """This rank's values of rank 0's image. What the others pass is ignored."""
        values = np.empty(self.size)
        whole = None if self.comm.rank else (self.from_image(image), np.diff(self.starts))
        self.comm.Scatterv(whole, values)
        return values
