"""A mesh for an outline. The walls' nodes are placed here, and gmsh fills the inside."""

import numpy as np
from scipy.spatial import Delaunay

from ..errors import InputError
from . import lagrange
from .gmsh_process import run_gmsh
from .outline import TOUCHING, Outline, loop_ends, meeting_segments
from .spacing import CellSize
from .triangulation import EDGES, Triangulation, anticlockwise, lengths, on_boundary, signed_areas

_MOST_VERTICES = 1e8
_LEAST_JACOBIAN = 0.3
_ATTEMPTS = 12


def triangulate(size: CellSize, degree: int) -> Triangulation:
    """Edges of the wall are halved until none crosses another, or curves far into its cell."""
    if (count := size.estimated_nodes(1)) > _MOST_VERTICES:
        raise InputError(
            f"This spacing asks for about {count:.2g} vertices, and the limit is "
            f"{_MOST_VERTICES:g}. Give a larger spacing."
        )
    outline = size.outline
    parameters = size.graded(size.wall_vertices()).wall_vertices()
    for _ in range(_ATTEMPTS):
        counts = [len(t) - 1 for t in parameters]
        wall_edges, ends = _wall_edges(outline, parameters, degree), loop_ends(counts)
        on_walls = wall_edges[:, 0]
        faulty = meeting_segments(on_walls, ends, TOUCHING / 10).ravel()
        if not len(faulty):
            vertices, triangles = _fill(size.graded(parameters), on_walls, counts)
            nodes, faulty = _curved(vertices, triangles, wall_edges, ends)
            if not len(faulty):
                walls = dict(
                    zip(outline.wall_names, np.split(ends, np.cumsum(counts)[:-1]), strict=True)
                )
                return lagrange.numbered(triangles, outline.placed(nodes), degree, walls)
        is_faulty = np.split(np.isin(np.arange(len(ends)), faulty), np.cumsum(counts)[:-1])
        parameters = [
            np.sort(np.append(t, (t[:-1] + t[1:])[halve] / 2))
            for t, halve in zip(parameters, is_faulty, strict=True)
        ]
    x, y = outline.placed(on_walls[faulty[0]])
    raise InputError(
        f"The wall is too sharp or too narrow near ({x:g}, {y:g}) to be meshed. Widen it there, "
        "or give a smaller spacing."
    )


def _wall_edges(outline: Outline, parameters: list[np.ndarray], degree: int) -> np.ndarray:
    """The points [edge, node, x or y] on the walls, with both ends of each edge."""
    shares = np.linspace(0, 1, degree + 1)
    walls = zip(outline.walls, parameters, strict=True)
    return np.concatenate(
        [wall.at(t[:-1, None] + np.diff(t)[:, None] * shares) for wall, t in walls]
    )


def _fill(size: CellSize, on_walls: np.ndarray, counts: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """The vertices, of which the walls' come first, and anticlockwise triangles."""
    ends = loop_ends(counts)
    rounded = on_walls.round(11) + 0.0  # gmsh's choices between equals turn on the last digits.
    background: np.ndarray = np.empty((0, 4, 3))
    largest = size.at(on_walls).max()
    if not size.is_uniform:
        # gmsh interpolates the sizes on a mesh of samples, and never calls the user's function.
        centres, _, sizes = size.squares()
        edges = lengths(rounded[ends[:, 1]] - rounded)
        edges[ends[:, 1]] = (edges + edges[ends[:, 1]]) / 2
        points, sizes = np.vstack([rounded, centres.round(11)]), np.append(edges, sizes)
        samples = Delaunay(points).simplices
        samples = samples[np.abs(signed_areas(points[samples])) > TOUCHING**2]
        x, y = points.T
        background = np.stack([x[samples], y[samples], 0.0 * samples, sizes[samples]], axis=1)
        largest = sizes.max()
    found = run_gmsh(
        "fill",
        "The domain could not be meshed.",
        walls=rounded,
        ends=ends,
        counts=counts,
        background=background,
        largest=largest,
    )
    vertices = np.vstack([on_walls, found["inside"]])
    triangles = anticlockwise(vertices, found["triangles"])
    if on_boundary(triangles).sum() != len(ends) or len(np.unique(triangles)) != len(vertices):
        raise InputError("gmsh left gaps in the domain's mesh. Try another spacing.")
    return vertices, triangles


def _curved(
    vertices: np.ndarray, triangles: np.ndarray, wall_edges: np.ndarray, ends: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The nodes of cells that follow the walls, and the walls' edges that distort their cells."""
    degree = wall_edges.shape[1] - 1
    first, second = np.moveaxis(triangles[:, EDGES], -1, 0)
    in_edges = lagrange.resampled(vertices[triangles[:, EDGES]], degree)
    following = np.full(len(vertices), -1)
    following[ends[:, 0]] = ends[:, 1]
    is_with, is_against = following[first] == second, following[second] == first
    in_edges[is_with] = wall_edges[first[is_with], 1:-1]
    in_edges[is_against] = wall_edges[second[is_against], 1:-1][:, ::-1]
    nodes = lagrange.cell_nodes(vertices[triangles], in_edges)
    cells, edges = np.nonzero(is_with | is_against)
    is_distorted = ~(lagrange.least_jacobians(nodes[cells], degree) > _LEAST_JACOBIAN)
    starts = np.where(is_with[cells, edges], first[cells, edges], second[cells, edges])
    return nodes, starts[is_distorted]
