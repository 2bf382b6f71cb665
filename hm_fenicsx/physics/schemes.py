"""Time schemes: from the model to the residual of one step.

Every scheme is a collocation method with Butcher matrix A. Its stages X_i solve

    Σ_j (A⁻¹)_ij storage(X_j − xⁿ) + τ tendency(X_i) = 0,        constraints(X_i) = 0,

and xⁿ⁺¹ is the value at the step's end of the polynomial through xⁿ and the stages.
With A = [1] this is the paper's implicit Euler step.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from .model import Model, W


@dataclass(frozen=True)
class Scheme:
    """Collocation at the fractions `nodes` of the step."""

    nodes: tuple[float, ...]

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

    def value_at(self, fractions: np.ndarray, start: np.ndarray, stages: np.ndarray) -> np.ndarray:
        """The step's polynomial at `fractions` of the step."""
        shares = self._integrals(fractions) @ self.coupling
        return start + np.tensordot(shares, stages - start, 1)

    def end_of_step(self, start: np.ndarray, stages: np.ndarray) -> np.ndarray:
        return stages[-1] if self.nodes[-1] == 1 else self.value_at(np.ones(1), start, stages)[0]

    def _integrals(self, limits: np.ndarray) -> np.ndarray:
        """The integrals from 0 to each limit of the Lagrange polynomials on the nodes."""
        powers = np.arange(1, self.stages + 1)
        vandermonde = np.vander(self.nodes, increasing=True)
        return (limits[:, None] ** powers / powers) @ np.linalg.inv(vandermonde)


SCHEMES = {
    "euler": Scheme((1.0,)),
    "midpoint": Scheme((0.5,)),
    "gauss4": Scheme((0.5 - 3**0.5 / 6, 0.5 + 3**0.5 / 6)),
}


class StageForms:
    """One stage's residual on the mixed space, and its derivatives.

    `inertia` is (A⁻¹)_ii, and `start` is xⁿ shifted by the other stages' part of the sum.
    `source[W]` is the forcing. Each of these is a function of `space`, or a bare UFL symbol where
    `space` is only a UFL one.
    """

    def __init__(self, model: Model, space: Any, function: Any = fem.Function) -> None:
        self.model = model
        self.x, self.start, self.source = function(space), function(space), function(space)
        self.test, self.trial = ufl.TestFunction(space), ufl.TrialFunction(space)
        self.inertia, self.tau = fem.Constant(model.mesh, 1.0), fem.Constant(model.mesh, 1.0)

        x, v = self.x, self.test
        self.nonlinear = _times(self.tau, model.transport(x, v))
        self.linear = (
            _times(self.inertia, model.storage(x - self.start, v))
            + _times(self.tau, model.drift(x, v) + model.damping(x, v))
            + _times(self.tau, model.forcing(self.source[W], v))
            + model.constraints(x, v)
        )
        self.residual = self.linear + self.nonlinear

    def derivative(self, form: ufl.Form, variable: Any = None) -> ufl.Form:
        """With respect to x, unless another `variable` is given."""
        variable = self.x if variable is None else variable
        direction = self.trial if form.arguments() else self.test
        return ufl.algorithms.expand_derivatives(ufl.derivative(form, variable, direction))

    @cached_property
    def jacobian(self) -> ufl.Form:
        return self.derivative(self.residual)


def _times(factor: Any, form: ufl.Form) -> ufl.Form:
    return ufl.Form([part.reconstruct(factor * part.integrand()) for part in form.integrals()])
