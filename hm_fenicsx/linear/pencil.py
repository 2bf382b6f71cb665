"""Several fields that are coupled by the mass and stiffness matrices alone, solved as scalars.

Such a system is C ⊗ M + D ⊗ A, with small matrices C and D. Diagonalising those two at once gives
its partial fractions,

    (C ⊗ M + D ⊗ A)⁻¹ = Σ_k  right_k left_kᵀ ⊗ (a_k M + b_k A)⁻¹,

and two complex conjugate terms are one solve. That is exact for drag, viscosity, hyperviscosity of
any order, the resistive coupling, and the stages of an implicit scheme, however stiff they are.
"""

from contextlib import suppress
from dataclasses import dataclass
from operator import mul
from typing import Any, NamedTuple

import numpy as np
from mpi4py import MPI
from scipy import sparse
from scipy.linalg import lu_factor, lu_solve

from .panel_kernels import mixing_kernels
from .panels import Panels

_ROUND_OFF, _GOOD_ENOUGH = 1e-14, 1e-9
_WIDEST_TURN = 0.9 * np.pi  # Of a + bλ over the spectrum. Beyond π, factors need pivots.


class Fraction(NamedTuple):
    left: np.ndarray
    weights: np.ndarray  # a and b
    right: np.ndarray


@dataclass(frozen=True)
class Border:
    """A few more unknowns y, such as a mean's. With the columns Z of the factors' own border, they
    add Z `onto[i]` y to the equation of field x_i. Their own is Σ (Z `of[i]`)ᵀ x_i + `own` y."""

    onto: list[sparse.csr_matrix]
    of: list[sparse.csr_matrix]
    own: np.ndarray


def partial_fractions(pencil: np.ndarray, lowest: float, highest: float) -> list[Fraction] | None:
    """Of (C + λD)⁻¹, for λ in that range. Only the real part of their sum counts.

    They are found from a shifted eigenproblem, which is accurate for poles of about the shift's
    size, so shifts are tried in turn. A double pole, or one in the range, leaves None.
    """
    samples = np.geomspace(lowest, highest, 7)
    matrices = pencil[0] + samples[:, None, None] * pencil[1]
    best, least = None, np.inf
    with suppress(np.linalg.LinAlgError):
        inverses = np.linalg.inv(matrices)
        size = lambda errors: np.abs(np.linalg.eigvals(abs(errors) @ abs(matrices))).max()
        floor = _ROUND_OFF * size(inverses)  # This measure is the same in any units.
        for shift in np.geomspace(lowest, 1e6 * highest, 24):
            with suppress(np.linalg.LinAlgError):
                found = _about(shift, pencil)
                above = [np.outer(right, left) for left, _, right in found]
                below = np.array([a + b * samples for _, (a, b), _ in found])
                error = size(np.einsum("kij,ks->sij", above, 1 / below).real - inverses)
                turn = np.abs(np.angle(below[:, 0] / below[:, -1])).max()
                if turn < _WIDEST_TURN and error < min(least, floor + _GOOD_ENOUGH):
                    best, least = found, error
            if least < floor:
                break
    return best


def _about(shift: float, pencil: np.ndarray) -> list[Fraction]:
    shifted = pencil[0] + shift * pencil[1]
    values, rights = np.linalg.eig(np.linalg.solve(shifted, pencil[1]))
    fractions = []
    for value, left, right in zip(values, np.linalg.inv(shifted @ rights), rights.T, strict=True):
        weights = left @ pencil @ right
        if value.imag > 0:
            fractions.append(Fraction(left.copy(), weights, 2 * right))
        elif value.imag == 0:
            fractions.append(Fraction(*(part.real.copy() for part in (left, weights, right))))
    return fractions


class Layout(NamedTuple):
    """Where this rank's unknowns lie in a vector: the `fields` as [unknown, field], and its share
    of the border's, whose places in the whole border are `in_border`."""

    fields: np.ndarray
    border: np.ndarray
    in_border: np.ndarray


class _Term:
    """A fraction with its factor, and with its share of the border's ties."""

    def __init__(self, fraction: Fraction, panels: Panels, border: Border) -> None:
        self.left, weights, self.right = fraction
        self.factor, self.dtype = panels.factor(weights), weights.dtype
        self.gather, self.scatter = mixing_kernels(panels.comm, weights.dtype, len(self.left))
        self.onto: Any = sum(map(mul, self.left, border.onto))
        self.of: Any = sum(map(mul, self.right, (tie.T for tie in border.of)))


class PencilSolver:
    def __init__(
        self, panels: Panels, fractions: list[Fraction], border: Border, layout: Layout
    ) -> None:
        self._panels, self._layout = panels, layout
        self._terms = [_Term(fraction, panels, border) for fraction in fractions]
        schur = border.own + sum((t.of @ t.factor.schur @ t.onto).real for t in self._terms)
        self._schur = lu_factor(schur, check_finite=False) if len(schur) else None

    def solve(self, vector: np.ndarray) -> None:
        """The group's loads in this vector become its unknowns."""
        indices = len(self._panels.places), self._panels.places, self._layout.fields
        halves = {term: np.zeros(self._panels.count + 1, term.dtype) for term in self._terms}
        for term, x in halves.items():
            term.gather(*indices, term.left, vector, x)
            term.factor.forward(x)
        if self._schur:
            self._solve_border(vector, {term: x[self._panels.border] for term, x in halves.items()})
        for count, (term, x) in enumerate(reversed(halves.items())):  # The last is still in cache.
            term.factor.backward(x)
            term.scatter(*indices, term.right, vector, x, float(count > 0))

    def _solve_border(self, vector: np.ndarray, ends: dict[_Term, np.ndarray]) -> None:
        _, where, places = self._layout
        load = np.zeros(self._terms[0].onto.shape[1])
        load[places] = vector[where]
        self._panels.comm.Allreduce(MPI.IN_PLACE, load)
        load += sum((term.of @ end).real for term, end in ends.items())
        found = lu_solve(self._schur, load, check_finite=False)
        vector[where] = found[places]
        for term, end in ends.items():
            end[:] = term.onto @ found
