"""A saved field as a function of position."""

from __future__ import annotations

from typing import Any

import numpy as np

from .grid import Grid
from .mesh import Mesh

_POINTS_AT_ONCE = 2**15


class SavedFunction:
    """A finite element function of (x, y), from `Result.function`. It holds its own values.

    x and y are numbers, or arrays that broadcast together. It is wrapped where the domain is
    periodic, continued for a cell past a wall, and NaN beyond. As a forcing it is steady.
    """

    is_steady = True
    seed: int | None = None  # Of the ring noise that stirred its run.
    start: dict[str, SavedFunction]  # Of a saved u only: the fields that a run starts from.

    def __init__(self, label: str, space: Grid | Mesh, values: np.ndarray) -> None:
        self._label, self._space, self._values = label, space, values

    def __repr__(self) -> str:
        return f"<{self._label}, as a function of (x, y)>"

    def __call__(self, x: Any, y: Any, t: Any = None) -> Any:
        if any(hasattr(each, "dims") for each in (x, y)):
            import xarray

            return xarray.apply_ufunc(self, x, y)  # Labelled arrays broadcast by name.
        pairs = np.stack(np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float)), axis=-1)
        points = pairs.reshape(-1, 2)
        result = np.full(len(points), np.nan)
        finite = np.flatnonzero(np.isfinite(points).all(axis=1))
        for first in range(0, len(finite), _POINTS_AT_ONCE):
            some = finite[first : first + _POINTS_AT_ONCE]
            result[some] = self._space.interpolate(self._values, points[some])
        return result.reshape(pairs.shape[:-1])[()]
