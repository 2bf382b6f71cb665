"""Linear algebra with an equation's constant blocks, in whatever basis makes them easy to invert.

A *vector* is a real array [held field, width] that stands for a whole state, and a *load* is one of
the same shape that stands for a right-hand side.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

import numpy as np

from ..physics.equation import Field
from ..space.space import Space
from .blocks import Block

# operator(vector, scale, into) adds `scale` times its product to a load.
Operator = Callable[[np.ndarray, float, np.ndarray], None]


class Inverse(Protocol):
    def solve(self, loads: np.ndarray, into: np.ndarray) -> None:
        """Both are [stage, held field, width]."""

    def destroy(self) -> None: ...


class Algebra(ABC):
    held: list[str]
    width: int
    load_scale = 1.0  # A load's norm here, over its norm at the nodes.
    iteration_cost: float  # Of a GMRES iteration, roughly, in products with a sparse matrix.

    def __init__(
        self, space: Space, fields: Sequence[Field], storage: list[Block], constraints: list[Block]
    ) -> None:
        self.space, self.fields = space, {field.name: field for field in fields}
        self.evolving = [field.name for field in fields if field.evolves]
        self.storage, self.constraints = storage, constraints

    def zeros(self, *stages: int) -> np.ndarray:
        return np.zeros((*stages, len(self.held), self.width))

    @abstractmethod
    def vector(self, values: "Mapping[str, np.ndarray] | State") -> np.ndarray:
        """From the nodal values of a state that meets the constraints."""

    @abstractmethod
    def complete(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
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
        """Of coupling ⊗ storage − blocks, under the constraints."""

    def left_out(self, blocks: Sequence[Block]) -> list[Block]:
        """The part of the blocks that the three methods above ignore."""
        return []

    def add_constraints(self, vector: np.ndarray, into: np.ndarray) -> None:  # noqa: B027
        """Add the constraints' residual, if a vector can have one."""

    def settle(self, vector: np.ndarray) -> None:  # noqa: B027
        """Clear a step's end of round-off that no state can have."""

    def release(self) -> None:  # noqa: B027
        """Free the factors that `complete` and `project` keep. They make them again if called."""

    def project(self, loads: Mapping[str, np.ndarray]) -> np.ndarray:
        """The vector whose evolving fields, times the mass matrix, are these loads at the nodes."""
        load, found = self.zeros(1), self.zeros(1)
        for name, nodal in loads.items():
            self.add_nodal(name, nodal, 1.0, load[0])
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
