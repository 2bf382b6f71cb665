"""Where the plasma is: a rectangle with its grid, or a shape that gets a mesh of triangles."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import validation as check
from ..errors import InputError
from .outlined import Annulus, Disc, Polygon
from .shapes import MeshFile, Shape, StoredMesh
from .triangulation import Bounds

__all__ = ["Annulus", "Disc", "Domain", "MeshFile", "Polygon", "Shape", "StoredMesh"]


@dataclass(frozen=True, kw_only=True)
class Domain(check.Settings):
    """A rectangle. `size`, `cells` and `origin` are each (x, y), or one number for both.

    It is periodic, except in the directions that `walls` names: "x" or "y" makes a channel with a
    wall at both ends of that direction, and "xy" a box.
    """

    size: tuple[float, float]
    cells: tuple[int, int]
    origin: tuple[float, float] = (0.0, 0.0)
    walls: str = ""

    def __post_init__(self) -> None:
        self._clean("size", check.pair, check.positive)
        self._clean("cells", check.pair, check.count)
        self._clean("origin", check.pair, check.number)
        self._clean("walls", _directions)
        for start, side, cells in zip(self.origin, self.size, self.cells, strict=True):
            if abs(start) > 1e9 * side / cells:
                raise InputError(
                    f"origin {start:g} is more than 1e9 cells from zero, where round-off "
                    "distorts the cells. Shift the origin towards zero."
                )

    @property
    def wall_names(self) -> tuple[str, ...]:
        """Those of left, right, bottom and top that it has."""
        return ("left", "right") * ("x" in self.walls) + ("bottom", "top") * ("y" in self.walls)

    def estimated_nodes(self, degree: int) -> float:
        """The number of nodes, which on a rectangle is exact."""
        across, along = self.node_counts(degree)
        return float(across) * float(along)

    def node_counts(self, degree: int) -> tuple[int, int]:
        """The lengths of `axes`, without making them."""
        across, along = (degree * cells for cells in self.cells)
        return across + ("x" in self.walls), along + ("y" in self.walls)

    def axes(self, degree: int) -> tuple[np.ndarray, np.ndarray]:
        """The x and the y of the nodes. A high edge is among them only if it is a wall."""
        x, y = (
            self.origin[axis] + self.size[axis] * np.arange(nodes) / (degree * self.cells[axis])
            for axis, nodes in enumerate(self.node_counts(degree))
        )
        return x, y

    def bounds(self) -> Bounds:
        """The origin and the size."""
        return self.origin, self.size

    def area(self) -> float:
        """The area of the rectangle."""
        return self.size[0] * self.size[1]

    def settings(self) -> dict[str, Any]:
        """What a restart compares, fit for JSON."""
        plain = {name: list(getattr(self, name)) for name in ("size", "cells", "origin")}
        return plain | ({"walls": self.walls} if self.walls else {})

    def describe(self) -> str:
        """A few words for a log or a message."""
        kinds = {"": "periodic rectangle", "xy": "box"}
        kind = kinds.get(self.walls, f"channel with walls in {self.walls}")
        return f"a {kind}, {self.cells[0]} × {self.cells[1]} cells"


def _directions(name: str, value: Any) -> str:
    parts = value if isinstance(value, list | tuple | set) else [] if value is None else [value]
    letters = set("".join(map(str, parts)).lower()) - set(", ")
    if not letters <= set("xy"):
        raise InputError(f'{name} must be "x", "y", "xy", or "" for none, not {value!r}.')
    return "".join(sorted(letters))
