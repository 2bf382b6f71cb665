"""The Lagrange element on the reference triangle, with its equispaced nodes in Basix's order."""

import operator
from functools import cache
from itertools import accumulate

import numpy as np

from ..case.triangulation import lattice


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
