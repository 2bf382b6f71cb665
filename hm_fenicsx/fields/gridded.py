"""Values on a grid as a function of (x, y): the data at their nodes, and a cubic spline between."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .trend import bernoulli, trend

_MARGIN = 20  # Nodes. A cubic spline forgets its ends by a factor of 3.7 a node.


@dataclass(frozen=True, eq=False)
class Axis:
    """The data's ascending `nodes` in a direction where the domain spans `length` from `low`.

    If it `repeats`, the nodes are one period, without its high edge.
    """

    nodes: np.ndarray
    low: float
    length: float
    repeats: bool

    @property
    def round_off(self) -> float:
        return 1e-15 * (abs(self.low) + abs(self.nodes[0]) + 4 * self.length)

    def wrapped(self, points: np.ndarray) -> np.ndarray:
        start = self.nodes[0] - self.round_off
        return points - self.length * np.floor((points - start) / self.length)

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point's node, and whether it lies on that node."""
        index = np.searchsorted(self.nodes[:-1], points - self.round_off)
        return index, np.abs(self.nodes[index] - points) <= self.round_off


@dataclass(frozen=True, eq=False)
class Gridded:
    """`values` is [y, x]. With `has_trend`, what repeats is the data less a polynomial."""

    values: np.ndarray
    x: Axis
    y: Axis
    has_trend: bool = False
    is_steady = True

    def __call__(self, x: Any, y: Any) -> np.ndarray:
        x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
        shape = x.shape
        if x.ndim == 2 and x.size and (x == x[:1]).all() and (y == y[:, :1]).all():
            x, y = x[:1], y[:, :1]
        x, y = (
            axis.wrapped(points) if axis.repeats and not self.has_trend else points
            for axis, points in ((self.x, x), (self.y, y))
        )
        (column, is_on_x), (row, is_on_y) = self.x.locate(x), self.y.locate(y)
        values, is_on_node = self.values[row, column], is_on_x & is_on_y
        if is_on_node.all():
            return values
        if x.shape == y.shape:
            between = self._spline(y.ravel(), x.ravel(), grid=False).reshape(shape)
        else:
            (xs, column), (ys, row) = (np.unique(a.ravel(), return_inverse=True) for a in (x, y))
            between = self._spline(ys, xs)[np.ix_(row, column)]
        return np.where(is_on_node, values, between)

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import RectBivariateSpline

        x, columns = self._continued(self.x, self.values.T, self.y.nodes)
        y, values = self._continued(self.y, columns.T, x)
        box = []
        for nodes, axis in ((y, self.y), (x, self.x)):  # A curved wall may bulge past its bounds.
            box += [min(nodes[0], axis.low) - axis.length, max(nodes[-1], axis.low) + axis.length]
        return RectBivariateSpline(
            y, x, values, bbox=box, kx=min(3, len(y) - 1), ky=min(3, len(x) - 1)
        )

    def _continued(
        self, axis: Axis, lines: np.ndarray, across: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The nodes and the columns of `lines`, carried on past both ends of a period."""
        if not axis.repeats:
            return axis.nodes, lines
        count, first = len(axis.nodes), 0
        if self.has_trend:  # It is not wrapped, so it must be known on the domain's own period.
            turns, rest = divmod(axis.low - axis.nodes[0], axis.length)
            first = int(turns) * count + int(np.searchsorted(axis.nodes - axis.nodes[0], rest))
        periods, index = np.divmod(np.arange(first - _MARGIN, first + count + _MARGIN), count)
        values = lines[index]
        if self.has_trend:
            s = (axis.nodes - axis.nodes[0]) / axis.length
            values += (bernoulli(s[index] + periods) - bernoulli(s[index])) @ trend(
                s, lines, across
            )
        return axis.nodes[index] + periods * axis.length, values
