"""An equation's unknowns: its fields' nodal values are E times them, and its rows Tᵀ times loads.

Held and floating walls, given values and means are all cases of these two sparse matrices.
A *vector* has this rank's unknowns, family after family.
"""

from collections.abc import Callable, Mapping
from functools import cache, cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from petsc4py import PETSc
from scipy import sparse
from scipy.sparse.linalg import factorized

from ..physics.equation import Equation, Nodes
from ..stack.parallel import on_root
from .numbering import distributed
from .space import Space


class Expansion:
    """The matrix that `nodes` describe. A node's own unknown is on its rank, others on rank 0."""

    def __init__(self, space: Space, nodes: Nodes) -> None:
        self._space, self.nodes, self.is_nodal = space, nodes, nodes.basis == "nodal"
        self.is_covered = covered = ~space.on_walls(nodes.off)
        if nodes.on is not None:
            covered &= space.on_walls(nodes.on)
        if self.is_nodal:
            basis = sparse.identity(space.size, format="csc")[:, covered]
        elif nodes.basis == "zonal":
            basis = space.zonal_basis()
        else:
            column = covered.astype(float)
            if nodes.shape:
                column = _shaped(space, column, nodes.shape)
            basis = column[:, None]
        self.matrix = sparse.csr_matrix(basis)
        self._transposed = self.matrix.T.tocsr()
        self.size = self.matrix.shape[1] if self.is_nodal or space.comm.rank == 0 else 0
        self._is_identity = self.is_nodal and covered.all()

    def expand(self, unknowns: np.ndarray) -> np.ndarray:
        """The nodal values, which may be the same array."""
        if self._is_identity:
            return unknowns
        if not self.is_nodal:
            return self.matrix @ self._space.comm.bcast(unknowns)
        values = np.zeros(self._space.size)
        values[self.is_covered] = unknowns
        return values

    def restrict(self, load: np.ndarray) -> np.ndarray:
        """The transpose of `expand`."""
        if not self.is_nodal:
            return self._space.total(*self._transposed @ load)[: self.size]
        return load if self._is_identity else load[self.is_covered]

    def fit(self, values: np.ndarray) -> np.ndarray:
        """The unknowns that come nearest to these nodal values."""
        sums = self.restrict(values)
        return sums if self.is_nodal else self._solve_normal(sums)

    def spans(self, other: "Expansion") -> bool:
        """Whether the other's columns are sure to be sums of these."""
        is_outside = (other.is_covered & ~self.is_covered).any()
        return self.is_nodal and not self._space.largest(is_outside)[0]

    @cached_property
    def petsc(self) -> PETSc.Mat:
        first = sum(self._space.comm.allgather(self.size)[: self._space.comm.rank])
        rows = self.matrix.tocoo()
        entries = rows.data, rows.row, rows.col + first * self.is_nodal
        return self._space.own(_of_entries(self._space, entries, self._space.size, self.size))

    @cached_property
    def _solve_normal(self) -> Callable[[np.ndarray], np.ndarray]:
        gram = self._space.comm.reduce(self._transposed @ self.matrix)
        # A wall's shape may be zero at every node.
        return factorized(gram.tocsc()) if self.size and gram.count_nonzero() else np.copy


class Addend(NamedTuple):
    """A block of E or of T: what one family has to do with one field."""

    family: str
    weight: float
    expansion: Expansion


class Unknowns:
    """`trial` and `test` have the parts of E and T by field. `given` says where the given unknowns
    lie in a vector, and `wall_rows` are the parts of T that they replace."""

    def __init__(self, space: Space, equation: Equation) -> None:
        self.space, self._families = space, equation.families
        self._bases = {f.name: f.relative_to for f in equation.fields if f.relative_to}
        self._expansion = expansion = cache(lambda nodes: Expansion(space, nodes))
        self.trial: dict[str, list[Addend]] = {name: [] for name in equation.names}
        self.test: dict[str, list[Addend]] = {name: [] for name in equation.names}
        self.wall_rows: dict[str, list[Addend]] = {name: [] for name in equation.names}
        for family in self._families:
            for field, nodes in family.trial.items():
                for name in (field, *(name for name in self._bases if self._bases[name] == field)):
                    self.trial[name].append(Addend(family.name, 1.0, expansion(nodes)))
            for field, nodes in family.test.items():
                rows = self.wall_rows if family.given else self.test
                rows[field].append(Addend(family.name, 1.0, expansion(nodes)))
                if field in self._bases:
                    rows[self._bases[field]].append(Addend(family.name, -1.0, expansion(nodes)))
        sizes = {f.name: expansion(next(iter(f.trial.values()))).size for f in self._families}
        ends = dict(zip(sizes, accumulate(sizes.values()), strict=True))
        self.slices = {name: slice(ends[name] - sizes[name], ends[name]) for name in sizes}
        self.size = sum(sizes.values())
        given = [f.name for f in self._families if f.given and sizes[f.name]]
        self.given = np.array([self.slices[name].start for name in given], dtype=int)

    def values(self, vector: np.ndarray, field: str) -> np.ndarray:
        """One field's nodal values, in a new array."""
        found = np.zeros(self.space.size)
        for family, _, expansion in self.trial[field]:
            found += expansion.expand(vector[self.slices[family]])
        return found

    def add_load(self, field: str, load: np.ndarray, scale: float, into: np.ndarray) -> None:
        """Add a load at the nodes, in one field's equation."""
        for family, weight, expansion in self.test[field]:
            into[self.slices[family]] += scale * weight * expansion.restrict(load)

    def add_given(self, given: np.ndarray | None, scale: float, into: np.ndarray) -> None:
        if given is not None and len(self.given):
            into[self.given] += scale * given

    def fit(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
        """The vector nearest to the nodal values of some fields, and zero in the others."""
        known, vector = dict(values), np.zeros(self.size)
        known |= {f: known[f] - known.get(base, 0) for f, base in self._bases.items() if f in known}
        for family in self._families:
            if field := next(filter(known.__contains__, family.trial), None):
                expansion = self._expansion(family.trial[field])
                vector[self.slices[family.name]] = expansion.fit(known[field])
        return vector

    def with_given(self, vector: np.ndarray, given: np.ndarray | None) -> np.ndarray:
        """The same vector, with these given unknowns, or with zeros."""
        vector[self.given] = 0.0
        self.add_given(given, 1.0, vector)
        return vector

    def matrices(self) -> tuple[PETSc.Mat, PETSc.Mat]:
        """E and T, with rows [field, node]. The wall's rows are zeros that hold their place."""
        held = {f: [p._replace(weight=0.0) for p in self.wall_rows[f]] for f in self.test}
        return self._stacked(self.trial), self._stacked({f: self.test[f] + held[f] for f in held})

    def _stacked(self, parts: dict[str, list[Addend]]) -> PETSc.Mat:
        space, entries = self.space, []
        first = sum(space.comm.allgather(self.size)[: space.comm.rank])
        roots = space.comm.bcast(self.slices)
        for index, field in enumerate(parts):
            for family, weight, expansion in parts[field]:
                start = self.slices[family].start + first
                start = start if expansion.is_nodal else roots[family].start
                rows = expansion.matrix.tocoo()
                entries.append(
                    (weight * rows.data, index * space.size + rows.row, start + rows.col)
                )
        joined = [np.concatenate(column) for column in zip(*entries, strict=True)]
        return _of_entries(space, joined, len(parts) * space.size, self.size)


def _shaped(space: Space, column: np.ndarray, shape: Callable[..., np.ndarray]) -> np.ndarray:
    """The shape where the column is not zero. Rank 0 samples it all, as it does any field."""
    image = space.gather(column)

    def fill() -> None:
        x, y = (axis[image != 0] for axis in np.broadcast_arrays(*space.points(whole=True)))
        image[image != 0] = shape(x, y)

    on_root(space.comm, fill)
    return space.scatter(image)


def _of_entries(space: Space, entries: Any, rows: int, columns: int) -> PETSc.Mat:
    """From this rank's (values, local rows, global columns), and its shares of both."""
    values, i, j = entries
    own = sparse.csr_matrix((values, (i, j)), shape=(rows, space.comm.allreduce(columns)))
    return distributed(space.comm, own, columns)
