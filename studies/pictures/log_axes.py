"""Curves on logarithmic axes, with ticks that can be read and slopes to compare with."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np


def tick_at(axes: Any, values: Iterable[float]) -> None:
    """Label the x axis at these values alone, as whole numbers or fractions."""
    ticks = sorted(set(values))
    axes.set_xticks(ticks, [str(Fraction(float(tick)).limit_denominator()) for tick in ticks])
    axes.set_xticks([], minor=True)


def reference_slope(axes: Any, x: Sequence[float], errors: Sequence[float], order: int) -> None:
    """A dashed line of this order, just under the last two points of a curve."""
    ends = np.array(x[-2:], dtype=float)
    slope = order if ends[1] < ends[0] else -order
    line = 0.5 * errors[-1] * (ends / ends[1]) ** slope
    axes.loglog(ends, line, "--", color="grey", linewidth=1)
    axes.margins(y=0.1)
    axes.annotate(
        f"order {order}",
        (ends[1], line[1]),
        xytext=(0, -2),
        textcoords="offset points",
        ha="left" if slope > 0 else "right",
        va="top",
        color="dimgrey",
        fontsize=9,
    )
