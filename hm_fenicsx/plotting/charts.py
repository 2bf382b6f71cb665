"""What the charts of the diagnostics share: their pens, their scales and their legends."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from .panel import label_bar
from .scales import Scale
from .sheet import plain, tidy

# Methods often agree to the last pixel, so dashes let the curve beneath show.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#222831", "#8c6d31")
_DASHES = ("-", (0, (5, 3)), (0, (1, 2)), (0, (6, 2, 1, 2)), (0, (2, 1)))


@dataclass(frozen=True)
class Chart:
    """One panel. `draw` fills the axes that it is given."""

    title: str
    draw: Callable[[Any], None]


def pens(count: int) -> list[dict[str, Any]]:
    return [
        {"color": colour, "linestyle": dashes, "linewidth": 1.7}
        for _, colour, dashes in zip(range(count), cycle(_COLOURS), cycle(_DASHES))
    ]


def draw_line(axes: Any, values: Any, pen: dict[str, Any]) -> None:
    """`values` is a DataArray over one dimension."""
    along = values[values.dims[0]].values
    axes.plot(along, values.values, marker="o" if len(along) < 3 else "", **pen)


def draw_history(axes: Any, values: Any, scale: Scale, cmap: str | None = None) -> Any:
    """`values` is a DataArray over time and one more dimension. Returns the colour bar."""
    picture = axes.pcolormesh(
        *(values[dim].values for dim in values.dims),
        values.values.T,
        shading="nearest",
        cmap=scale.colour_map(cmap),
        vmin=scale.low,
        vmax=scale.high,
        rasterized=True,
    )
    axes.grid(False)
    bar = axes.figure.colorbar(picture, cax=axes.inset_axes((1.03, 0, 0.04, 1)))
    label_bar(bar, scale)
    tidy(bar.ax)
    return bar


def plotted(axes: Any) -> np.ndarray:
    values = np.concatenate([line.get_ydata() for line in axes.lines])
    return values[np.isfinite(values)]


def fit_scale(axes: Any) -> None:
    """Logarithmic for a positive quantity that spans decades."""
    values = plotted(axes)
    positive = values[values > 0]
    if positive.size and values.min() >= 0 and positive.max() > 100 * positive.min():
        axes.set_yscale("log", nonpositive="mask")
    elif values.any() and np.ptp(values) < 0.01 * np.abs(values).max():
        # Magnified, the round-off of a conserved quantity would pass for a trend.
        margin = 0.01 * np.abs(values).max()
        axes.set_ylim(values.min() - margin, values.max() + margin)


def span_at_least(axes: Any, least: float) -> None:
    """Keep the axis from magnifying round-off about zero."""
    if np.abs(plotted(axes)).max(initial=0) < least < np.inf:
        axes.set_ylim(-least, least)


def add_legend(
    owner: Any, labels: Sequence[str], strokes: Sequence[dict[str, Any]], **style: Any
) -> None:
    """The labels go in afterwards, since a legend drops those that start with an underscore."""
    handles = [Line2D([], [], **pen) for pen in strokes]
    legend = owner.legend(handles, ["line"] * len(labels), edgecolor="none", **style)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **plain())
