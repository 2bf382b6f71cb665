"""The case's fields on the grid."""

import logging

import numpy as np

from ..case.sampling import sample
from ..case.settings import Case, Field
from ..errors import InputError
from ..physics.model import U, W
from ..space.grid import Grid
from ..stack.parallel import on_each

logger = logging.getLogger(__name__)

_VISIBLE_JUMP = 1e-3


def on_nodes(name: str, field: Field, grid: Grid, *time: float) -> np.ndarray:
    if isinstance(field, np.ndarray):
        first = grid.first_row * grid.degree
        return grid.from_image(field[first : first + grid.rows * grid.degree])
    image = on_each(grid.comm, lambda: sample(name, field, *grid.axes(grid.degree), *time))
    return grid.from_image(image)


def initial_field(case: Case, grid: Grid) -> tuple[int, np.ndarray]:
    """Which field the case gives, and its values."""
    which, name = (W, "w0") if case.u0 is None else (U, "u0")
    field = getattr(case, name)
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


def _jump(name: str, field: Field, grid: Grid) -> float:
    x, y = grid.axes(grid.degree)
    ends_x, ends_y = np.transpose(
        [grid.domain.origin, np.add(grid.domain.origin, grid.domain.size)]
    )
    try:
        across = np.diff(sample(name, field, ends_x, y), axis=1)
        along = np.diff(sample(name, field, x, ends_y), axis=0)
    except InputError:  # The high edges are never used, so the function may fail there.
        return 0.0
    return max(np.abs(across).max(initial=0), np.abs(along).max())
