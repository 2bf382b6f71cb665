"""A mesh of Lagrange triangles as plain arrays: the nodes of a solution on a shape."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

Bounds = tuple[tuple[float, float], tuple[float, float]]

# Basix's edges: the one at position i lies opposite vertex i.
EDGES = np.array([(1, 2), (0, 2), (0, 1)])
WALL = "wall"  # The name of a wall that has no other.


@dataclass(frozen=True, eq=False)
class Triangulation:
    """`points` (N, 2) are the equispaced nodes of `degree`.

    Each row of `cells` is an anticlockwise triangle, with its nodes in Basix's order: the vertices,
    the nodes inside the edges 1→2, 0→2 and 0→1, and then the interior.

    `walls` has each wall's `edge_nodes` by its name. `masters` (N,) is the node whose value each
    node shares: itself, unless it is a periodic copy.
    """

    degree: int
    points: np.ndarray
    cells: np.ndarray
    walls: dict[str, np.ndarray]
    masters: np.ndarray

    @classmethod
    def walled(cls, degree: int, points: np.ndarray, cells: np.ndarray) -> "Triangulation":
        """With one wall all round."""
        walls = {WALL: edge_nodes(cells, degree, on_boundary(cells))}
        return cls(degree, points, cells, walls, np.arange(len(points)))

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "walls" not in state:  # An older pickle.
            state = vars(self.walled(state["degree"], state["points"], state["cells"]))
        vars(self).update(state)

    @property
    def on_wall(self) -> np.ndarray:
        """Whether each node is on any wall."""
        found = np.zeros(len(self.points), bool)
        for edges in self.walls.values():
            found[edges] = True
        return found

    def tied(self, pairs: np.ndarray) -> "Triangulation":
        """With periodic sides in place of parts of its one wall. `pairs` are (slave, master)
        vertices. An edge between slaves is tied to that between their masters, if it runs back.
        """
        edges, count, targets = self.walls[WALL], len(self.points), defaultdict(list)
        for slave, master in pairs.tolist():
            targets[slave].append(master)
        number = {(a, b): n for n, (a, b) in enumerate(edges[:, :2].tolist())}
        ends = ((n, (d, c)) for (a, b), n in number.items() for c in targets[a] for d in targets[b])
        found = [(n, number[back]) for n, back in ends if back in number]
        ties = np.array(found, int).reshape(-1, 2)
        slaves = edges[ties[:, 0]].ravel()
        masters = edges[ties[:, 1]][:, [1, 0, *range(self.degree, 1, -1)]].ravel()
        # A corner may be tied through a chain. Each group takes its first node that is no slave.
        groups = components(slaves, masters, count)
        ranked = np.argsort(np.isin(np.arange(count), slaves), kind="stable")
        first = ranked[np.unique(groups[ranked], return_index=True)[1]]
        return replace(self, walls={WALL: np.delete(edges, ties, axis=0)}, masters=first[groups])

    def divided(self, parts: dict[str, np.ndarray]) -> "Triangulation":
        """With its one wall cut up. Each edge goes to the first part whose pairs of vertices
        include its ends, in either order. The rest keeps its name."""
        rest, walls = self.walls[WALL], {}
        for name, pairs in parts.items():
            is_in = np.isin(
                *(np.sort(ends) @ [len(self.points), 1] for ends in (rest[:, :2], pairs))
            )
            walls[name], rest = rest[is_in], rest[~is_in]
        walls[WALL] = np.concatenate([walls.get(WALL, rest[:0]), rest])
        return replace(self, walls={name: edges for name, edges in walls.items() if len(edges)})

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
        if self.points.shape != other.points.shape or self.cells.shape != other.cells.shape:
            return False
        ours, theirs = np.sort(self.cells, axis=1), np.sort(self.twins(other)[other.cells], axis=1)
        return np.array_equal(ours[np.lexsort(ours.T)], theirs[np.lexsort(theirs.T)])

    def twins(self, other: "Triangulation") -> np.ndarray:
        """The node here that lies on each of the other's, or else a number that no cell has."""
        from scipy.spatial import KDTree  # Slow to import, and seldom needed.

        round_off = 1e-10 * max(self.bounds()[1]) + 1e-14 * np.abs(self.points).max()
        return KDTree(self.points).query(other.points, p=np.inf, distance_upper_bound=round_off)[1]

    def estimated_nodes(self, degree: int) -> float:
        """Of these cells at any degree."""
        return node_count(len(self.cells), sum(map(len, self.walls.values())), degree)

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


def edge_numbers(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A number for each [cell, edge] that neighbours share, and how many share each number."""
    ends = cells[:, EDGES]
    keys = ends.min(axis=2) * (cells.max(initial=0) + 1) + ends.max(axis=2)
    _, numbers, sharers = np.unique(keys.ravel(), return_inverse=True, return_counts=True)
    return numbers.reshape(-1, 3), sharers


def on_boundary(cells: np.ndarray) -> np.ndarray:
    """Whether each [cell, edge] has no neighbour."""
    numbers, sharers = edge_numbers(cells)
    return sharers[numbers] == 1


def edge_nodes(cells: np.ndarray, degree: int, is_wanted: np.ndarray) -> np.ndarray:
    """[edge, node] for the wanted [cell, edge]: the two ends, and then the nodes between them,
    running with the cell on the left."""
    inside = 3 + np.arange(3 * (degree - 1)).reshape(3, degree - 1)
    local = np.array([[1, 2, *inside[0]], [2, 0, *inside[1, ::-1]], [0, 1, *inside[2]]])
    cell, edge = np.nonzero(is_wanted)
    return cells[cell[:, None], local[edge]]


def components(starts: np.ndarray, ends: np.ndarray, count: int) -> np.ndarray:
    """For each of `count` nodes, the number of the connected part that these links put it in."""
    from scipy.sparse import coo_matrix, csgraph

    links = coo_matrix((np.ones(starts.size, bool), (starts.ravel(), ends.ravel())), (count, count))
    return csgraph.connected_components(links, directed=False)[1]


def node_count(cells: float, wall_edges: float, degree: int) -> float:
    """Of a mesh of that size, by Euler's formula, but for the one node that each hole changes."""
    return (cells * degree + wall_edges) * degree / 2 + 1


def box_round(points: np.ndarray) -> Bounds:
    (left, bottom), (width, height) = points.min(axis=0).tolist(), np.ptp(points, axis=0).tolist()
    return (left, bottom), (width, height)


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def lengths(vectors: np.ndarray) -> np.ndarray:
    return np.hypot(vectors[..., 0], vectors[..., 1])


def anticlockwise(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    is_clockwise = signed_areas(points[triangles]) < 0
    return np.where(is_clockwise[:, None], triangles[:, [0, 2, 1]], triangles)


def signed_areas(corners: np.ndarray) -> np.ndarray:
    """Of triangles [triangle, vertex, coordinate]; positive if anticlockwise."""
    return cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
