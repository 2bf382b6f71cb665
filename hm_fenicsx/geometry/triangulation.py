"""A mesh of Lagrange triangles as plain arrays: the nodes of a solution on a shape."""

import math
from dataclasses import dataclass

import numpy as np

Bounds = tuple[tuple[float, float], tuple[float, float]]

# Basix's edges: the one at position i lies opposite vertex i.
EDGES = np.array([(1, 2), (0, 2), (0, 1)])


@dataclass(frozen=True, eq=False)
class Triangulation:
    """`points` (N, 2) are the equispaced nodes of `degree`, and `on_wall` (N,) marks the walls'.

    Each row of `cells` is an anticlockwise triangle, with its nodes in Basix's order: the vertices,
    the nodes inside the edges 1→2, 0→2 and 0→1, and then the interior.
    """

    degree: int
    points: np.ndarray
    cells: np.ndarray
    on_wall: np.ndarray

    def linear_triangles(self) -> np.ndarray:
        """Each cell cut into degree² anticlockwise triangles between its nodes, for drawing."""
        node = {(i, j): number for number, (i, j) in enumerate(lattice(self.degree))}
        upright = [((i, j), (i + 1, j), (i, j + 1)) for i, j in node]
        upside_down = [((i + 1, j), (i + 1, j + 1), (i, j + 1)) for i, j in node]
        pieces = [
            [node[corner] for corner in piece]
            for piece in upright + upside_down
            if all(corner in node for corner in piece)
        ]
        return self.cells[:, pieces].reshape(-1, 3)

    def is_same_as(self, other: "Triangulation") -> bool:
        """Whether both have the same nodes, to round-off, and the same cells, in any order."""
        from scipy.spatial import KDTree  # Slow to import, and seldom needed.

        if self.points.shape != other.points.shape or self.cells.shape != other.cells.shape:
            return False
        round_off = 1e-10 * max(self.bounds()[1]) + 1e-14 * np.abs(self.points).max()
        # A node with no twin gets a number that no cell has.
        twins = KDTree(self.points).query(other.points, p=np.inf, distance_upper_bound=round_off)[1]
        ours, theirs = np.sort(self.cells, axis=1), np.sort(twins[other.cells], axis=1)
        return np.array_equal(ours[np.lexsort(ours.T)], theirs[np.lexsort(theirs.T)])

    def bounds(self) -> Bounds:
        """The origin and the size of the box round the vertices, which no degree changes."""
        return box_round(self.points[self.cells[:, :3].ravel()])

    def area(self) -> float:
        """The area of the straight triangles between the vertices, which no degree changes."""
        return math.fsum(signed_areas(self.points[self.cells[:, :3]]))


def lattice(degree: int) -> np.ndarray:
    """The reference triangle's nodes in Basix's order, times `degree` to make them integers."""
    vertices = np.array([(0, 0), (1, 0), (0, 1)])
    steps = range(1, degree)
    edges = [(degree - k) * vertices[a] + k * vertices[b] for a, b in EDGES for k in steps]
    interior = [(i, j) for j in steps for i in range(1, degree - j)]
    return np.array([*(degree * vertices), *edges, *interior])


def box_round(points: np.ndarray) -> Bounds:
    (left, bottom), (width, height) = points.min(axis=0).tolist(), np.ptp(points, axis=0).tolist()
    return (left, bottom), (width, height)


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def anticlockwise(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    is_clockwise = signed_areas(points[triangles]) < 0
    return np.where(is_clockwise[:, None], triangles[:, [0, 2, 1]], triangles)


def signed_areas(corners: np.ndarray) -> np.ndarray:
    """Of triangles [triangle, vertex, coordinate]; positive if anticlockwise."""
    return cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
