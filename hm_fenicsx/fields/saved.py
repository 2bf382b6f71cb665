"""A saved field as a function of position."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..geometry.domains import Domain
from ..geometry.elements import GridElements, MeshElements
from ..geometry.triangulation import Triangulation

_POINTS_AT_ONCE = 2**15


class SavedFunction:
    """A finite element function of (x, y), from `Result.function`. It holds its own values.

    x and y are numbers, or arrays that broadcast together. It is wrapped where the domain is
    periodic, continued for a cell past a wall, and NaN beyond. As a forcing it is steady.
    """

    is_steady = True
    seed: int | None = None  # Of the ring noise that stirred its run.
    start: dict[str, SavedFunction]  # Of a saved u only: the fields that a run starts from.

    def __init__(
        self, label: str, elements: GridElements | MeshElements, values: np.ndarray
    ) -> None:
        self._label, self._elements, self._values = label, elements, values

    def __reduce__(self) -> tuple[Any, ...]:
        on = self._elements
        if isinstance(on, GridElements):
            nodes = on.domain.settings()
        else:
            nodes = {k: getattr(on.triangulation, k) for k in ("points", "cells")}
        state = {key: value for key, value in vars(self).items() if not key.startswith("_")}
        return from_arrays, (self._label, on.degree, nodes, self._values), state

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Release 0.1 pickled the elements themselves.
        vars(self).update({key.replace("_space", "_elements"): state[key] for key in state})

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
            result[some] = self._elements.interpolate(self._values, points[some])
        return result.reshape(pairs.shape[:-1])[()]


def from_arrays(
    label: str, degree: int, nodes: dict[str, Any], values: np.ndarray
) -> SavedFunction:
    """All that a pickle names. Stored ones need this module, name and these arguments for ever."""
    if "points" in nodes:
        return SavedFunction(label, MeshElements(Triangulation.walled(degree, **nodes)), values)
    return SavedFunction(label, GridElements(Domain(**nodes), degree), values)
