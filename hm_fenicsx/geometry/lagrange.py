"""Lagrange triangles in NumPy: their basis, and the nodes of curved cells, in Basix's order."""

import operator
from functools import cache
from itertools import accumulate

import numpy as np

from .triangulation import EDGES, Triangulation, cross, edge_numbers, lattice, signed_areas


def basis(degree: int, points: np.ndarray, derivative: tuple[int, int] = (0, 0)) -> np.ndarray:
    """[point, node]: each node's function at `points` (n, 2), or a first derivative of it."""
    return _monomials(degree, points, derivative) @ _coefficients(degree)


def gradients(degree: int, points: np.ndarray) -> np.ndarray:
    """[point, node, direction]."""
    return np.stack([basis(degree, points, (1, 0)), basis(degree, points, (0, 1))], axis=-1)


def quadrature(degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Points and weights that are exact up to that degree: Gauss's, on a collapsed square."""
    points, weights = np.polynomial.legendre.leggauss((degree + 3) // 2)
    s, t = np.meshgrid((points + 1) / 2, (points + 1) / 2)
    area = np.outer(weights, weights) * (1 - s) / 4
    return np.column_stack([s.ravel(), (t * (1 - s)).ravel()]), area.ravel()


@cache
def _coefficients(degree: int) -> np.ndarray:
    return np.linalg.inv(_monomials(degree, lattice(degree) / degree, (0, 0)))


def _monomials(degree: int, points: np.ndarray, derivative: tuple[int, int]) -> np.ndarray:
    def powers(along: np.ndarray, order: int) -> list[np.ndarray]:
        plain = list(accumulate([along] * degree, operator.mul, initial=np.ones(len(along))))
        return [n * plain[n - 1] for n in range(degree + 1)] if order else plain

    xi, eta = map(powers, points.T, derivative)
    return np.array([xi[i] * eta[j] for i in range(degree + 1) for j in range(degree + 1 - i)]).T


def resampled(edges: np.ndarray, degree: int) -> np.ndarray:
    """The degree − 1 nodes inside edges given by equispaced points [..., point, x or y]."""
    given = np.linspace(-1, 1, edges.shape[-2])
    wanted = np.linspace(-1, 1, degree + 1)[1:-1]
    weights = np.linalg.solve(np.vander(given).T, np.vander(wanted, len(given)).T).T
    start = edges[..., :1, :]
    return start + weights @ (edges - start)


def cell_nodes(corners: np.ndarray, in_edges: np.ndarray) -> np.ndarray:
    """Each cell's points in Basix's order, from `corners` and `in_edges` [cell, edge, node]."""
    along = in_edges.reshape(len(corners), 3 * in_edges.shape[2], 2)
    nodes = [corners, along]
    if in_edges.shape[2] == 2:
        # Exact for quadratic maps. At the corners' centroid it would cost half an order.
        start = corners[:, :1]
        offset = (along - start).sum(axis=1) / 4 - (corners - start).sum(axis=1) / 6
        nodes.append(start + offset[:, None])
    return np.concatenate(nodes, axis=1)


def least_jacobians(nodes: np.ndarray, degree: int) -> np.ndarray:
    """Each cell's smallest Jacobian over the straight cell's: 1 if straight, below 0 if folded."""
    relative, least = nodes - nodes[:, :1], np.full(len(nodes), np.inf)
    for slopes in gradients(degree, lattice(3 * degree - 2) / (3 * degree - 2)):
        least = np.minimum(least, cross(slopes[:, 0] @ relative, slopes[:, 1] @ relative))
    return least / (2 * signed_areas(nodes))


def numbered(
    triangles: np.ndarray,
    nodes: np.ndarray,
    degree: int,
    walls: dict[str, np.ndarray],
    periodic: np.ndarray | None = None,
) -> Triangulation:
    """`triangles` are anticlockwise and use every vertex, and `nodes` are their `cell_nodes`.

    `walls` has the pairs of vertices along each named wall, and `periodic` those that are tied.
    """
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    edges, sharers = edge_numbers(triangles)
    vertex_count, per_edge = triangles.max() + 1, degree - 1
    is_forward = (triangles[:, EDGES[:, 0]] < triangles[:, EDGES[:, 1]])[..., None]
    steps = np.where(is_forward, np.arange(per_edge), np.arange(per_edge)[::-1])
    in_edges = vertex_count + per_edge * edges[..., None] + steps
    per_cell = nodes.shape[1] - 3 * degree
    interior = np.arange(len(nodes) * per_cell) + vertex_count + per_edge * len(sharers)
    cells = np.hstack([triangles, *(part.reshape(len(nodes), -1) for part in (in_edges, interior))])

    points = np.empty((cells.max() + 1, 2))
    points[cells] = nodes

    # Neighbours that are near each other in memory make a matrix product three times faster.
    starts = np.arange(0, cells.size + 1, cells.shape[1])
    incidence = csr_matrix((np.ones(cells.size, bool), cells.ravel(), starts))
    order = reverse_cuthill_mckee((incidence.T @ incidence).tocsr(), symmetric_mode=True)
    new = np.argsort(order).astype(np.int64)
    cells = new[cells]
    cells = cells[np.argsort(cells.min(axis=1), kind="stable")]
    mesh = Triangulation.walled(degree, points[order], cells)
    mesh = mesh if periodic is None else mesh.tied(new[periodic])
    return mesh.divided({name: new[pairs] for name, pairs in walls.items()})
