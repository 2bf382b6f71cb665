"""The constraints (K U = M W, and the one for z) solved in Fourier space."""

import numpy as np

from ..physics.model import U, W
from .blocks import Operators
from .fourier import Fourier, apply, compose, invert
from .stencil import Padded

_MOST_REFINEMENTS = 50


class Constraints:
    """Each constraint ties one field to w. `lift[field]` gives that field's modes from w's."""

    def __init__(self, operators: Operators, fourier: Fourier) -> None:
        self._operators, self._fourier = operators, fourier
        terms = operators["constraints"]
        self.fields = [field for field in range(operators.fields) if field != W]
        self.inverse = {field: invert(fourier.symbol(terms, field, field)) for field in self.fields}
        self.lift = {
            field: -compose(self.inverse[field], fourier.symbol(terms, field, W))
            for field in self.fields
        }
        self.are_uniform = all(
            term.block.unevenness < 1e-5 and term.column in (term.row, W) for term in terms
        )

    def complete(self, given: int, values: np.ndarray) -> np.ndarray:
        """The whole state that has these values of u or of w."""
        state = np.zeros((self._operators.fields, len(values)))
        state[given] = values
        for row in self.fields:
            self._solve(state, row, W if row == given == U else row)
        return state

    def _solve(self, state: np.ndarray, row: int, unknown: int) -> None:
        """Refinement with the true blocks removes what their means leave, normally round-off."""
        grid, fourier, terms = self._operators.grid, self._fourier, self._operators["constraints"]
        inverse = invert(fourier.symbol(terms, row, unknown))
        last = np.inf
        for _ in range(_MOST_REFINEMENTS):
            padded = Padded(grid, state)
            residual = np.sum([term @ padded for term in terms if term.row == row], axis=0)
            correction = fourier.backward(apply(inverse, fourier.forward(residual)))
            state[unknown] -= correction
            change, size = np.sqrt(
                grid.total(correction @ correction, state[unknown] @ state[unknown])
            )
            if not 1e-10 * size < change < last:
                return
            last = change
