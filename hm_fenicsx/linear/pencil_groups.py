"""A group of families as a pencil with a border, so that scalar factors solve it.

The pencil lives on the nodes that all the group's fields have. The other unknowns are the border:
a mean's, a conductor's, or those on a wall where only some fields are free.
"""

from functools import cache, cached_property, partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from mpi4py import MPI
from scipy import sparse

from ..space.space import Space
from ..space.unknowns import Expansion
from ..stack.parallel import on_root
from .elimination import Entry
from .panels import Panels
from .pencil import Border, Layout, PencilSolver, partial_fractions

MOST_RANKS = 16  # With more, what they all repeat nears the whole of a factor.
_MOST_DENSE = 150  # The border's dense matrix may have this many entries for each node.
_Columns = tuple[tuple[Any, "_Rest"], ...]  # Each is a matrix times a rest.


class Pencils:
    """Keeps what outlasts a step size: the order and the pattern of the factors."""

    def __init__(self, space: Space, mass: Any, stiffness: Any) -> None:
        self._space, self._comm, self.matrices = space, space.comm, [mass, stiffness]
        self._rest, self._panels = cache(partial(_Rest, space)), cache(self._new_panels)

    def solver(self, entries: list[list[Entry]], where: list[np.ndarray]) -> PencilSolver | None:
        """`where` the families lie in a vector. None if too little of the group is a pencil."""
        group = range(len(entries))
        parts = [(i, j, *p, w) for i, j in product(group, group) for p, w in entries[i][j].items()]
        tests, trials = {p[0]: p[2] for p in parts}, {p[1]: p[4] for p in parts}
        fields = [i for i in group if tests[i] is trials[i] and _is_field(trials[i])]
        if not fields or self._comm.size > MOST_RANKS:
            return None
        walls = frozenset().union(*(trials[i].nodes.off for i in fields))
        rest = lambda i, expansion: self._rest(expansion, walls if i in fields else None)
        rests = [rest(i, trials[i]) for i in group]
        starts = np.cumsum([0, *(r.count for r in rests)])

        # An entry has up to four pieces: from the pencil or the border, to either of them.
        pencil, onto, of, own = np.zeros((2, len(fields), len(fields))), [], [], []
        for i, j, test, matrix, trial, weight in parts:
            if matrix not in self.matrices and (i in fields or j in fields):
                return None
            left, right = rest(i, test), rest(j, trial)
            if i in fields and j in fields:
                pencil[self.matrices.index(matrix), fields.index(i), fields.index(j)] += weight
            if i in fields and right.count:
                onto.append(_Tie(i, weight, matrix, right, starts[j]))
            if j in fields and left.count:
                of.append(_Tie(j, weight, matrix, left, starts[i]))
            if left.count and right.count:
                own.append((starts[i], starts[j], weight * left.own_rows.T @ right.times(matrix)))
        columns = tuple(dict.fromkeys((tie.matrix, tie.rest) for tie in onto + of))  # Of Z.
        if max(sum(r.count for _, r in columns), starts[-1]) ** 2 > _MOST_DENSE * self._space.count:
            return None
        spectrum = self._spectrum
        if not (fractions := on_root(self._comm, lambda: partial_fractions(pencil, *spectrum))):
            return None

        ties = lambda some: [_joined(some, field, columns, starts[-1]) for field in fields]
        border = Border(ties(onto), ties(of), self._dense(own, starts[-1]))
        layout = Layout(
            np.column_stack([where[i][rests[i].others] for i in fields]).astype(np.intc),
            np.concatenate([where[i][rests[i].unknowns] for i in group]),
            np.concatenate([starts[i] + rests[i].numbers for i in group]),
        )
        return PencilSolver(self._panels(walls, columns), fractions, border, layout)

    @cached_property
    def _spectrum(self) -> tuple[float, float]:
        """Rough bounds on the eigenvalues of M⁻¹A."""
        mass, stiffness = (matrix.diagonal() for matrix in self.matrices)
        highest = self._space.largest(np.abs(stiffness / mass).max(initial=0))[0]
        return 0.1 / self._space.total(mass.sum())[0], 4 * highest

    def _dense(self, pieces: list[tuple[int, int, Any]], size: int) -> np.ndarray:
        found = np.zeros((size, size))
        for i, j, piece in pieces:
            found[i : i + piece.shape[0], j : j + piece.shape[1]] += piece.toarray()
        self._comm.Allreduce(MPI.IN_PLACE, found)
        return found

    def _new_panels(self, walls: frozenset[str], columns: _Columns) -> Panels:
        is_off = _is_inner(self._space, walls)
        own = is_off[self._space.positions]
        border = [sparse.csr_matrix((len(own), 0)), *(rest.times(m) for m, rest in columns)]
        matrices = [matrix.rows()[own][:, is_off] for matrix in self.matrices]
        return Panels(self._comm, matrices, sparse.hstack(border, "csr")[own])


class _Rest:
    """An expansion's unknowns on those walls, or else all of them, numbered over all ranks."""

    def __init__(self, space: Space, expansion: Expansion, walls: frozenset[str] | None) -> None:
        is_rest = np.ones(expansion.size, bool)
        if walls is not None:
            is_rest = ~expansion.restrict(_is_inner(space, walls)[space.positions])
        self.unknowns, self.others = np.flatnonzero(is_rest), np.flatnonzero(~is_rest)
        counts = space.comm.allgather(len(self.unknowns))
        self.count = sum(counts)
        self.numbers = sum(counts[: space.comm.rank]) + np.arange(len(self.unknowns))
        if expansion.is_nodal:
            whole = sparse.block_diag(space.comm.allgather(expansion.matrix[:, is_rest]), "csr")
        else:
            whole = sparse.vstack(space.comm.allgather(expansion.matrix), "csr")
        self._whole, self.own_rows = whole, whole[space.positions]

    def times(self, matrix: Any) -> sparse.csr_matrix:
        """This rank's rows of the matrix times these columns."""
        return matrix.rows() @ self._whole


class _Tie(NamedTuple):
    """`weight` times `matrix`, between a field and the rest that lies at `start` in the border."""

    field: int
    weight: float
    matrix: Any
    rest: _Rest
    start: int


def _is_inner(space: Space, walls: frozenset[str]) -> np.ndarray:
    """Which nodes a pencil has. With no walls at all, A is singular unless one is left out."""
    is_inner = ~space.on_walls(walls, np.arange(space.count))
    is_inner[0] &= bool(space.walls)
    return is_inner


def _is_field(expansion: Expansion) -> bool:
    return expansion.is_nodal and expansion.nodes.on is None


def _joined(ties: list[_Tie], field: int, columns: _Columns, size: int) -> sparse.csr_matrix:
    """One field's ties, as a matrix from the border's unknowns to the columns of Z."""
    firsts = np.cumsum([0, *(rest.count for _, rest in columns)])
    found = sparse.csr_matrix((firsts[-1], size))
    for tie in (tie for tie in ties if tie.field == field):
        each = np.arange(tie.rest.count)
        places = firsts[columns.index((tie.matrix, tie.rest))] + each, tie.start + each
        found += sparse.csr_matrix((np.full(len(each), tie.weight), places), found.shape)
    return found
