"""Products with entries between families, which never pass through the nodal values."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from petsc4py import PETSc

from ..space.space import Space
from ..space.walled import SparseMatrix
from .elimination import Restricted, Rows

Reduced = Callable[[Restricted], SparseMatrix]
ByFamily = Mapping[Any, np.ndarray]


def reduce(space: Space, part: Restricted) -> SparseMatrix:
    right = part.matrix.petsc.matMult(part.trial.petsc)
    transposed = part.test.petsc.transpose(PETSc.Mat())
    whole = transposed.matMult(right)
    found = SparseMatrix(space, whole.copy())  # A product keeps its factors alive.
    for spent in (right, transposed, whole):
        spent.destroy()
    return found


class Products:
    """Rows that apply one matrix to the same sum of columns share one product."""

    def __init__(self, rows: Rows, reduced: Reduced) -> None:
        sums: dict[tuple[Any, Restricted], dict[Any, float]] = defaultdict(dict)
        for row, entries in rows.items():
            for column, entry in sorted(entries.items()):
                for part, weight in filter(lambda item: item[1], entry.items()):
                    sums[row, part][column] = weight
        self._targets: dict[tuple[SparseMatrix, Any, tuple], list] = defaultdict(list)
        for (row, part), weights in sums.items():
            (first, scale), *others = weights.items()
            shares = tuple((column, weight / scale) for column, weight in others)
            self._targets[reduced(part), first, shares].append((row, scale))

    def add(self, vector: ByFamily, scale: float, into: ByFamily) -> None:
        for key, targets in self._targets.items():
            product = _product(vector, *key)
            for row, weight in targets:
                into[row][:] += scale * weight * product

    def quadratic(self, vector: ByFamily) -> float:
        total = 0.0
        for key, targets in self._targets.items():
            product = _product(vector, *key)
            total += sum(weight * (vector[row] @ product) for row, weight in targets)
        return total


def _product(vector: ByFamily, matrix: SparseMatrix, first: Any, shares: tuple) -> np.ndarray:
    return matrix.times(sum((share * vector[column] for column, share in shares), vector[first]))
