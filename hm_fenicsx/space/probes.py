"""A field's value at given points."""

from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..geometry.domains import Domain
from ..geometry.elements import GridElements, MeshElements
from .space import Space

# In cells. A straight cell along a curved wall leaves out a sliver of the shape.
_BEYOND_EDGE, _BEYOND_CURVE = 1e-6, 0.15


class Probes:
    def __init__(self, space: Space, points: Sequence[tuple[float, float]]) -> None:
        elements: GridElements | MeshElements
        if space.triangulation:
            elements, slack = MeshElements(space.triangulation), _BEYOND_CURVE
        else:
            assert isinstance(space.domain, Domain)
            elements, slack = GridElements(space.domain, space.degree), _BEYOND_EDGE
        self._parts = []
        found = elements.basis_at(np.array(points))
        for (x, y), nodes, weights, beyond in zip(points, *found, strict=True):
            if not beyond < slack:
                raise InputError(
                    f"The probe at ({x:g}, {y:g}) is outside {space.domain.describe()}."
                )
            nodes = space.positions_of(nodes)
            is_own = (space.first <= nodes) & (nodes < space.first + space.size)
            self._parts.append((nodes[is_own] - space.first, weights[is_own]))

    def shares(self, values: np.ndarray) -> list[float]:
        """This rank's part of the value at each point."""
        return [values[nodes] @ weights for nodes, weights in self._parts]
