"""The algebra of a channel, whose vector is that of the `LineUnknowns`.

Each wave number along the channel is a problem of its own, across it.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ..physics.equation import Equation
from ..space.line_unknowns import LineUnknowns, fits_lines
from ..space.strip import Strip
from ..space.walled import Channel
from .algebra import Algebra, Operator, Values
from .blocks import Block
from .dissection import Dissection


def is_separable(space: Channel, equation: Equation, blocks: Sequence[Block]) -> bool:
    """Whether no coefficient and no flux surface varies along the channel."""
    if space.lines.count == 2:  # Every node is on a wall, so there may be nothing to solve for.
        return False
    return all(space.lines.strip(block.matrix) for block in blocks) and fits_lines(space, equation)


class ChannelAlgebra(Algebra):
    space: Channel
    iteration_cost = 12.0

    def __init__(
        self, space: Channel, equation: Equation, mass: list[Block], constraints: list[Block]
    ) -> None:
        super().__init__(space, equation, mass, constraints)
        self._lines = lines = space.lines
        self._modal = modal = LineUnknowns(space, equation, self.unknowns)
        self.shape, self.load_scale = (modal.count * lines.width,), (lines.cells / 2) ** 0.5
        self.rows = {name: modal.slices[name] for name in equation.carried}
        self._restricted: dict[Any, Strip] = {}
        self._readers = {name: lines.product(Strip.local(e)) for name, e in modal.trial.items()}
        self._adders = {name: self._operator(Strip.local(t.T)) for name, t in modal.test.items()}
        identity = Strip.local(sparse.diags(1.0 * modal.is_given))
        self._ties = Strip.total(modal.count, [(1.0, self._strip(constraints)), (1.0, identity)])
        self._mass, self._constraints = self.operator(mass), self._operator(self._ties)
        self._given = [modal.slices[family.name] for family in equation.families if family.given]
        ones = self.unknowns.with_given(np.zeros(self.unknowns.size), np.ones(len(self._given)))
        self._shapes = modal.transformed(ones)

    def vector(self, values: Values) -> np.ndarray:
        return self._modal.transformed(self.unknowns.fit(values))

    def complete(self, values: Values, given: np.ndarray | None = None) -> np.ndarray:
        fitted = self.unknowns.with_given(self.unknowns.fit(values), given)
        load, found = self.zeros(), self.zeros()
        self._mass(self._modal.transformed(fitted), 1.0, load)
        self.add_given(given, 1.0, load)
        self._of_mass.solve(load, found)
        return found

    def values(self, vector: np.ndarray, name: str) -> np.ndarray:
        return self._lines.values(self._readers[name], vector)

    def add_nodal(self, name: str, load: np.ndarray, scale: float, into: np.ndarray) -> None:
        self._adders[name](self._lines.modes(load), scale, into)

    def operator(self, blocks: Sequence[Block]) -> Operator:
        return self._operator(self._strip(blocks))

    def quadratic(self, blocks: Sequence[Block]) -> Callable[[np.ndarray], float]:
        product = self._lines.product(self._strip(blocks, is_quadratic=True).halved())
        weights = np.where(self._lines.is_real, 1, 2).repeat(2) / self._lines.cells  # Parseval's.
        return lambda vector: float(weights @ product.quadratic(vector))

    def inverse(self, coupling: np.ndarray, blocks: Sequence[Block]) -> "_Inverse":
        if not blocks and np.array_equal(coupling, [[1]]):
            return self._of_mass
        return self._inverse(coupling, blocks)

    def add_constraints(self, vector: np.ndarray, into: np.ndarray) -> None:
        self._constraints(vector, 1.0, into)

    def add_given(self, given: np.ndarray | None, scale: float, into: np.ndarray) -> None:
        if given is not None:
            for rows, value in zip(self._given, given, strict=True):
                into[rows] += scale * value * self._shapes[rows]

    def settle(self, vector: np.ndarray) -> None:
        vector.reshape(self._modal.count, len(self._lines.k), 2)[:, self._lines.is_real, 1] = 0.0

    @cached_property
    def _of_mass(self) -> "_Inverse":
        return self._inverse(np.ones((1, 1)), [])

    def _inverse(self, coupling: np.ndarray, blocks: Sequence[Block]) -> "_Inverse":
        stages, line_of = np.arange(len(coupling)), self._modal.line_of
        parts = [
            sparse.kron(coupling, mass, "csr") + sparse.block_diag([ties - terms] * len(stages))
            for mass, ties, terms in zip(
                self._strip(self.mass), self._ties, self._strip(blocks), strict=True
            )
        ]
        kinds = self._lines.kinds(b.matrix for b in (*self.mass, *self.constraints, *blocks))
        nodal = np.add.outer(stages * self._modal.count, np.arange(len(line_of))).ravel()
        return _Inverse(self.space, Strip(*parts), kinds, nodal, np.tile(line_of, len(stages)))

    def _operator(self, strip: Strip) -> Operator:
        product, modal = self._lines.product(strip), self._modal
        waves = slice(len(modal.line_of), None), slice(int(self.space.comm.rank == 0), None)

        def multiply(modes: np.ndarray, scale: float, into: np.ndarray) -> None:
            product.add(modes, scale, into)
            into.reshape(modal.count, -1)[waves] = 0.0  # Even families have no such equations.

        return multiply if len(modal.line_of) < modal.count else product.add

    def _strip(self, blocks: Sequence[Block], *, is_quadratic: bool = False) -> Strip:
        trial, parts = self._modal.trial, []
        for block in blocks:
            key = block.row, block.column, block.matrix, is_quadratic
            if key not in self._restricted:
                left = (trial if is_quadratic else self._modal.test)[block.row].T.tocsr()
                strip, right = self._lines.strip(block.matrix), trial[block.column]
                assert strip
                self._restricted[key] = Strip(*(left @ part @ right for part in strip))
            parts.append((block.scale, self._restricted[key]))
        return Strip.total(self._modal.count, parts)


class _Inverse:
    """`nodal` are the unknowns that are not even, and `lines` are theirs. The dissection knows no
    others. So if there are any, a sparse factorization takes over k = 0."""

    def __init__(
        self, space: Channel, strip: Strip, kinds: list[int], nodal: np.ndarray, lines: np.ndarray
    ) -> None:
        cell, inside = np.divmod(lines, space.degree**2)
        slots = 2 * cell + (inside >= space.degree)
        links = abs(strip.back) + abs(strip.level) + abs(strip.ahead)
        count, labels = connected_components(links[nodal][:, nodal], directed=False)
        groups = [
            [nodal[(labels == label) & (slots == slot)] for slot in range(2 * len(kinds) + 1)]
            for label in range(count)
        ]
        self._waves = Dissection(space.comm, strip, space.lines.turns, groups, kinds)
        self._width, self._mean = space.lines.width, None
        if space.comm.rank == 0 and len(nodal) < links.shape[0]:
            self._weights = 1 / links.max(axis=1).toarray().ravel()
            matrix = sparse.diags(self._weights) @ (strip.back + strip.level + strip.ahead)
            self._mean = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.1)

    def solve(self, loads: np.ndarray, into: np.ndarray) -> None:
        self._waves.solve(loads, into)
        if self._mean:
            mean = loads.reshape(-1)[:: self._width] * self._weights
            into.reshape(-1)[:: self._width] = self._mean.solve(mean)

    def destroy(self) -> None:
        pass
