"""Terms that are worked out at the nodes, each with its Jacobian.

Whatever is constant and can be inverted is left to the algebra. What remains is a linear term, a
transport term with a kernel for products, any other form with a kernel generated from it, and a
form that has no kernel, which DOLFINx assembles.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any, Protocol
from weakref import WeakKeyDictionary

import numpy as np
import ufl
from dolfinx import fem
from petsc4py import PETSc

from ..physics.equation import FORCING, POTENTIAL
from ..physics.scalar_forms import ScalarForms, derivative
from ..space.cells import Cells
from ..space.pointwise import NotCompilable
from ..space.quadrature import CellLoad
from ..space.space import Product, Space
from .algebra import State
from .blocks import Block

Loads = defaultdict[str, np.ndarray]  # At the nodes, by field.


class Jacobian(Enum):
    """The blocks kept in the equation for w, of  J = [[τB − τR,  M + τS], [K,  −M]]."""

    FULL = "all"
    WITHOUT_B = "the velocity is held at the current iterate"
    WITHOUT_B_AND_R = "u is held at the current iterate in every term"

    def keeps(self, column: str, *, in_transport: bool) -> bool:
        holds = self is Jacobian.WITHOUT_B_AND_R or (self is Jacobian.WITHOUT_B and in_transport)
        return not (holds and column == POTENTIAL)


@dataclass(frozen=True)
class StageInput:
    """What a stage is given from outside: its time, the forcing, and the given unknowns."""

    time: float
    forcing: np.ndarray | None = None
    given: np.ndarray | None = None


class Derivative(Protocol):
    def renew(self, state: State, at: StageInput) -> None: ...

    def add_product(self, direction: State, into: Loads) -> None: ...


class NodalTerm(Protocol):
    def add_load(self, state: State, at: StageInput, into: Loads) -> None: ...

    def derivative(self, kind: Jacobian) -> Derivative: ...


@dataclass(frozen=True)
class LinearTerm:
    """Constant blocks, on the state or on the forcing, and a constant load."""

    blocks: list[Block]
    constant: Mapping[str, np.ndarray]

    def add_load(self, state: State, at: StageInput, into: Loads) -> None:
        for block in self.blocks:
            values = at.forcing if block.column == FORCING else state[block.column]
            block.matrix.add_product(values, block.scale, into[block.row])
        for row, load in self.constant.items():
            into[row] += load

    def derivative(self, kind: Jacobian) -> "LinearTerm":
        kept = (b for b in self.blocks if kind.keeps(b.column, in_transport=False))
        return LinearTerm([block for block in kept if block.column != FORCING], {})

    def renew(self, state: State, at: StageInput) -> None:
        pass

    def add_product(self, direction: State, into: Loads) -> None:
        self.add_load(direction, StageInput(0.0), into)


@dataclass(frozen=True)
class TransportTerm:
    """`scale` times a product of the fields `first` and `second`, in the equation for `row`."""

    row: str
    first: str
    second: str
    scale: float
    product: Product

    def add_load(self, state: State, at: StageInput, into: Loads) -> None:
        self.product(state[self.first], state[self.second], self.scale, into[self.row])

    def derivative(self, kind: Jacobian) -> "TransportDerivative":
        return TransportDerivative(self, kind)


class TransportDerivative:
    """S(U) and B(W). The kernel applies them with no matrix, so to renew one is to keep a field."""

    def __init__(self, part: TransportTerm, kind: Jacobian) -> None:
        self._part = part
        self._kept: dict[int, np.ndarray] = {}
        self._pairs = [(part.first, part.second), (part.second, part.first)]
        self._slots = [n for n in (0, 1) if kind.keeps(self._pairs[n][0], in_transport=True)]

    def renew(self, state: State, at: StageInput) -> None:
        for slot in self._slots:
            self._renew(slot, *self._pairs[slot], state)

    def add_product(self, direction: State, into: Loads) -> None:
        part = self._part
        for slot in self._slots:
            factors = [self._kept[slot]]
            factors.insert(slot, direction[self._pairs[slot][0]])
            part.product(factors[0], factors[1], part.scale, into[part.row])

    def _renew(self, slot: int, column: str, field: str, state: State) -> None:
        self._kept[slot] = state[field]


class CompiledTerm:
    """A form over the cells, with a kernel for its load and one for each kind of derivative."""

    def __init__(
        self, cells: Cells, forms: ScalarForms, form: ufl.Form, is_transport: bool
    ) -> None:
        if forms.holds_users_data(form):
            raise NotCompilable("holds a Constant or a Function of its own, which may change")
        self._cells, self._forms, self._form = cells, forms, form
        self._is_transport, self._load = is_transport, self._kernel(form, {})
        self._products: dict[Jacobian, CellLoad | None] = {}

    def add_load(self, state: State, at: StageInput, into: Loads) -> None:
        self._load.add([state], at.time, into)

    def derivative(self, kind: Jacobian) -> "CompiledDerivative":
        if kind not in self._products:
            fields = self._forms.fields
            kept = [n for n in fields if kind.keeps(n, in_transport=self._is_transport)]
            along = {name: ufl.Coefficient(fields[name].ufl_function_space()) for name in kept}
            form = sum((derivative(self._form, fields[n], along[n]) for n in kept), ufl.Form([]))
            self._products[kind] = None if form.empty() else self._kernel(form, along)
        return CompiledDerivative(self._products[kind])

    def _kernel(self, form: ufl.Form, direction: dict[str, Any]) -> CellLoad:
        forms = self._forms
        return CellLoad(self._cells, form, [forms.fields, direction], forms.tests, forms.time)


class CompiledDerivative:
    """The kernel applies it with no matrix, so to renew it is to keep the state."""

    def __init__(self, product: CellLoad | None) -> None:
        self._product = product

    def renew(self, state: State, at: StageInput) -> None:
        self._state, self._time = state, at.time

    def add_product(self, direction: State, into: Loads) -> None:
        if self._product:
            self._product.add([self._state, direction], self._time, into)


class Remembered:
    """A term whose load is kept as long as its state lives: the diagnostics ask for it again."""

    def __init__(self, part: NodalTerm, size: int) -> None:
        self._part, self._size = part, size
        self._known: WeakKeyDictionary[State, tuple[float, Loads]] = WeakKeyDictionary()

    def add_load(self, state: State, at: StageInput, into: Loads) -> None:
        if state not in self._known or self._known[state][0] != at.time:
            loads: Loads = defaultdict(lambda: np.zeros(self._size))
            self._part.add_load(state, at, loads)
            self._known[state] = at.time, loads
        for row, load in self._known[state][1].items():
            into[row] = into[row] + load if row in into else load.copy()

    def derivative(self, kind: Jacobian) -> Derivative:
        return self._part.derivative(kind)


class Functions:
    """DOLFINx functions that stand in for the symbols of `ScalarForms`, in what is assembled."""

    def __init__(self, space: Space, forms: ScalarForms) -> None:
        self.space, self._forms = space, forms
        self._functions: dict[str, fem.Function] = {}
        self._sources: dict[str, np.ndarray] = {}

    def compile(self, form: ufl.Form) -> Any:
        present, scalar, stand_ins = set(form.coefficients()), self.space.scalar, {}
        for name, symbol in self._forms.fields.items():
            if symbol in present:
                if name not in self._functions:
                    self._functions[name] = fem.Function(scalar.function_space)
                stand_ins[symbol] = self._functions[name]
        return scalar.compile(ufl.replace(form, stand_ins))

    def assign(self, state: State | Mapping[str, np.ndarray], time: float) -> None:
        self._forms.time.value, scalar = time, self.space.scalar
        for name, function in self._functions.items():
            if self._sources.get(name) is not state[name]:
                self._sources[name] = state[name]
                scalar.assign(function, scalar.to_dofs(state[name]))

    def integral(self, compiled: Any) -> float:
        """This rank's part."""
        return float(fem.assemble_scalar(compiled))


class AssembledTerm:
    def __init__(
        self,
        functions: Functions,
        rows: dict[str, ufl.Form],
        blocks: dict[tuple[str, str], ufl.Form],
        is_transport: bool = False,
    ) -> None:
        self.functions, self._is_transport = functions, is_transport
        self._rows = {row: functions.compile(form) for row, form in rows.items()}
        self._blocks = {key: functions.compile(form) for key, form in blocks.items()}

    def add_load(self, state: Any, at: StageInput, into: Loads) -> None:
        self.functions.assign(state, at.time)
        for row, form in self._rows.items():
            into[row] += self.functions.space.scalar.assemble_load(form)

    def derivative(self, kind: Jacobian) -> "AssembledDerivative":
        keeps = lambda column: kind.keeps(column, in_transport=self._is_transport)
        return AssembledDerivative(
            self.functions, {k: f for k, f in self._blocks.items() if keeps(k[1])}
        )


class AssembledDerivative:
    def __init__(self, functions: Functions, blocks: dict[tuple[str, str], Any]) -> None:
        self._functions, self._blocks, self._space = functions, blocks, functions.space
        self._matrices: dict[tuple[str, str], PETSc.Mat] = {}
        self._vectors = [
            self._space.own(self._space.scalar.selection.createVecLeft()) for _ in "xy"
        ]

    def renew(self, state: State, at: StageInput) -> None:
        self._functions.assign(state, at.time)
        for key, form in self._blocks.items():
            matrix = self._space.scalar.assemble_matrix(form, self._matrices.get(key))
            if key not in self._matrices:
                self._matrices[key] = self._space.own(matrix)

    def add_product(self, direction: State, into: Loads) -> None:
        scalar, (dofs, product) = self._space.scalar, self._vectors
        for (row, column), matrix in self._matrices.items():
            dofs.array[:] = scalar.to_dofs(direction[column])
            matrix.mult(dofs, product)
            into[row] += scalar.to_values(product.array_r)[0]
