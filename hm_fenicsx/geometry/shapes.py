"""What every domain but the rectangle has in common, and the shapes that come as a mesh."""

import os
from abc import ABC, abstractmethod
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from .. import validation as check
from ..errors import InputError
from .outline import Outline
from .triangulation import WALL, Bounds, Triangulation

# The reader loads on first use: it imports much of SciPy, which a case file should not wait for.
if TYPE_CHECKING:
    from .mesh_file import FileMesh

# The folder of the case file that is being loaded.
case_folder: ContextVar[Path | None] = ContextVar("case_folder", default=None)


class Shape(ABC):
    """A domain that is meshed with triangles."""

    walls: ClassVar[str] = "xy"  # As in a Domain: it has no axis to take means or transforms along.

    @property
    def wall_names(self) -> tuple[str, ...]:
        """The names of its walls, as its triangulation has them."""
        return (WALL,)

    def named(self, mesh: Triangulation) -> Triangulation:
        """A mesh of this shape that was stored with one wall all round, with its walls' names."""
        return mesh

    def triangulate(self, degree: int) -> Triangulation:
        """The mesh with cells of that degree, the same at every call."""
        mesh = self._triangulate(check.degree("degree", degree))
        if mesh.on_wall.all():
            raise InputError(
                f"Every node of {self.describe()} is on the wall, where u = 0, so there is nothing "
                "to solve for. Make the cells smaller."
            )
        return mesh

    @abstractmethod
    def _triangulate(self, degree: int) -> Triangulation: ...

    @abstractmethod
    def estimated_nodes(self, degree: int) -> float:
        """About how many nodes `triangulate` would give, without meshing."""

    @abstractmethod
    def _geometry(self) -> Outline | Triangulation: ...

    def bounds(self) -> Bounds:
        """The origin and the size of the bounding box."""
        return self._geometry().bounds()

    def area(self) -> float:
        """The area inside the walls."""
        return self._geometry().area()

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """What a restart compares, fit for JSON."""

    @abstractmethod
    def describe(self) -> str:
        """A few words for a log or a message."""


@dataclass(frozen=True)
class MeshFile(Shape):
    """The triangles of a gmsh .msh file. Its physical curves name the walls, and the sides that
    $Periodic ties together are periodic.

    A relative `path` starts from the working folder, or else from the case file's.
    """

    path: Path

    def __post_init__(self) -> None:
        if not isinstance(self.path, str | bytes | os.PathLike) or not self.path:
            raise InputError(f"MeshFile needs the path of a .msh file, not {self.path!r}.")
        path = Path(os.path.expanduser(os.fsdecode(self.path)))
        if not os.path.exists(path) and (folder := case_folder.get()):
            path = folder / path
        object.__setattr__(self, "path", path.absolute())

    def _mesh(self) -> "FileMesh":
        from .mesh_file import load

        return load(self.path)

    @property
    def wall_names(self) -> tuple[str, ...]:
        return tuple(self._mesh().straight.walls)

    def named(self, mesh: Triangulation) -> Triangulation:
        with suppress(InputError):  # The file need not be there.
            own = self._triangulate(mesh.degree)
            twins = mesh.twins(own)
            return mesh.divided({name: twins[edges[:, :2]] for name, edges in own.walls.items()})
        return mesh

    def _triangulate(self, degree: int) -> Triangulation:
        return self._mesh().triangulate(degree)

    def estimated_nodes(self, degree: int) -> float:
        return self._mesh().straight.estimated_nodes(degree)

    def _geometry(self) -> Triangulation:
        return self._mesh().straight

    def settings(self) -> dict[str, Any]:
        return {"shape": "MeshFile", "mesh_file": self.path.name}

    def describe(self) -> str:
        return f"the mesh in {self.path.name}"


@dataclass(frozen=True, eq=False)
class StoredMesh(Shape):
    """A shape with the mesh that a run folder holds, so that it needs neither gmsh nor a file."""

    triangulation: Triangulation
    original: Shape

    @property
    def wall_names(self) -> tuple[str, ...]:
        return tuple(self.triangulation.walls)

    def _triangulate(self, degree: int) -> Triangulation:
        if degree != self.triangulation.degree:
            raise InputError(
                f"The stored mesh has degree {self.triangulation.degree}, not {degree}."
            )
        return self.triangulation

    def estimated_nodes(self, degree: int) -> float:
        return self.triangulation.estimated_nodes(degree)

    def _geometry(self) -> Outline | Triangulation:
        original = self.original
        return self.triangulation if isinstance(original, MeshFile) else original._geometry()

    def settings(self) -> dict[str, Any]:
        return self.original.settings()

    def describe(self) -> str:
        return self.original.describe()
