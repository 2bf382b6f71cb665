"""The fast way: the same equations from tabulated operators, solved by GMRES and an FFT.

Write J = P + V, where the FFT inverts P, and V is what varies over the grid: τS, τB, and τR less
its mean. V acts only in the equation for w, so GMRES solves (I + V P⁻¹) r = b for one field r, and
the correction is P⁻¹ r. The constraints hold exactly in every iterate.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from petsc4py import PETSc
from scipy.sparse import csr_matrix

from ..operators.blocks import Operators
from ..operators.constraints import Constraints
from ..operators.fourier import Fourier
from ..operators.stencil import Padded
from ..physics.model import U, W
from ..physics.schemes import Scheme
from .krylov import Accuracy, Krylov
from .preconditioner import FourierInverse
from .system import Jacobian, Problem, System

_UNIFORM = 1e-11


def can_tabulate(operators: Operators, constraints: Constraints) -> bool:
    """False only for a changed model: cubic terms, say, or a bracket weighted by position."""
    plain_storage = all(
        term.column == W and term.block.unevenness < 1e-5 for term in operators["storage"]
    )
    return operators.tables is not None and constraints.are_uniform and plain_storage


class TabulatedSystem(System):
    """`x` holds grid values, [stage, field, node]."""

    def __init__(
        self,
        operators: Operators,
        fourier: Fourier,
        constraints: Constraints,
        scheme: Scheme,
        kind: Jacobian,
        accuracy: Accuracy,
    ) -> None:
        assert operators.tables is not None
        self._operators, self._grid, self._scheme = operators, operators.grid, scheme
        self._tables = operators.tables
        self._shape = (scheme.stages, operators.fields, self._grid.size)
        self._tendency = [
            term
            for term in operators["tendency"]
            if kind is not Jacobian.WITHOUT_B_AND_R or term.column != U
        ]
        self._inverse = FourierInverse(
            fourier, constraints, scheme, operators["storage"], self._tendency
        )
        self._uneven = [term for term in self._tendency if term.block.unevenness > _UNIFORM]

        # The second derivative is symmetric, so half of the blocks give the nonlinear term: S(U) W.
        keys = list(self._tables)
        self._current = self._matrices([(c, f) for c, f in keys if c >= f])
        self._frozen = self._matrices([(c, f) for c, f in keys if kind is Jacobian.FULL or c != U])
        self._columns = {c for c, _ in self._frozen[0]} | {term.column for term in self._uneven}

        self.krylov = Krylov(self._grid, scheme.stages, self._condensed, accuracy)
        sizes = (int(np.prod(self._shape)), None)
        callbacks = _Callbacks(self._multiply, self._solve)
        self.matrix = PETSc.Mat().createPython((sizes, sizes), callbacks, comm=self._grid.comm)
        self.matrix.setUp()
        self.x = self.matrix.createVecRight()
        # Options with no prefix, such as -ksp_monitor, are for the GMRES inside.
        self.ksp = PETSc.KSP().create(self._grid.comm)
        self.ksp.setOptionsPrefix("outer_")
        self.ksp.setOperators(self.matrix)
        self.ksp.setType("preonly")
        self.ksp.getPC().setType("python")
        self.ksp.getPC().setPythonContext(callbacks)

    def begin(self, problem: Problem) -> None:
        super().begin(problem)
        self._inverse.set_step(problem.tau)
        self.x.array[:] = problem.guess.reshape(-1)
        self.krylov.begin(problem.start[U])

        start = Padded(self._grid, problem.start)
        self._stored = self._sum("storage", start)
        self._forcing = None
        if problem.sources is not None:
            self._forcing = [self._sum("forcing", Padded(self._grid, f)) for f in problem.sources]

    def residual(self, x: PETSc.Vec, into: PETSc.Vec) -> None:
        self._point = [Padded(self._grid, stage) for stage in x.array_r.reshape(self._shape)]
        result = into.array.reshape(self._shape)
        gains = []
        for stage, padded in enumerate(self._point):
            self._constrain(padded, result[stage])
            gains.append(self._sum("storage", padded))
            gains[-1] -= self._stored
            tendency = self._sum("tendency", padded)
            for (column, field), matrix in self._current[stage].items():
                self._renew(matrix, column, field, padded)
                product = matrix @ padded[column]
                tendency += product if column != field else product / 2
            if self._forcing is not None:
                tendency += self._forcing[stage]
            np.multiply(tendency, self.problem.tau, out=result[stage, W])
        self._couple(gains, result)

    def linearise(self) -> None:
        self.krylov.new_matrix()
        for padded, current, frozen in zip(self._point, self._current, self._frozen, strict=True):
            for key in frozen:
                if key in current:  # The residual has just renewed it, and will again.
                    frozen[key], current[key] = current[key], frozen[key]
                else:
                    self._renew(frozen[key], *key, padded)

    def after_solve(self) -> None:
        self.linear_iterations, self.linear_failure = self.krylov.iterations, self.krylov.failure

    def potential(self, x: PETSc.Vec) -> np.ndarray:
        return x.array_r.reshape(self._shape)[:, U].flatten()

    def stages(self) -> np.ndarray:
        return self.x.array_r.reshape(self._shape).copy()

    def destroy(self) -> None:
        super().destroy()
        self.krylov.destroy()

    def _solve(self, rhs: np.ndarray, into: np.ndarray) -> None:
        # The constraints' residual is round-off, so V times its part of the answer is left out.
        rhs = rhs.reshape(self._shape)
        self._inverse.solve(self.krylov.solve(rhs[:, W]), rhs, into.reshape(self._shape))

    def _condensed(self, load: np.ndarray, into: np.ndarray) -> None:
        """(I + V P⁻¹) load"""
        for stage, fields in enumerate(self._inverse.spread(load, self._columns)):
            padded = Padded(self._grid, fields)
            varying = self._varying(stage, padded)
            for term in self._uneven:
                varying += term.scale * (term.block.deviation @ padded[term.column])
            varying *= self.problem.tau
            np.add(load[stage], varying, out=into[stage])

    def _multiply(self, direction: np.ndarray, into: np.ndarray) -> None:
        """J times a direction."""
        result, gains = into.reshape(self._shape), []
        for stage, values in enumerate(direction.reshape(self._shape)):
            padded = Padded(self._grid, values)
            self._constrain(padded, result[stage])
            gains.append(self._sum("storage", padded))
            tendency = sum(term @ padded for term in self._tendency)
            result[stage, W] = self.problem.tau * (tendency + self._varying(stage, padded))
        self._couple(gains, result)

    def _varying(self, stage: int, padded: Padded) -> np.ndarray:
        frozen = self._frozen[stage].items()
        return self._add([matrix @ padded[column] for (column, _), matrix in frozen])

    def _constrain(self, padded: Padded, into: np.ndarray) -> None:
        terms = self._operators["constraints"]
        for row in {term.row for term in terms}:
            into[row] = self._add([term @ padded for term in terms if term.row == row])

    def _couple(self, gains: list[np.ndarray], into: np.ndarray) -> None:
        for (i, j), weight in np.ndenumerate(self._scheme.coupling):
            into[i, W] += gains[j] if weight == 1 else weight * gains[j]

    def _sum(self, part: str, padded: Padded) -> np.ndarray:
        return self._add([term @ padded for term in self._operators[part]])

    def _add(self, products: list[np.ndarray]) -> np.ndarray:
        total = products.pop() if products else np.zeros(self._grid.size)
        for product in products:
            total += product
        return total

    def _matrices(self, keys: list[tuple[int, int]]) -> list[dict[tuple[int, int], csr_matrix]]:
        stencil = self._operators.stencil
        return [
            {key: stencil.matrix(np.zeros(stencil.shape)) for key in keys}
            for _ in range(self._scheme.stages)
        ]

    def _renew(self, matrix: csr_matrix, column: int, field: int, padded: Padded) -> None:
        self._operators.stencil.evaluate(self._tables[column, field], padded[field], matrix.data)


class _Callbacks:
    """The Python side of a PETSc shell matrix and its preconditioner."""

    def __init__(self, multiply: Callable[..., None], solve: Callable[..., None]) -> None:
        self._multiply, self._solve = multiply, solve

    def mult(self, _: Any, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self._multiply(x.array_r, y.array)

    def apply(self, _: Any, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self._solve(x.array_r, y.array)
