"""The algebra of the periodic grid. A vector holds the Fourier modes of the evolving fields.

There a block's mean over the cells is a small matrix for each wave number. So the constraints are
eliminated once and for all, and the constant part of a step has an exact inverse.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..errors import InputError
from ..physics.equation import Equation, Field, Nodes
from ..space.grid import Grid
from ..space.multiplier import Multiplier, SymbolTable
from .algebra import Algebra, Operator, Values
from .blocks import Block
from .elimination import in_order

_ROUND_OFF = 1e-13


def uneven_parts(blocks: Sequence[Block]) -> list[Block]:
    """What varies from cell to cell, which this algebra ignores."""
    return [replace(b, matrix=part) for b in blocks if (part := b.matrix.uneven_part())]


class SpectralAlgebra(Algebra):
    iteration_cost = 8.0

    def __init__(
        self, space: Grid, equation: Equation, mass: list[Block], constraints: list[Block]
    ) -> None:
        super().__init__(space, equation, mass, constraints)
        if uneven := uneven_parts([*mass, *constraints]):
            raise InputError(f"The FFT cannot solve for {uneven[0].row}: its form is not uniform.")
        self._fourier, self._ny = space.fourier, space.ny
        self.held, self.fields = equation.carried, {field.name: field for field in equation.fields}
        self.shape = len(self.held), self._fourier.width
        self.rows = {name: row for row, name in enumerate(self.held)}
        self.load_scale = (2 * space.nx * space.ny) ** -0.5
        self._readers: dict[str, Multiplier] = {}
        # `_ties[name][i]` gives that field's modes from those of evolving field i. None is 1.
        self._ties: dict[str, dict[int, Any]] = {
            name: {i: None} for i, name in enumerate(self.held)
        }
        self._eliminate_constraints()

    def vector(self, values: Values) -> np.ndarray:
        vector = self.zeros()
        for name in self.held:
            self.add_nodal(name, values[name], 1.0, vector)
        return vector

    def complete(self, values: Values, given: np.ndarray | None = None) -> np.ndarray:
        return self.vector(values)

    def values(self, vector: np.ndarray, name: str) -> np.ndarray:
        if name in self.held:
            return self._fourier.values(vector[self.held.index(name)])
        if name not in self._readers:
            symbols = {(0, i): tie for i, tie in self._ties[name].items()}
            self._readers[name] = self._fourier.multiplier(symbols)
        if self.fields[name].is_mean:
            self._scratch[:] = 0.0
        self._readers[name].apply(vector, self._scratch)
        return self._fourier.values(self._scratch)

    def add_nodal(self, name: str, load: np.ndarray, scale: float, into: np.ndarray) -> None:
        self._fourier.add_modes(load, scale, into[self.held.index(name)])

    def operator(self, blocks: Sequence[Block]) -> Operator:
        return self._fourier.multiplier(self._condensed(blocks)).add

    def quadratic(self, blocks: Sequence[Block]) -> Callable[[np.ndarray], float]:
        symbols: SymbolTable = {}
        for row in dict.fromkeys(block.row for block in blocks):
            for j, product in self._row([b for b in blocks if b.row == row]).items():
                for i, tie in self._ties[row].items():
                    part = product if tie is None else _times(_adjoint(tie), product[: len(tie)])
                    # Each pair of fields once: only the real part of the sum counts.
                    self._accumulate(
                        symbols, (min(i, j), max(i, j)), part if i <= j else _adjoint(part)
                    )
        for (i, j), symbol in list(symbols.items()):
            if i == j and _is_skew(symbol):
                del symbols[i, j]  # A uniform drift does no work.
            symbol *= self._fourier.weights[:, None, None]
        return self._fourier.multiplier(symbols).quadratic

    def functional(self, blocks: Sequence[Block], test: np.ndarray) -> Callable[[np.ndarray], Any]:
        adjoint = {(j, i): _adjoint(symbol) for (i, j), symbol in self._condensed(blocks).items()}
        self._fourier.multiplier(adjoint).add(test, 1.0, weights := self.zeros())
        return lambda vector: np.vdot(weights, vector)

    def inverse(self, coupling: np.ndarray, blocks: Sequence[Block]) -> "_Inverse":
        count, stages = len(self.held), range(len(coupling))
        mass, symbols = self._condensed(self.mass), {}
        for (i, j), symbol in mass.items():
            for a, b in np.ndindex(coupling.shape):
                symbols[a * count + i, b * count + j] = coupling[a, b] * symbol
        for (i, j), symbol in self._condensed(blocks).items():
            for a in stages:
                self._accumulate(symbols, (a * count + i, a * count + j), -symbol)
        links = np.zeros((len(stages) * count,) * 2)
        links[tuple(np.transpose(list(symbols)))] = 1
        labels = connected_components(links, directed=False)[1]
        inverse: SymbolTable = {}
        zero = np.zeros_like(mass[0, 0])
        for label in set(labels):
            group = [int(i) for i in np.flatnonzero(labels == label)]
            joint = _inverted(np.block([[symbols.get((i, j), zero) for j in group] for i in group]))
            inverse |= self._split(joint, group)
        return _Inverse(self._fourier.multiplier(inverse))

    def settle(self, vector: np.ndarray) -> None:
        for modes in vector:
            self._fourier.make_real(modes)

    @cached_property
    def _scratch(self) -> np.ndarray:
        return np.zeros(self._fourier.width)

    def _eliminate_constraints(self) -> None:
        """Away from k_y = 0 the means vanish, and the other fields follow group by group. On that
        line they are all solved for together."""
        tied = [field for field in self.fields.values() if not field.evolves]
        self._ties |= {field.name: {} for field in tied}
        needs = {f.name: {b.column for b in self.constraints if b.row == f.name} for f in tied}
        for group in in_order(needs, [field.name for field in tied if not field.is_mean]):
            own = np.block([[self._constraint(row, column) for column in group] for row in group])
            own[0] = np.eye(own.shape[-1])  # The bare Laplacian is singular there.
            for (name, row), part in self._split(_inverted(-own), group).items():
                others = [b for b in self.constraints if b.row == row and b.column not in group]
                for i, symbol in self._row(others).items():
                    self._accumulate(self._ties[name], i, _times(part, symbol))
        for field, lines in zip(tied, self._solve_on_line(tied) if tied else [], strict=True):
            ties, size = self._ties[field.name], np.abs(lines).max(initial=0)
            for i, line in enumerate(lines):
                if i in ties:
                    ties[i][:1] = line
                elif field.is_mean:
                    ties[i] = line
                elif np.abs(line).max(initial=0) > _ROUND_OFF * size:  # Through a mean alone.
                    self._accumulate(ties, i, line)

    def _constraint(self, row: str, column: str, rows: int | None = None) -> np.ndarray:
        return self._symbol(
            (b for b in self.constraints if (b.row, b.column) == (row, column)), rows
        )

    def _split(self, joint: np.ndarray, group: list[Any]) -> dict[Any, np.ndarray]:
        """The symbols between the pairs of a group's fields."""
        n = self._fourier.nodes
        return {
            (group[a], group[b]): joint[..., a * n : (a + 1) * n, b * n : (b + 1) * n]
            for a, b in np.ndindex(len(group), len(group))
        }

    def _solve_on_line(self, tied: list[Field]) -> list[list[np.ndarray]]:
        """[tied field][evolving field], at k_y = 0."""
        one = np.eye(self._fourier.nodes)
        means = [f for f in tied if f.is_mean]
        keeps = {f.name: self._fourier.projector(f.nodes == Nodes("zonal")) for f in means}

        def entry(row: str, column: str) -> np.ndarray:
            symbol = keeps.get(row, one) @ self._constraint(row, column, 1) @ keeps.get(column, one)
            if row == column and row in keeps:  # What a mean does not keep is held at zero.
                symbol = symbol + (one - keeps[row]) * np.abs(symbol).max(initial=1e-300)
            return symbol

        left = np.block([[entry(f.name, g.name) for g in tied] for f in tied])
        right = np.block([[entry(f.name, name) for name in self.held] for f in tied])
        solved = np.linalg.solve(left, -right)
        return [np.split(rows, len(self.held), -1) for rows in np.split(solved, len(tied), -2)]

    def _symbol(self, blocks: Iterable[Block], rows: int | None = None) -> np.ndarray:
        stencil = np.zeros(len(self.space.pattern))  # type: ignore[attr-defined]
        return self._fourier.symbol(sum((b.scale * b.matrix.mean for b in blocks), stencil), rows)

    def _row(self, blocks: Sequence[Block]) -> dict[int, np.ndarray]:
        """The sum of the blocks, in terms of the evolving fields."""
        found: dict[int, np.ndarray] = {}
        for column in dict.fromkeys(block.column for block in blocks):
            symbol = self._symbol(block for block in blocks if block.column == column)
            for i, tie in self._ties[column].items():
                self._accumulate(
                    found, i, symbol if tie is None else _times(symbol[: len(tie)], tie)
                )
        return found

    def _condensed(self, blocks: Sequence[Block]) -> SymbolTable:
        return {
            (i, j): symbol
            for i, row in enumerate(self.held)
            for j, symbol in self._row([block for block in blocks if block.row == row]).items()
        }

    def _accumulate(self, symbols: dict[Any, np.ndarray], key: Any, part: np.ndarray) -> None:
        if key not in symbols:
            symbols[key] = np.zeros((self._ny, *part.shape[1:]), dtype=complex)
        symbols[key][: len(part)] += part


class _Inverse:
    def __init__(self, multiplier: Multiplier) -> None:
        self._multiplier = multiplier

    def solve(self, loads: np.ndarray, into: np.ndarray) -> None:
        self._multiplier.apply(loads, into)

    def destroy(self) -> None:
        pass


def _inverted(symbol: np.ndarray) -> np.ndarray:
    return 1 / symbol if symbol.shape[-1] == 1 else np.linalg.inv(symbol)


def _times(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return left * right if left.shape[-1] == 1 else left @ right


def _is_skew(symbol: np.ndarray) -> bool:
    return np.abs(symbol + _adjoint(symbol)).max(initial=0) <= _ROUND_OFF * np.abs(symbol).max(
        initial=0
    )


def _adjoint(symbol: np.ndarray) -> np.ndarray:
    return symbol.conj().swapaxes(-1, -2)
