"""What the forms are made of, found by assembling them on a periodic patch of 3 × 3 cells.

The patch has the mesh's cell size and is the smallest on which a cell's neighbours are distinct.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import ufl
from mpi4py import MPI
from scipy.sparse import csr_matrix

from ..case.settings import Case
from ..physics.model import Model, W
from ..physics.schemes import StageForms
from ..space.background import background
from ..space.grid import Grid
from ..space.periodic import PeriodicSpace, create_mesh
from .stencil import Pattern, Table

_SIDE = 3
_ROUND_OFF = 1e-13
_IMPULSE = 2.0**100  # Large enough to drown the constant part; a power of two, to divide exactly.


@dataclass(frozen=True)
class Part:
    """A constant bilinear form: `form` at the zero state, with the given inertia and τ."""

    form: Callable[[StageForms], ufl.Form]
    inertia: float = 0.0
    tau: float = 0.0
    evolves: bool | None = None  # Keep only the equation for w, or only the others.

    def of(self, forms: StageForms) -> ufl.Form:
        forms.inertia.value, forms.tau.value = self.inertia, self.tau
        return self.form(forms)

    def has_row(self, row: int) -> bool:
        return self.evolves is None or self.evolves == (row == W)


PARTS = {
    "constraints": Part(lambda f: f.jacobian, evolves=False),
    "storage": Part(lambda f: f.jacobian, inertia=1.0, evolves=True),
    "tendency": Part(lambda f: f.jacobian, tau=1.0, evolves=True),
    "forcing": Part(lambda f: f.derivative(f.residual, f.source), tau=1.0, evolves=True),
    "energy": Part(lambda f: f.derivative(f.derivative(f.model.energy(f.x)))),
    "enstrophy": Part(lambda f: f.derivative(f.derivative(f.model.enstrophy(f.x)))),
    "drift": Part(lambda f: f.model.drift(f.trial, f.test)),
    "damping": Part(lambda f: f.model.damping(f.trial, f.test)),
}


@dataclass(frozen=True)
class Survey:
    """`blocks[part][row, column]` are the entries of each block that is not zero.

    `tables[column, field]` give the Jacobian's blocks that vary with the state, in the equation
    for w and with τ = 1. They are None when the residual is more than these and the parts can say.
    """

    pattern: Pattern
    blocks: dict[str, dict[tuple[int, int], np.ndarray]]
    tables: dict[tuple[int, int], Table] | None


def survey(case: Case) -> Survey:
    patch = _Patch(case)
    try:
        dense = {name: patch.constant(part) for name, part in PARTS.items()}
        blocks = {name: _nonzero_blocks(patch.entries(matrix)) for name, matrix in dense.items()}
        tables = patch.tables()
        return Survey(patch.pattern, blocks, tables if patch.agrees(dense, tables) else None)
    finally:
        patch.space.destroy()


def _nonzero_blocks(entries: np.ndarray) -> dict[tuple[int, int], np.ndarray]:
    fields = range(len(entries))
    return {(i, j): entries[i, j] for i in fields for j in fields if entries[i, j].any()}


class _Patch:
    def __init__(self, case: Case) -> None:
        size = np.divide(case.domain.size, case.domain.cells) * _SIDE
        domain = replace(case.domain, size=tuple(size), cells=(_SIDE, _SIDE), origin=(0.0, 0.0))
        self.grid = Grid(domain, case.degree, MPI.COMM_SELF)
        mesh = create_mesh(self.grid)
        # The case's own p may happen to be flat here, and would hide the terms that hold it.
        p = background(lambda x, y: np.exp(x / size[0] + (y / size[1]) ** 2), self.grid, mesh)
        model = Model(case, mesh, p)
        self.fields = model.fields
        self.space = PeriodicSpace(self.grid, mesh, model.fields)
        self.forms = StageForms(model, self.space.function_space)
        self._jacobian = self.space.compile(self.forms.jacobian)
        coupled = self._dense(self._jacobian, structure=True)
        self.pattern = Pattern(*(np.argwhere(coupled[0, 1, 1, :, 0]) - [0, 1, 1, 0]).T)

    def constant(self, part: Part) -> np.ndarray:
        form = part.of(self.forms)
        if form.empty():
            return np.zeros(2 * (self.fields, *self.grid.shape))
        matrix = self._dense(
            self._jacobian if form is self.forms.jacobian else self.space.compile(form)
        )
        matrix[[not part.has_row(row) for row in range(self.fields)]] = 0.0
        return matrix

    def entries(self, matrix: np.ndarray) -> np.ndarray:
        """A dense matrix as [row field, column field, cell row, cell column, e]."""
        p = self.pattern
        y, x = np.mgrid[:_SIDE, :_SIDE][..., None]
        picked = matrix[:, y, x, p.row, :, (y + p.dy) % _SIDE, (x + p.dx) % _SIDE, p.column]
        return picked.transpose(3, 4, 0, 1, 2)

    def tables(self) -> dict[tuple[int, int], Table]:
        """The Jacobian's response to each node of the middle cell."""
        at_rest = self._jacobian_at(np.zeros((self.fields, *self.grid.shape)))
        per_cell, tables = self.grid.degree**2, {}
        for field in range(self.fields):
            response = np.empty((self.fields, _SIDE, _SIDE, per_cell, len(self.pattern.row)))
            for node in range(per_cell):
                state = np.zeros((self.fields, *self.grid.shape))
                state[field, 1, 1, node] = _IMPULSE
                change = self.entries(self._jacobian_at(state) - at_rest)[W] / _IMPULSE
                # Seen from the cell at an offset, the middle cell lies at the opposite one.
                response[:, :, :, node] = change[:, ::-1, ::-1]
            for column, weights in enumerate(response):
                size = np.abs(weights).max(axis=-1)
                matters = size > _ROUND_OFF * np.abs(response).max()
                if matters.any():
                    tables[column, field] = Table(np.argwhere(matters), weights[matters])
        return tables

    def agrees(self, dense: dict[str, np.ndarray], tables: dict[tuple[int, int], Table]) -> bool:
        """Whether the parts and tables give back the assembled residual at an arbitrary state."""
        x, start, source = np.random.default_rng(0).normal(size=(3, self.fields, *self.grid.shape))
        inertia, tau, forms, p = 1.5, 0.7, self.forms, self.pattern
        for function, values in ((forms.x, x), (forms.start, start), (forms.source, source)):
            self.space.assign(function, self.space.to_dofs(values))
        forms.inertia.value, forms.tau.value = inertia, tau
        assembled = self.space.assemble_vector(self.space.compile(forms.residual))

        terms = [
            np.tensordot(dense["constraints"], x, 4),
            np.tensordot(dense["storage"], inertia * (x - start), 4),
            np.tensordot(dense["tendency"], tau * x, 4),
            np.tensordot(dense["forcing"], tau * source, 4),
            quadratic := np.zeros_like(x),
        ]
        for (column, field), table in tables.items():
            for j, i in np.ndindex(_SIDE, _SIDE):
                centred = np.roll(x, (1 - j, 1 - i), axis=(1, 2))
                entries = centred[field][tuple(table.nodes.T)] @ table.weights
                products = entries * centred[column, p.dy + 1, p.dx + 1, p.column]
                quadratic[W, j, i] += tau / 2 * np.bincount(p.row, products)
        misfit = np.abs(self.space.to_values(assembled).reshape(x.shape) - sum(terms))
        scale = np.abs(terms).max(axis=(0, 2, 3, 4), keepdims=True)[0]
        return bool((misfit <= 100 * _ROUND_OFF * scale).all())

    def _jacobian_at(self, state: np.ndarray) -> np.ndarray:
        self.forms.inertia.value, self.forms.tau.value = 0.0, 1.0
        self.space.assign(self.forms.x, self.space.to_dofs(state))
        return self._dense(self._jacobian)

    def _dense(self, form: Any, structure: bool = False) -> np.ndarray:
        """Indexed twice by [field, cell row, cell column, node]: equation, then unknown."""
        matrix = self.space.assemble_matrix(form)
        entries, columns, row_starts = self.space.in_grid_order(matrix)
        matrix.destroy()
        entries = np.ones_like(entries) if structure else entries
        dense = csr_matrix((entries, columns, row_starts)).toarray()
        return dense.reshape(2 * (self.fields, *self.grid.shape))
