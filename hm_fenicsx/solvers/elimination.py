"""Gaussian elimination on a matrix of blocks, as far as it can be done without arithmetic on them.

An entry is a weighted sum of known matrices. Where a whole column holds multiples of one matrix, as
the column of w holds M, its unknown drops out and leaves the rest as sparse as before. The paper's
system so becomes one solve with K − τR and one with M.
"""

from collections.abc import Callable
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

Entry = dict[Any, float]  # Weights by matrix.
Rows = dict[Any, dict[Any, Entry]]  # Entries by row, then by column.


@dataclass(frozen=True)
class Plan:
    """First take `ratio` times the load of row `pivot` from that of `row`, for each of `updates`.
    Then solve for each of `groups` in turn, with the rest of its `rows` known."""

    updates: list[tuple[Any, Any, float]]  # (row, pivot, ratio)
    groups: list[list[Any]]
    rows: Rows


def plan(rows: Rows, can_combine: Callable[[Any, Any], bool]) -> Plan:
    """`can_combine(row, pivot)` says whether the first's test functions are among the second's."""
    updates, eliminated, left = [], [], list(rows)

    def is_removable(pivot: Any) -> bool:
        own = rows[pivot][pivot]
        others = [row for row in left if row != pivot and pivot in rows[row]]
        return all(
            len(own) == 1 and rows[row][pivot].keys() == own.keys() and can_combine(row, pivot)
            for row in others
        )

    while pivot := next(filter(is_removable, left), None):
        left.remove(pivot)
        eliminated.append([pivot])
        for row in (row for row in left if pivot in rows[row]):
            ((matrix, weight),) = rows[row].pop(pivot).items()
            ratio = weight / rows[pivot][pivot][matrix]
            updates.append((row, pivot, ratio))
            for column in (column for column in rows[pivot] if column != pivot):
                for other, share in rows[pivot][column].items():
                    add(rows, row, column, other, -ratio * share)
    return Plan(updates, [*_in_order(rows, left), *reversed(eliminated)], rows)


def add(rows: Rows, row: Any, column: Any, matrix: Any, weight: float) -> None:
    entry = rows.setdefault(row, {}).setdefault(column, {})
    entry[matrix] = entry.get(matrix, 0.0) + weight


def _in_order(rows: Rows, unknowns: list[Any]) -> list[list[Any]]:
    """The groups that must be solved together, each after those that it needs."""
    if not unknowns:
        return []
    links = np.array([[column in rows[row] for column in unknowns] for row in unknowns])
    labels = connected_components(links, connection="strong")[1].tolist()
    needs: dict[int, set[int]] = {label: set() for label in labels}
    for i, j in np.argwhere(links):
        needs[labels[i]] |= {labels[j]} - {labels[i]}
    return [
        [unknown for unknown, own in zip(unknowns, labels, strict=True) if own == label]
        for label in TopologicalSorter(needs).static_order()
    ]
