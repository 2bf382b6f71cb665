"""SLEPc's Krylov-Schur iteration on an operator that is given as a function."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from slepc4py import SLEPc

from .linearisation import LinearMap

_TOLERANCE = 1e-10
_FEWEST_RESTARTS, _MOST_RESTARTS = 4, 150


def schur_vectors(
    operator: LinearMap,
    *,
    by_imaginary_part: bool,
    start: np.ndarray,
    known: np.ndarray,
    width: int,
    is_promising: Callable[[np.ndarray, np.ndarray, int], bool],
    comm: MPI.Comm,
) -> tuple[np.ndarray, bool]:
    """Rows that extend the invariant subspace `known`, and whether the iteration came to its end.

    It goes for the eigenvalues of largest modulus, or of largest imaginary part, with a basis of
    `width` vectors, for as long as `is_promising(Ritz values, their errors, how many converged)`.
    """
    promises = [True]

    def watch(_: Any, restarts: int, converged: int, values: Any, errors: Any) -> None:
        values = np.array(values, dtype=complex)
        # A Ritz value that is no eigenvalue can linger, so the benefit of the doubt wanes.
        doubt = np.abs(values) * errors * restarts / (2 * _FEWEST_RESTARTS)
        promises.append(is_promising(values, doubt, converged))

    def stop(_: Any, restarts: int, most: int, converged: int, wanted: int) -> int:
        is_over = restarts >= _FEWEST_RESTARTS and not promises[-1]
        reasons = SLEPc.EPS.ConvergedReason
        if is_over or converged >= wanted:
            return reasons.CONVERGED_USER
        return reasons.DIVERGED_ITS if restarts >= most else reasons.CONVERGED_ITERATING

    with ExitStack() as owned:

        def own(petsc_object: Any) -> Any:
            owned.callback(petsc_object.destroy)
            return petsc_object

        def vector(values: np.ndarray) -> PETSc.Vec:
            made = own(matrix.createVecRight())
            made.array[:] = values
            return made

        sizes = (len(start), None)
        matrix = own(PETSc.Mat().createPython((sizes, sizes), _Shell(operator), comm=comm))
        matrix.setUp()
        eps, which = own(SLEPc.EPS().create(comm)), SLEPc.EPS.Which
        eps.setOperators(matrix)
        eps.setProblemType(SLEPc.EPS.ProblemType.NHEP)
        eps.setWhichEigenpairs(
            which.LARGEST_IMAGINARY if by_imaginary_part else which.LARGEST_MAGNITUDE
        )
        eps.setDimensions(width // 2, width)
        eps.setTolerances(_TOLERANCE, _MOST_RESTARTS)
        eps.setInitialSpace([vector(start)])
        eps.setDeflationSpace([vector(row) for row in known])
        eps.setTrackAll(True)  # Or only the first Ritz value would have an error.
        eps.setMonitor(watch)
        eps.setStoppingTest(stop)
        eps.solve()
        subspace = eps.getInvariantSubspace() if eps.getConverged() else []
        found = [own(each).array_r.copy() for each in subspace]
        return np.reshape(found, (len(found), len(start))), eps.getConvergedReason() > 0


class _Shell:
    def __init__(self, operator: LinearMap) -> None:
        self._operator = operator

    def mult(self, _: PETSc.Mat, x: PETSc.Vec, into: PETSc.Vec) -> None:
        into.array[:] = self._operator(x.array_r)
