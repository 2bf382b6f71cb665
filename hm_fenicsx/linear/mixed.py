"""The mixed forms as DOLFINx assembles them through dolfinx_mpc, in terms of the unknowns."""

from typing import Any

import numpy as np
from dolfinx import fem
from petsc4py import PETSc

from ..physics.equation import VORTICAL
from ..physics.mixed_forms import MixedForms
from ..space.dofs import Dofs
from .discretisation import Discretisation
from .nodal import StageInput


class MixedSystem:
    """A form F on `dofs` becomes Tᵀ F(E x), for the `unknowns` x. The space frees it."""

    def __init__(self, discrete: Discretisation) -> None:
        self._discrete, self._space, self._names = discrete, discrete.space, discrete.equation.names
        own, self.unknowns = self._space.own, discrete.algebra.unknowns
        self.dofs = own(Dofs(self._space, len(self._names)))
        self.forms = MixedForms(discrete.forms, self.dofs.function_space)
        self._trial, test = (
            own(self.dofs.selection.matMult(own(matrix))) for matrix in self.unknowns.matrices()
        )
        self._test = own(test.transpose(PETSc.Mat()))
        self._vector, self._on_dofs = map(own, self._trial.createVecs())
        self._products: dict[int, tuple[PETSc.Mat, PETSc.Mat]] = {}

    def assign(self, function: fem.Function, vector: np.ndarray) -> None:
        self._vector.array[:] = vector
        self._trial.mult(self._vector, self._on_dofs)
        self.dofs.assign(function, self._on_dofs.array_r)

    def take(self, stage: StageInput) -> None:
        """Make the forms those of that time and forcing."""
        self._discrete.forms.time.value = stage.time
        if stage.forcing is not None:
            source = np.zeros((len(self._names), len(stage.forcing)))
            source[self._names.index(VORTICAL)] = stage.forcing
            self.dofs.assign(self.forms.source, self.dofs.to_dofs(source))

    def load(self, form: Any) -> np.ndarray:
        """It is zero in the rows of given unknowns."""
        self._on_dofs.array[:] = self.dofs.assemble_vector(form)
        self._test.mult(self._on_dofs, self._vector)
        return self._vector.array_r.copy()

    def reduced(self, matrix: PETSc.Mat, given_diagonal: float) -> PETSc.Mat:
        """Tᵀ `matrix` E. A later call with the same matrix renews the same result."""
        right, whole = self._products.get(matrix.handle, (None, None))
        right = matrix.matMult(self._trial, right)
        whole = self._test.matMult(right, whole)
        if matrix.handle not in self._products:
            self._products[matrix.handle] = self._space.own(right), self._space.own(whole)
        if given_diagonal and any(self.unknowns.wall_rows.values()):
            self._vector.zeroEntries()
            self._vector.array[self.unknowns.given] = given_diagonal
            whole.setDiagonal(self._vector, PETSc.InsertMode.ADD)
        return whole
