"""Constant scalar blocks, each assembled once on the mesh through dolfinx_mpc."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import ufl

from ..physics.scalar_forms import ScalarForms, with_quadrature
from ..space.space import Matrix, Space


@dataclass(frozen=True)
class Block:
    """`scale` times `matrix`, from the field `column` to the equation for the field `row`."""

    row: str
    column: str
    scale: float
    matrix: Any


def scaled(blocks: Iterable[Block], factor: float) -> list[Block]:
    return [replace(block, scale=factor * block.scale) for block in blocks if factor]


def products(blocks: Iterable[Block], field: Callable[[str], np.ndarray]) -> dict[str, np.ndarray]:
    """The loads at the nodes, by row. Blocks that share a matrix share one product."""
    inputs: dict[tuple[str, Any], np.ndarray] = {}
    for b in blocks:
        inputs[b.row, b.matrix] = inputs.get((b.row, b.matrix), 0) + b.scale * field(b.column)
    loads = {row: np.zeros(len(values)) for (row, _), values in inputs.items()}
    for (row, matrix), values in inputs.items():
        matrix.add_product(values, 1.0, loads[row])
    return loads


class Assembler:
    """Blocks share their matrices: M alone stands in half a dozen places."""

    def __init__(self, space: Space, forms: ScalarForms) -> None:
        self._space, self._forms = space, forms
        self._known: dict[Any, Matrix] = {}

    @cached_property
    def mass(self) -> Matrix:
        return self._plain(self._forms.trial * self._forms.test)

    @cached_property
    def stiffness(self) -> Matrix:
        return self._plain(ufl.inner(ufl.grad(self._forms.trial), ufl.grad(self._forms.test)))

    def blocks(self, forms: dict[tuple[str, str], ufl.Form], quadrature: int) -> list[Block]:
        found = []
        for (row, column), form in forms.items():
            if (shares := self._forms.mass_and_stiffness(form)) is None:
                found.append(Block(row, column, 1.0, self._assemble(form, quadrature)))
                continue
            if shares[0]:
                found.append(Block(row, column, shares[0], self.mass))
            if shares[1]:
                found.append(Block(row, column, shares[1], self.stiffness))
        return found

    def _plain(self, integrand: Any) -> Matrix:
        form = integrand * ufl.dx
        return self._assemble(form, self._forms.quadrature_degree(form))

    def _assemble(self, form: ufl.Form, quadrature: int) -> Matrix:
        is_uniform, scalar = self._forms.is_uniform(form), self._space.scalar
        form = with_quadrature(form, quadrature)
        key = (form.signature(), *form.coefficients(), *map(id, form.constants()))
        known = self._known if len(key) > 1 else self._space.assembled
        if self._space.largest(key not in known)[0]:  # All ranks assemble, or none.
            on_dofs = scalar.assemble_matrix(scalar.compile(form))
            product = on_dofs.ptap(scalar.selection)
            on_nodes = product.copy()  # A product keeps its factors alive.
            on_dofs.destroy()
            product.destroy()
            known[key] = self._space.matrix(on_nodes, is_uniform=is_uniform)
        return known[key]
