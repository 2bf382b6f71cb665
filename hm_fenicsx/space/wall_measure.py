"""UFL's measure on the walls, by name. Periodic edges are no part of it."""

from typing import Any

import numpy as np
import ufl

from ..errors import suggestion
from ..geometry.triangulation import EDGES
from ..stack import compat
from .numbering import Numbering


class WallMeasure(ufl.Measure):
    """`ds("inner")` is that wall's. `ds()`, and `ds` itself, are those of all the walls."""

    def __init__(self, numbering: Numbering, space: Any, walls: dict[str, np.ndarray]) -> None:
        self.names, tags = list(walls), _tags(numbering, space, walls) if walls else None
        every = tuple(range(len(walls))) or "everywhere"
        super().__init__("ds", space.mesh, every, subdomain_data=tags)

    def __call__(self, *names: str, **options: Any) -> ufl.Measure:
        for name in names:
            if name not in self.names:
                known = ", ".join(self.names) or "none"
                hint = suggestion(str(name), self.names).rstrip("?")
                raise ValueError(f"there is no wall {name!r}. The walls are: {known}.{hint}")
        chosen = tuple(sorted(set(map(self.names.index, names)))) or self.subdomain_id()
        plain = ufl.Measure("ds", self.ufl_domain(), chosen, subdomain_data=self.subdomain_data())
        return plain(**options) if options else plain

    def __rmul__(self, integrand: Any) -> ufl.Form:
        return integrand * self()


def _tags(numbering: Numbering, space: Any, walls: dict[str, np.ndarray]) -> Any:
    """Each of this rank's facets on a wall, with the wall's number."""
    facets = compat.cell_facets(space.mesh).ravel()
    dofs = compat.cell_dofs(space).reshape(len(facets) // 3, space.dofmap.dof_layout.num_dofs)

    def keys(ends: np.ndarray) -> np.ndarray:
        return (np.sort(ends.astype(np.int64)) @ [numbering.count, 1]).ravel()

    edges, numbers = keys(numbering.locate(space)[0][dofs[:, EDGES]]), np.full(len(facets), -1)
    for number, wall in enumerate(walls.values()):
        numbers[np.isin(edges, keys(wall[:, :2]))] = number
    tagged, first = np.unique(facets[numbers >= 0], return_index=True)
    return compat.facet_tags(space.mesh, tagged, numbers[numbers >= 0][first])
