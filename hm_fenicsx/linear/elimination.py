"""Gaussian elimination on a matrix of blocks, as far as it can be done without arithmetic on them.

An entry is a weighted sum of known matrices. Where a whole column holds multiples of one matrix, as
the column of w holds M, its unknown drops out and leaves the rest as sparse as before. The paper's
system so becomes one solve with K − τR and one with M.
"""

from collections.abc import Container, Mapping
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..space.unknowns import Expansion


class Restricted(NamedTuple):
    """testᵀ matrix trial"""

    test: Expansion
    matrix: Any
    trial: Expansion


Entry = dict[Restricted, float]
Rows = dict[Any, dict[Any, Entry]]  # Entries by row, then by column. A column with no row is known.


@dataclass(frozen=True)
class Plan:
    """First take `ratio` times the load of row `pivot` from that of `row`, for each of `updates`,
    passing between their test functions. Then solve for each of `groups` in turn, with the rest of
    its `rows` known."""

    updates: list[tuple[Any, Expansion, Any, Expansion, float]]  # row, test, pivot, test, ratio
    groups: list[list[Any]]
    rows: Rows


def plan(rows: Rows) -> Plan:
    updates, eliminated, left = [], [], list(rows)

    def is_removable(pivot: Any) -> bool:
        own = next(iter(rows[pivot].get(pivot, ())), None)
        others = [other for row in left if row != pivot for other in rows[row].get(pivot, ())]
        return not others or (
            own is not None
            and len(rows[pivot][pivot]) == 1
            and all(part.test is own.test for entry in rows[pivot].values() for part in entry)
            and all(other[1:] == own[1:] and own.test.spans(other.test) for other in others)
        )

    while pivot := next(filter(is_removable, left), None):
        left.remove(pivot)
        eliminated.append([pivot])
        for row in left:
            for removed, weight in rows[row].pop(pivot, {}).items():
                ((own, diagonal),) = rows[pivot][pivot].items()
                updates.append((row, removed.test, pivot, own.test, ratio := weight / diagonal))
                for column in (column for column in rows[pivot] if column != pivot):
                    entry = rows[row].setdefault(column, {})
                    for part, share in rows[pivot][column].items():
                        part = part._replace(test=removed.test)
                        entry[part] = entry.get(part, 0.0) - ratio * share
    return Plan(updates, [*in_order(rows, left), *reversed(eliminated)], rows)


def in_order(needed: Mapping[Any, Container[Any]], unknowns: list[Any]) -> list[list[Any]]:
    """The groups that must be solved together, each after those that it needs."""
    if not unknowns:
        return []
    links = np.array([[column in needed[row] for column in unknowns] for row in unknowns])
    labels = connected_components(links, connection="strong")[1].tolist()
    needs: dict[int, set[int]] = {label: set() for label in labels}
    for i, j in np.argwhere(links):
        needs[labels[i]] |= {labels[j]} - {labels[i]}
    return [
        [unknown for unknown, own in zip(unknowns, labels, strict=True) if own == label]
        for label in TopologicalSorter(needs).static_order()
    ]
