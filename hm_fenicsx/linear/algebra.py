"""Linear algebra with an equation's constant blocks, in whatever basis makes them easy to invert.

A *vector* is a real array that stands for a whole state, and a *load* is one of the same shape that
stands for a right-hand side. `given` are the values of the given unknowns, or None for zeros.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ..physics.equation import Equation
from ..space.space import Space
from ..space.unknowns import Unknowns
from .blocks import Block

# operator(vector, scale, into) adds `scale` times its product to a load.
Operator = Callable[[np.ndarray, float, np.ndarray], None]
Values = Mapping[str, np.ndarray]  # At the nodes, by field.


class Inverse(Protocol):
    def solve(self, loads: np.ndarray, into: np.ndarray) -> None:
        """Both have the stages as their first axis."""

    def destroy(self) -> None: ...


class Algebra(ABC):
    shape: tuple[int, ...]  # Of a vector.
    rows: Mapping[str, int | slice]  # Where each carried field lies along its first axis.
    load_scale = 1.0  # A load's norm here, over its norm at the nodes.
    iteration_cost: float  # Of a GMRES iteration, roughly, in products with a sparse matrix.

    def __init__(
        self, space: Space, equation: Equation, mass: list[Block], constraints: list[Block]
    ) -> None:
        self.space, self.equation, self.mass, self.constraints = space, equation, mass, constraints

    @cached_property
    def unknowns(self) -> Unknowns:
        return Unknowns(self.space, self.equation)

    def zeros(self, *stages: int) -> np.ndarray:
        return np.zeros((*stages, *self.shape))

    @abstractmethod
    def vector(self, values: Values) -> np.ndarray:
        """From the nodal values of a whole state that meets the constraints."""

    @abstractmethod
    def complete(self, values: Values, given: np.ndarray | None = None) -> np.ndarray:
        """From the nodal values of the evolving fields alone."""

    @abstractmethod
    def values(self, vector: np.ndarray, name: str) -> np.ndarray:
        """One field's nodal values, in a new array."""

    @abstractmethod
    def add_nodal(self, name: str, load: np.ndarray, scale: float, into: np.ndarray) -> None:
        """Add a load at the nodes to the equation of one evolving field."""

    @abstractmethod
    def operator(self, blocks: Sequence[Block]) -> Operator: ...

    @abstractmethod
    def quadratic(self, blocks: Sequence[Block]) -> Callable[[np.ndarray], float]:
        """This rank's part of Σ row · block column, as a function of a vector."""

    @abstractmethod
    def inverse(self, coupling: np.ndarray, blocks: Sequence[Block]) -> Inverse:
        """Of coupling ⊗ mass − blocks, under the constraints."""

    def split(self, coupling: np.ndarray, blocks: Sequence[Block]) -> tuple[Inverse, list[Block]]:
        """`inverse`, less the blocks that would make it dear and are too mild to need it. The
        caller applies those."""
        return self.inverse(coupling, blocks), []

    def add_constraints(self, vector: np.ndarray, into: np.ndarray) -> None:  # noqa: B027
        """Add the constraints' left side, if a vector can break them. Given unknowns are such."""

    def add_given(self, given: np.ndarray | None, scale: float, into: np.ndarray) -> None:  # noqa: B027
        """Add the constraints' right side."""

    def settle(self, vector: np.ndarray) -> None:  # noqa: B027
        """Clear a step's end of round-off that no state can have."""

    def release(self) -> None:  # noqa: B027
        """Free the factors that `complete` and `project` keep. They make them again if called."""

    def functional(self, blocks: Sequence[Block], test: np.ndarray) -> Callable[[np.ndarray], Any]:
        """This rank's part of `test` · the blocks' load, as a function of a vector."""
        operator = self.operator(blocks)

        def product(vector: np.ndarray) -> Any:
            operator(vector, 1.0, load := self.zeros())
            return np.vdot(test, load)

        return product

    def project(self, loads: Values, given: np.ndarray | None = None) -> np.ndarray:
        """The vector whose mass form has these loads at the nodes."""
        load, found = self.zeros(1), self.zeros(1)
        for name, nodal in loads.items():
            self.add_nodal(name, nodal, 1.0, load[0])
        self.add_given(given, 1.0, load[0])
        self.inverse(np.ones((1, 1)), []).solve(load, found)
        return found[0]


class State:
    """The fields at one time: a vector, and `state[name]` for the nodal values. Never changed."""

    def __init__(self, algebra: Algebra, vector: np.ndarray, /, **known: np.ndarray) -> None:
        self._algebra, self.vector, self._values = algebra, vector, known

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._values:
            self._values[name] = self._algebra.values(self.vector, name)
        return self._values[name]

    def moved(self, direction: "State", amount: float) -> "State":
        """The nodal values that are known move too, which spares their transforms."""
        known = {name: values + amount * direction[name] for name, values in self._values.items()}
        return State(self._algebra, self.vector + amount * direction.vector, **known)

    def whole(self) -> dict[str, np.ndarray]:
        """The nodal values of every field."""
        return {name: self[name] for name in self._algebra.equation.names}
