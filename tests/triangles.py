"""Measuring a Triangulation with Basix, which knows nothing of how it was made."""

import basix
import numpy as np


def quadrature(mesh):
    """The basis [point, node], and each cell's points and signed weights [cell, point]."""
    triangle = basix.CellType.triangle
    element = basix.create_element(
        basix.ElementFamily.P, triangle, mesh.degree, basix.LagrangeVariant.equispaced
    )
    points, weights = basix.make_quadrature(triangle, 10)
    basis, along_x, along_y = element.tabulate(1, points)[..., 0]
    nodes = mesh.points[mesh.cells]
    relative = nodes - nodes[:, :1]
    jacobians = np.linalg.det(np.stack([along_x @ relative, along_y @ relative], axis=-1))
    return basis, basis @ nodes, jacobians * weights


def checked_area(mesh):
    """The area, after checking what every Triangulation promises."""
    weights = quadrature(mesh)[2]
    assert (weights > 0).all()
    assert mesh.cells.dtype == np.int64
    assert np.array_equal(np.unique(mesh.cells), np.arange(len(mesh.points)))
    assert len(np.unique(mesh.points, axis=0)) == len(mesh.points)
    pieces = mesh.linear_triangles()
    assert len(pieces) == len(mesh.cells) * mesh.degree**2
    assert (np.linalg.det(np.diff(mesh.points[pieces], axis=1)) > 0).all()
    sides = np.stack([np.roll(pieces, 1, axis=1), pieces], axis=-1).reshape(-1, 2)
    anticlockwise = set(map(tuple, sides))
    sides, sharers = np.unique(np.sort(sides), axis=0, return_counts=True)
    assert np.array_equal(np.unique(sides[sharers == 1]), np.flatnonzero(mesh.on_wall))
    for edges in mesh.walls.values():
        along = np.roll(edges[:, 1:], -1, axis=1)
        steps = np.stack([np.column_stack([edges[:, 0], along[:, :-1]]), along], axis=-1)
        assert set(map(tuple, steps.reshape(-1, 2))) <= anticlockwise
    return weights.sum()


def edge_lengths(mesh):
    corners = mesh.points[mesh.cells[:, :3]]
    return np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=-1)
