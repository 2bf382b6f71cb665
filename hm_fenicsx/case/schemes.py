"""Time schemes, as Butcher tableaux."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np


@dataclass(frozen=True)
class Collocation:
    """An implicit scheme with its stages at the fractions `nodes` of the step. They solve

        Σ_j (A⁻¹)_ij mass(X_j − xⁿ) = τ terms(X_i),        constraints(X_i) = 0,

    and xⁿ⁺¹ is the end of the polynomial through xⁿ and the stages. With A = [1] this is the
    paper's implicit Euler step. `follows_paper` asks for the paper's own iterates: each step starts
    from the last solution, and the linear systems are solved far inside the tolerance.
    """

    nodes: tuple[float, ...]
    follows_paper: bool = False
    iterates: ClassVar[bool] = True

    @property
    def stages(self) -> int:
        return len(self.nodes)

    @cached_property
    def coupling(self) -> np.ndarray:
        """A⁻¹"""
        return np.linalg.inv(self._integrals(np.array(self.nodes)))

    @cached_property
    def weights(self) -> np.ndarray:
        """The quadrature weights b."""
        return self._integrals(np.ones(1))[0]

    def interpolation(self, fractions: np.ndarray) -> np.ndarray:
        """The weights of xⁿ and of the stages in the step's polynomial, at each fraction."""
        shares = self._integrals(fractions) @ self.coupling
        return np.column_stack([1 - shares.sum(axis=1), shares])

    def gains(self, start: np.ndarray, stages: list[np.ndarray], _: np.ndarray) -> np.ndarray:
        """τ times the rate of change at each stage."""
        return np.tensordot(self.coupling, np.array(stages) - start, 1)

    def given(self, at_fraction: Callable[[float], np.ndarray]) -> np.ndarray:
        """A wall's values for the stages, from the polynomial that has the true ones at both ends.
        The true ones at the stages would miss the end, and the error would never fade."""
        knots = np.linspace(0, 1, self.stages + 1)
        shares = np.vander(self.nodes, len(knots)) @ np.linalg.inv(np.vander(knots))
        return shares @ np.array([at_fraction(knot) for knot in knots])

    def _integrals(self, limits: np.ndarray) -> np.ndarray:
        """The integrals from 0 to each limit of the Lagrange polynomials on the nodes."""
        powers = np.arange(1, self.stages + 1)
        return (limits[:, None] ** powers / powers) @ self._inverse_vandermonde

    @cached_property
    def _inverse_vandermonde(self) -> np.ndarray:
        return np.linalg.inv(np.vander(self.nodes, increasing=True))


@dataclass(frozen=True, eq=False)
class ImexTableau:
    """Two Runge-Kutta tableaux with the same nodes and weights: one is diagonally implicit, for the
    stiff terms, and one explicit. The first stage is xⁿ, and the others share one diagonal."""

    implicit: np.ndarray
    explicit: np.ndarray
    weights: np.ndarray
    iterates: ClassVar[bool] = False

    @cached_property
    def nodes(self) -> tuple[float, ...]:
        return tuple(self.explicit.sum(axis=1))

    def gains(self, start: np.ndarray, stages: list[np.ndarray], end: np.ndarray) -> np.ndarray:
        """τ times the rate of change at each stage, for which only the whole step's is known."""
        return np.array([end - start] * len(stages))

    def given(self, at_fraction: Callable[[float], np.ndarray]) -> np.ndarray:
        """A wall's values for the stages."""
        return np.array([at_fraction(node) for node in self.nodes])


def _ascher_ruuth_spiteri() -> ImexTableau:
    """The third-order (3, 4, 3) scheme of Ascher, Ruuth and Spiteri, Appl. Numer. Math. 25 (1997).

    Its implicit part is L-stable. Its explicit part is stable wherever classical RK4 is.
    """
    gamma = float(np.sort(np.roots([6, -18, 9, -1]).real)[1])
    weights = np.array([0, -1.5 * gamma**2 + 4 * gamma - 0.25, 0, gamma])
    weights[2] = 1 - weights.sum()
    middle = (1 + gamma) / 2
    implicit = np.array([[0, 0, 0, 0], [0, gamma, 0, 0], [0, middle - gamma, gamma, 0], weights])
    # Third order, and RK4's term z⁴/24, fix the two free entries a (third row) and c (last row).
    product = 1 / (24 * gamma**2)
    quadratic = [weights[2] * gamma, -1 / 6, gamma * (gamma + middle) * product]
    a = float(np.roots(quadratic).real.max())
    c = product / a
    explicit = np.array(
        [[0, 0, 0, 0], [gamma, 0, 0, 0], [middle - a, a, 0, 0], [1 - 2 * c, c, c, 0]]
    )
    return ImexTableau(implicit, explicit, weights)


Scheme = Collocation | ImexTableau

SCHEMES: dict[str, Scheme] = {
    "euler": Collocation((1.0,), follows_paper=True),
    "midpoint": Collocation((0.5,)),
    "gauss4": Collocation((0.5 - 3**0.5 / 6, 0.5 + 3**0.5 / 6)),
    "imex": _ascher_ruuth_spiteri(),
}
