"""What fields.nc holds: a rectangle's grid, or a shape's mesh in the UGRID convention."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..geometry.domains import Domain, Shape
from ..geometry.elements import GridElements, MeshElements
from ..geometry.triangulation import Triangulation
from .netcdf import LARGEST_VARIABLE, Header, Variable

if TYPE_CHECKING:
    import xarray

_INTEGER = np.dtype(">i4")
_TOPOLOGY = {
    "cf_role": "mesh_topology",
    "topology_dimension": 2,
    "node_coordinates": "x y",
    "face_node_connectivity": "mesh_triangles",
    "face_dimension": "mesh_face",
}


def most_nodes(domain: Domain | Shape) -> int:
    """The most nodes that fields.nc can hold. A node has a double, and two triangles of a mesh."""
    return LARGEST_VARIABLE // (8 if isinstance(domain, Domain) else 2 * 3 * _INTEGER.itemsize)


@dataclass(frozen=True)
class Layout:
    """All that is known of fields.nc before its fields are."""

    domain: Domain | Triangulation
    degree: int
    equation: str
    format_version: int

    def geometry(self) -> dict[str, Any]:
        """The values of the variables that say where the nodes are."""
        if isinstance(self.domain, Domain):
            return dict(zip("xy", self.domain.axes(self.degree), strict=True))
        return {
            "x": self.domain.points[:, 0],
            "y": self.domain.points[:, 1],
            "mesh": 0,
            "mesh_triangles": self.domain.linear_triangles(),
            "mesh_cells": self.domain.cells,
            "mesh_on_wall": self.domain.on_wall,
        }

    def header(self, fields: Iterable[str]) -> Header:
        """That of a file with one frame of the named fields."""
        attributes: dict[str, Any] = {
            "title": "Hasegawa-Mima solution from hm_fenicsx",
            "format_version": self.format_version,
            "degree": self.degree,
        }
        if self.format_version > 1:
            attributes["equation"] = self.equation
        if isinstance(self.domain, Domain):
            attributes |= self._grid_attributes(self.domain)
            columns, rows = self.domain.node_counts(self.degree)
            variables = {"y": Variable(("y",), (rows,)), "x": Variable(("x",), (columns,))}
            nodal = Variable(("y", "x"), (rows, columns))
        else:
            attributes |= {"walls": "xy", "Conventions": "UGRID-1.0"}
            variables = _mesh_variables(self.domain)
            on_mesh = {"mesh": "mesh", "location": "node", "coordinates": "x y"}
            nodal = Variable(("node",), (len(self.domain.points),), on_mesh)

        def field(name: str, *time: str) -> Variable:
            described = {"long_name": self._long_name(name)} | nodal.attributes
            return Variable((*time, *nodal.dimensions), nodal.shape, described)

        variables["p"] = field("p")
        variables["time"] = Variable(("time",), (), {"axis": "T"})  # How ParaView knows it.
        return Header(attributes, variables | {name: field(name, "time") for name in fields}, 1)

    def _grid_attributes(self, domain: Domain) -> dict[str, Any]:
        if self.format_version > 1:
            return {"domain_size": domain.size} | ({"walls": domain.walls} if domain.walls else {})
        stencil = GridElements(domain, self.degree).energy_stencil()
        return {"domain_size": domain.size, "energy_stencil": stencil.ravel()}

    def _long_name(self, name: str) -> str:
        return {
            "p": "background, ln(n0/omega_ci)",
            "u": "potential",
            "w": f"{'u' if self.equation == 'hm' else 'n'} - laplacian(u)",
            "n": "density",
        }.get(name, name)


def _mesh_variables(mesh: Triangulation) -> dict[str, Variable]:
    nodes = (len(mesh.points),)
    return {
        "mesh": Variable((), (), _TOPOLOGY, _INTEGER),
        "x": Variable(("node",), nodes, {"standard_name": "projection_x_coordinate"}),
        "y": Variable(("node",), nodes, {"standard_name": "projection_y_coordinate"}),
        "mesh_triangles": Variable(
            ("mesh_face", "mesh_corner"),
            (len(mesh.cells) * mesh.degree**2, 3),
            {"cf_role": "face_node_connectivity", "start_index": 0},
            _INTEGER,
        ),
        "mesh_cells": Variable(
            ("mesh_cell", "mesh_cell_node"),
            mesh.cells.shape,
            {"long_name": "nodes of each Lagrange triangle, in Basix's order"},
            _INTEGER,
        ),
        "mesh_on_wall": Variable(("node",), nodes, {"long_name": "1 at a wall"}, np.dtype("i1")),
    }


def read_triangulation(fields: xarray.Dataset) -> Triangulation:
    """Exactly the one that was written."""
    return Triangulation(
        degree=int(fields.attrs["degree"]),
        points=np.column_stack([fields.x.values, fields.y.values]),
        cells=fields.mesh_cells.values.astype(np.int64),
        on_wall=fields.mesh_on_wall.values.astype(bool),
    )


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
