"""A field's value at given points."""

from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from .cells import local_cells
from .element import jets
from .space import Space

# In reference coordinates. A straight cell along a curved wall leaves out a sliver of the shape.
_BEYOND_EDGE, _BEYOND_CURVE = 1e-6, 0.15
_NEWTON_STEPS = 8


class Probes:
    """Cells are found by reference coordinates, which mean the same at any scale and offset."""

    def __init__(self, space: Space, points: Sequence[tuple[float, float]]) -> None:
        dofs, positions, coordinates = local_cells(space)
        self._parts = []
        for x, y in points:
            offer = (-np.inf, np.zeros(0, dtype=int), np.zeros(0))
            if len(dofs):
                cell, depth, weights = _find(
                    space.degree, coordinates - _wrapped(space, x, y), dofs
                )
                offer = (depth, positions[dofs[cell]], weights)
            depth, nodes, weights = max(space.comm.allgather(offer), key=lambda offer: offer[0])
            if not depth > -(_BEYOND_CURVE if space.triangulation else _BEYOND_EDGE):
                raise InputError(
                    f"The probe at ({x:g}, {y:g}) is outside {space.domain.describe()}."
                )
            is_own = (space.first <= nodes) & (nodes < space.first + space.size)
            self._parts.append((nodes[is_own] - space.first, weights[is_own]))

    def shares(self, values: np.ndarray) -> list[float]:
        """This rank's part of the value at each point."""
        return [values[nodes] @ weights for nodes, weights in self._parts]


def _wrapped(space: Space, *point: float) -> list[float]:
    return [
        value if axis in space.domain.walls else start + (value - start) % side
        for axis, value, start, side in zip("xy", point, *space.domain.bounds(), strict=True)
    ]


def _find(degree: int, offsets: np.ndarray, cells: np.ndarray) -> tuple[int, float, np.ndarray]:
    """The cell that holds the origin of `offsets`, how far inside that is, and the basis there."""
    corners = offsets[cells[:, :3]]
    edges = (corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
    reference = np.linalg.solve(edges, -corners[:, 0, :, None])[..., 0]
    cell = int(_depth(reference).argmax())
    point, nodes = reference[cell], offsets[cells[cell]]
    for _ in range(_NEWTON_STEPS if _depth(point) > -1 else 0):  # The cell may be curved.
        mapped = jets(degree, point[None])[:, 0] @ nodes
        point = point - np.linalg.solve(mapped[1:].T, mapped[0])
    return cell, float(_depth(point)), jets(degree, point[None])[0, 0]


def _depth(reference: np.ndarray) -> np.ndarray:
    return np.minimum(reference.min(axis=-1), 1 - reference.sum(axis=-1))
