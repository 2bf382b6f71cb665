"""Numbers on one triangle, from Basix's basis functions."""

from functools import cache
from typing import Any

import basix
import numpy as np


@cache
def reference_element(degree: int) -> Any:
    family, variant = basix.ElementFamily.P, basix.LagrangeVariant.equispaced
    return basix.create_element(family, basix.CellType.triangle, degree, variant)


def jets(degree: int, points: np.ndarray) -> np.ndarray:
    """The basis at reference points, as [value or ∂/∂X or ∂/∂Y, point, node]."""
    return np.asarray(reference_element(degree).tabulate(1, points))[..., 0]


def nodes_in(corners: np.ndarray, degree: int) -> np.ndarray:
    """The nodes of a triangle with whole-number corners, times the degree."""
    inside = corners[0] + reference_element(degree).points @ (corners[1:] - corners[0])
    return np.rint(degree * inside).astype(int)


def product_tensor(weights: np.ndarray, corners: np.ndarray, degree: int) -> np.ndarray:
    """T[i, j, k]: what a_j b_k adds to the load at node i, in a form with these jets' weights."""
    points, shares = basix.make_quadrature(basix.CellType.triangle, 3 * degree)
    edges, values = corners[1:] - corners[0], jets(degree, points)
    values = np.concatenate([values[:1], np.tensordot(np.linalg.inv(edges), values[1:], 1)])
    tensor = np.zeros((values.shape[-1],) * 3)
    for i, j, k in np.argwhere(weights):
        factors = weights[i, j, k] * shares, values[i], values[j], values[k]
        tensor += np.einsum("q,qi,qj,qk->ijk", *factors)
    return tensor * abs(np.linalg.det(edges))
