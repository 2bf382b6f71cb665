"""What fields.nc holds: a rectangle's grid, or a shape's mesh in the UGRID convention."""

from __future__ import annotations

import json
from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..geometry.domains import Domain, Shape
from ..geometry.elements import GridElements, MeshElements
from ..geometry.triangulation import Triangulation
from . import FORMAT_VERSION
from .netcdf import LARGEST_VARIABLE, Header, Variable

if TYPE_CHECKING:
    import xarray

_TOPOLOGY: dict[str, Any] = {
    "cf_role": "mesh_topology",
    "topology_dimension": 2,
    "node_coordinates": "x y",
    "face_node_connectivity": "mesh_triangles",
    "face_dimension": "mesh_face",
}


def most_nodes(domain: Domain | Shape) -> int:
    """The most nodes that fields.nc can hold. A node has a double, and two triangles of a mesh."""
    return LARGEST_VARIABLE // (8 if isinstance(domain, Domain) else 2 * 3 * 4)


@dataclass(frozen=True)
class Layout:
    """All that is known of fields.nc before its fields are."""

    domain: Domain | Triangulation
    degree: int
    equation: str
    surfaces: np.ndarray | None = None  # Nodal values of a field whose contours are flux surfaces.

    def steady_values(self) -> dict[str, Any]:
        """Those of the variables that have no frames, but for p."""
        if isinstance(self.domain, Domain):
            values = dict(zip("xy", self.domain.axes(self.degree), strict=True))
        else:
            values = {name: each for name, (each, _) in _mesh_variables(self.domain).items()}
        return values | {"surfaces": self.surfaces}

    def header(self, fields: Collection[str]) -> Header:
        """That of a file with one frame of the named fields."""
        attributes: dict[str, Any] = {
            "title": "Hasegawa-Mima solution from hm_fenicsx",
            "format_version": FORMAT_VERSION,
            "degree": self.degree,
            "equation": self.equation,
        }
        if isinstance(self.domain, Domain):
            attributes |= self._grid_attributes(self.domain)
            columns, rows = self.domain.node_counts(self.degree)
            variables = {"y": Variable(("y",), (rows,)), "x": Variable(("x",), (columns,))}
            nodal = Variable(("y", "x"), (rows, columns))
        else:
            attributes |= {"walls": "xy", "Conventions": "UGRID-1.0"}
            attributes["wall_names"] = json.dumps(list(self.domain.walls))
            variables = {name: each for name, (_, each) in _mesh_variables(self.domain).items()}
            on_mesh = {"mesh": "mesh", "location": "node", "coordinates": "x y"}
            nodal = Variable(("node",), (len(self.domain.points),), on_mesh)

        def field(name: str, *time: str) -> Variable:
            described = {"long_name": self._long_name(name)} | nodal.attributes
            return Variable((*time, *nodal.dimensions), nodal.shape, described)

        variables["p"] = field("p")
        if self.surfaces is not None and "surfaces" not in fields:  # A tracer may have that name.
            variables["surfaces"] = field("surfaces")
        variables["time"] = Variable(("time",), (), {"axis": "T"})  # How ParaView knows it.
        return Header(attributes, variables | {name: field(name, "time") for name in fields}, 1)

    def _grid_attributes(self, domain: Domain) -> dict[str, Any]:
        if domain.walls:
            names = json.dumps(domain.wall_names)
            return {"domain_size": domain.size, "walls": domain.walls, "wall_names": names}
        stencil = GridElements(domain, self.degree).energy_stencil()
        return {"domain_size": domain.size, "energy_stencil": stencil.ravel()}

    def _long_name(self, name: str) -> str:
        return {
            "p": "background, ln(n0/omega_ci)",
            "u": "potential",
            "w": {"hm": "u ", "ns": ""}.get(self.equation, "n ") + "- laplacian(u)",
            "n": "density",
        }.get(name, name)


def _mesh_variables(mesh: Triangulation) -> dict[str, tuple[Any, Variable]]:
    """Each with its values."""

    def variable(
        values: Any, dimensions: str, dtype: str, **attributes: Any
    ) -> tuple[Any, Variable]:
        return values, Variable(
            (*dimensions.split(),), np.shape(values), attributes, np.dtype(dtype)
        )

    x, y = mesh.points.T
    found = {
        "mesh": variable(0, "", ">i4", **_TOPOLOGY),
        "x": variable(x, "node", ">f8", standard_name="projection_x_coordinate"),
        "y": variable(y, "node", ">f8", standard_name="projection_y_coordinate"),
        "mesh_triangles": variable(
            mesh.linear_triangles(),
            "mesh_face mesh_corner",
            ">i4",
            cf_role="face_node_connectivity",
            start_index=0,
        ),
        "mesh_cells": variable(
            mesh.cells,
            "mesh_cell mesh_cell_node",
            ">i4",
            long_name="nodes of each Lagrange triangle, in Basix's order",
        ),
        "mesh_on_wall": variable(mesh.on_wall, "node", "i1", long_name="1 at a wall"),
        "mesh_masters": variable(mesh.masters, "node", ">i4", long_name="the node it is tied to"),
    }
    if edges := list(mesh.walls.values()):  # The format has no empty dimensions.
        numbers = np.repeat(range(len(edges)), [len(each) for each in edges])
        found["mesh_wall_edges"] = variable(
            np.vstack(edges), "mesh_wall_edge mesh_edge_node", ">i4"
        )
        found["mesh_wall_numbers"] = variable(numbers, "mesh_wall_edge", ">i4")
    return found


def read_triangulation(fields: xarray.Dataset) -> Triangulation:
    """Exactly the one that was written. Before format 3 it has one wall all round."""

    def integers(name: str) -> np.ndarray:
        return fields[f"mesh_{name}"].values.astype(np.int64)

    degree, points = int(fields.attrs["degree"]), np.column_stack([fields.x, fields.y])
    if "wall_names" not in fields.attrs:
        return Triangulation.walled(degree, points, integers("cells"))
    names = enumerate(json.loads(fields.attrs["wall_names"]))
    walls = {name: integers("wall_edges")[integers("wall_numbers") == i] for i, name in names}
    return Triangulation(degree, points, integers("cells"), walls, integers("masters"))


def read_elements(fields: xarray.Dataset) -> GridElements | MeshElements:
    """The finite elements that the saved values belong to."""
    if "node" in fields.dims:
        return MeshElements(read_triangulation(fields))
    degree, walls = int(fields.attrs["degree"]), fields.attrs.get("walls", "")
    columns, rows = ((fields.sizes[axis] - (axis in walls)) // degree for axis in "xy")
    size, origin = fields.attrs["domain_size"], (float(fields.x[0]), float(fields.y[0]))
    return GridElements(
        Domain(size=size, cells=(columns, rows), origin=origin, walls=walls), degree
    )
