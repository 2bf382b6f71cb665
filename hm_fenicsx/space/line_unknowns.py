"""An equation's `Unknowns` in a channel, where a *vector* is their modes along it, [unknown, k].

A nodal family has an unknown for each of its lines. So has a given value, since its shape may vary
along its wall. The other families, such as a zonal mean or a floating potential, are *even*: they
exist at k = 0 alone, and come last.
"""

from itertools import accumulate

import numpy as np
from scipy import sparse

from ..physics.equation import Equation, Family
from .unknowns import Addend, Expansion, Unknowns
from .walled import Channel


def fits_lines(space: Channel, equation: Equation) -> bool:
    """Whether the even families are the same all along the channel, as curved surfaces are not."""
    for family in filter(_is_even, equation.families):
        for expansion in (Expansion(space, nodes) for nodes in family.trial.values()):
            arbitrary = np.arange(1, expansion.size + 1) * np.pi % 1
            if not space.lines.is_even(expansion.expand(arbitrary)):
                return False
    return True


def _is_even(family: Family) -> bool:
    return not family.given and any(nodes.basis != "nodal" for nodes in family.trial.values())


class LineUnknowns:
    """`trial` and `test` are E and T by field, as [line, unknown]. `slices` are of a flat vector.
    `line_of` has the line of each unknown that is not even."""

    def __init__(self, space: Channel, equation: Equation, unknowns: Unknowns) -> None:
        self._lines, self._unknowns = space.lines, unknowns
        self._families = families = {f.name: f for f in sorted(equation.families, key=_is_even)}
        self._own = {part.family: part for parts in unknowns.trial.values() for part in parts}
        self._bases = bases = {name: self._basis(self._own[name]) for name in families}
        sizes = [basis.shape[1] for basis in bases.values()]
        self.count, width = sum(sizes), space.lines.width
        self._starts = dict(zip(families, accumulate(sizes, initial=0), strict=False))
        self.slices = {
            name: slice(start * width, (start + bases[name].shape[1]) * width)
            for name, start in self._starts.items()
        }
        self.is_given = np.repeat([bool(family.given) for family in families.values()], sizes)
        nodal = [name for name in families if not _is_even(families[name])]
        self.line_of = np.concatenate([bases[name].nonzero()[0] for name in nodal])
        self.trial = {field: self._joined(parts) for field, parts in unknowns.trial.items()}
        self.test = {field: self._joined(parts) for field, parts in unknowns.test.items()}

    def transformed(self, unknowns: np.ndarray) -> np.ndarray:
        """From a vector of the `Unknowns`."""
        lines, vector = self._lines, np.zeros(self.count * self._lines.width)
        for name, part in self._own.items():
            own, target = unknowns[self._unknowns.slices[name]], vector[self.slices[name]]
            if not _is_even(self._families[name]):
                modes = lines.modes(part.expansion.expand(own)).reshape(lines.count, lines.width)
                target[:] = modes[self._bases[name].nonzero()[0]].ravel()
            elif len(own):
                target[:: lines.width] = lines.cells * own
        return vector

    def _basis(self, part: Addend) -> sparse.csr_matrix:
        """[line, unknown of the family]"""
        if _is_even(self._families[part.family]):
            return self._lines.first_cells(part.expansion.matrix)
        covered = sparse.csr_matrix(1.0 * part.expansion.is_covered[:, None])
        lines = self._lines.first_cells(covered).nonzero()[0]
        return sparse.identity(self._lines.count, format="csr")[:, lines]

    def _joined(self, parts: list[Addend]) -> sparse.csr_matrix:
        found = sparse.csr_matrix((self._lines.count, self.count))
        for part in parts:
            basis, start = self._basis(part), self._starts[part.family]
            found += part.weight * basis @ sparse.eye(basis.shape[1], self.count, start)
        return found
