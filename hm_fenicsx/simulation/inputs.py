"""The case's fields on the grid."""

import logging
from typing import Any

import numpy as np

from ..case.placing import place
from ..case.sampling import is_noise, sample
from ..case.settings import Case
from ..errors import InputError
from ..physics.model import U, W
from ..space.grid import Grid
from ..stack.parallel import on_each

logger = logging.getLogger(__name__)

_VISIBLE_JUMP = 1e-3


def on_nodes(name: str, field: Any, grid: Grid, *time: float) -> np.ndarray:
    return grid.from_image(on_each(grid.comm, lambda: _image(name, field, grid, *time)))


def _image(name: str, field: Any, grid: Grid, *time: float) -> np.ndarray:
    if np.ndim(field):
        field = place(name, field, grid.domain, grid.degree)
    x, y = np.meshgrid(*grid.axes(grid.degree))
    values = sample(name, field, x, y, *time)
    is_noise(name, field, x, y, values, *time)
    return values


def initial_field(case: Case, grid: Grid) -> tuple[int, np.ndarray]:
    """Which field the case gives, and its values."""
    starts = case.initial_fields()
    which, (name, field) = (U, starts["u"]) if "u" in starts else (W, starts["w"])
    values = on_nodes(name, field, grid)
    if callable(field):
        size, jump = grid.largest(np.abs(values).max(initial=0), _jump(name, field, grid))
        if jump > _VISIBLE_JUMP * size and grid.comm.rank == 0:
            logger.warning(
                "%s is not periodic: it jumps by %.2g across the edges, where its largest value is "
                "%.2g. The values on the low edges are used.",
                *(name, jump, size),
            )
    return which, values


def _jump(name: str, field: Any, grid: Grid) -> float:
    x, y = grid.axes(grid.degree)
    ends_x, ends_y = np.transpose(
        [grid.domain.origin, np.add(grid.domain.origin, grid.domain.size)]
    )
    try:
        across = np.diff(sample(name, field, ends_x, y[:, None]), axis=1)
        along = np.diff(sample(name, field, x, ends_y[:, None]), axis=0)
    except InputError:  # The high edges are never used, so the function may fail there.
        return 0.0
    return max(np.abs(across).max(initial=0), np.abs(along).max())
