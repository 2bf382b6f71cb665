"""The constant parts of the mixed forms, assembled block by block on the distributed mesh."""

import numpy as np
import ufl
from dolfinx import fem
from petsc4py import PETSc

from ..case.settings import Case
from ..physics.model import Model
from ..physics.schemes import StageForms
from ..space.periodic import PeriodicSpace
from ..stack import compat
from ..stack.parallel import on_root
from .patch import PARTS, survey
from .stencil import Block, Stencil, Term


class Operators:
    """`operators[name]` is the list of terms of that entry of `PARTS`.

    A scalar block takes a quarter of the mixed matrix's time and memory. Blocks that are multiples
    of each other, as M is in four places, are assembled and stored once.
    """

    def __init__(self, case: Case, model: Model, scalar: PeriodicSpace) -> None:
        self.grid, self.fields = scalar.grid, model.fields
        found = on_root(self.grid.comm, lambda: survey(case))
        self.stencil, self.tables = Stencil(self.grid, found.pattern), found.tables

        assembler = _BlockAssembler(model, scalar, self.stencil)
        known: list[tuple[np.ndarray, Block]] = []
        self._parts: dict[str, list[Term]] = {name: [] for name in PARTS}
        for name, part in PARTS.items():
            for (row, column), on_patch in found.blocks[name].items():
                match = _multiple_of(on_patch, known)
                if match is None:
                    match = 1.0, assembler.block(part.of(assembler.forms), row, column)
                    known.append((on_patch, match[1]))
                if not match[1].is_zero:
                    self._parts[name].append(Term(row, column, *match))
        assembler.destroy()

    def __getitem__(self, name: str) -> list[Term]:
        return self._parts[name]


def _multiple_of(
    entries: np.ndarray, known: list[tuple[np.ndarray, Block]]
) -> tuple[float, Block] | None:
    for other, block in known:
        # Entry by entry: on tiny cells, K differs from the bare Laplacian only in its last digits.
        peak = np.argmax(np.abs(other))
        scale = float(f"{entries.flat[peak] / other.flat[peak]:.15g}")
        if np.abs(entries - scale * other).max() <= 2e-15 * np.abs(entries).max():
            return scale, block
    return None


class _BlockAssembler:
    def __init__(self, model: Model, scalar: PeriodicSpace, stencil: Stencil) -> None:
        element = compat.lagrange(scalar.grid.degree, model.fields)
        mixed = ufl.FunctionSpace(model.mesh.ufl_domain(), element)
        self.forms = StageForms(model, mixed, ufl.Coefficient)
        self._scalar, self._stencil = scalar, stencil
        self._matrix: PETSc.Mat | None = None

    def block(self, form: ufl.Form, row: int, column: int) -> Block:
        forms, space = self.forms, self._scalar.function_space
        fields = range(forms.model.fields)
        test, trial = ufl.TestFunction(space), ufl.TrialFunction(space)
        # UFL cannot take the gradient of a plain zero, which belongs to no mesh.
        zero = ufl.as_vector([fem.Constant(forms.model.mesh, 0.0)] * len(fields))
        substitutes = {
            forms.test: ufl.as_vector([test if field == row else 0 for field in fields]),
            forms.trial: ufl.as_vector([trial if field == column else 0 for field in fields]),
            **dict.fromkeys((forms.x, forms.start, forms.source), zero),
        }
        compiled = self._scalar.compile(ufl.replace(form, substitutes))
        self._matrix = self._scalar.assemble_matrix(compiled, self._matrix)
        entries = self._stencil.entries_of(self._scalar.in_grid_order(self._matrix))
        return Block(self._stencil, entries)

    def destroy(self) -> None:
        if self._matrix is not None:
            self._matrix.destroy()
