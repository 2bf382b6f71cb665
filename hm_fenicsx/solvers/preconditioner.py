"""The exact inverse, by FFT, of the Jacobian's uniform part P.

P is the Jacobian at the zero state with each block replaced by its mean over the cells. The
constraints are eliminated, which leaves one small matrix per wave number for the stages of w.
"""

from collections.abc import Iterable

import numpy as np

from ..operators.constraints import Constraints
from ..operators.fourier import Fourier, apply, compose, invert
from ..operators.stencil import Term
from ..physics.model import W
from ..physics.schemes import Scheme


class FourierInverse:
    def __init__(
        self,
        fourier: Fourier,
        constraints: Constraints,
        scheme: Scheme,
        storage: list[Term],
        tendency: list[Term],
    ) -> None:
        self._fourier, self._constraints, self._scheme = fourier, constraints, scheme
        self._storage = self._condensed(storage)
        self._tendency = self._condensed(tendency)
        self._pull = {
            field: fourier.symbol(tendency, W, field)
            for field in constraints.fields
            if any(term.column == field for term in tendency)
        }
        self._tau = 0.0

    def set_step(self, tau: float) -> None:
        if abs(tau - self._tau) <= 1e-13 * tau:
            return
        self._tau, coupling = tau, self._scheme.coupling
        stages = range(len(coupling))
        blocks = [[coupling[i, j] * self._storage for j in stages] for i in stages]
        for i in stages:
            blocks[i][i] += tau * self._tendency
        self._inverse = invert(np.block(blocks))

    def spread(self, load: np.ndarray, fields: Iterable[int]) -> list[dict[int, np.ndarray]]:
        """Some fields of each stage of P⁻¹ b, where b is `load` in the equations for w alone."""
        stages = self._solve([self._fourier.forward(values) for values in load])
        lift, backward = self._constraints.lift, self._fourier.backward
        fields = sorted(fields, key=lambda field: field == W)  # The transform uses up w's modes.
        return [{f: backward(w if f == W else apply(lift[f], w)) for f in fields} for w in stages]

    def solve(self, load: np.ndarray, rhs: np.ndarray, into: np.ndarray) -> None:
        """P⁻¹ b, where b is `load` in the equations for w and `rhs` in the constraints."""
        fourier, constraints = self._fourier, self._constraints
        loads, shifts = [fourier.forward(values) for values in load], []
        for modes, stage in zip(loads, rhs, strict=True):
            shift = {f: apply(a, fourier.forward(stage[f])) for f, a in constraints.inverse.items()}
            for field, pull in self._pull.items():
                modes -= self._tau * apply(pull, shift[field])
            shifts.append(shift)
        for w, shift, stage in zip(self._solve(loads), shifts, into, strict=True):
            for field, modes in shift.items():
                modes += apply(constraints.lift[field], w)
                stage[field] = fourier.backward(modes)
            stage[W] = fourier.backward(w)

    def _solve(self, loads: list[np.ndarray]) -> list[np.ndarray]:
        if len(loads) == 1:
            return [apply(self._inverse, loads[0])]
        return np.split(apply(self._inverse, np.concatenate(loads, axis=-1)), len(loads), axis=-1)

    def _condensed(self, terms: list[Term]) -> np.ndarray:
        """The symbol of `terms` as a function of w alone."""
        symbol = self._fourier.symbol(terms, W, W)
        for field in {term.column for term in terms} - {W}:
            symbol += compose(self._fourier.symbol(terms, W, field), self._constraints.lift[field])
        return symbol
