"""The sheet of diagnostics of one run, or of several overlaid."""

import math
from collections.abc import Sequence
from typing import Any

from ..analysis.run import Run
from .charts import add_legend, pens
from .frame_charts import frame_charts
from .sheet import Sheet, plain, text_width, tidy, wrapped
from .step_charts import step_charts
from .style import AXES, descriptions, names

_MOST_COLUMNS, _CHART_WIDTH, _CHART_HEIGHT = 4, 3.6, 3.0


def diagnostics(runs: Sequence[Run], titles: Sequence[str] | None = None) -> Sheet:
    """`titles` take the place of the folders' names and settings."""
    charts = [*step_charts(runs), *frame_charts(runs)]
    rows = math.ceil(len(charts) / _MOST_COLUMNS)
    columns = math.ceil(len(charts) / rows)
    sheet = Sheet(_CHART_WIDTH * columns, _CHART_HEIGHT * rows + 0.4)
    for chart, place in zip(charts, _places(sheet, rows, columns, len(charts)), strict=True):
        axes = sheet.add_subplot(place)
        axes.set_title(wrapped(chart.title, 11, _CHART_WIDTH - 0.6), **plain(fontsize=11))
        axes.set_xlabel(AXES["t"])
        axes.grid(color="#e6e8eb", linewidth=0.6)
        axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-3, 4), useMathText=True)
        axes.yaxis.offsetText.set_fontsize(9)
        axes.locator_params(nbins=6)
        tidy(axes)
        chart.draw(axes)
    _name(sheet, titles or list(map("{} ({})".format, names(runs), descriptions(runs))))
    return sheet


def _places(sheet: Sheet, rows: int, columns: int, count: int) -> list[Any]:
    """The last rows may have one chart fewer. Those are wider, so that no place stays empty."""
    short = rows * columns - count
    if not short:
        return list(sheet.add_gridspec(rows, columns))
    upper, lower = sheet.add_gridspec(2, 1, height_ratios=(rows - short, short))
    return [*upper.subgridspec(rows - short, columns), *lower.subgridspec(short, columns - 1)]


def _name(sheet: Sheet, labels: Sequence[str]) -> None:
    room = sheet.get_figwidth() - 0.2
    if len(labels) == 1:
        sheet.suptitle(wrapped(labels[0], 13, room), **plain(fontsize=13))
    elif any(labels):
        labels = [wrapped(label, 10, room - 1) for label in labels]
        columns = max(1, int(room / (max(text_width(label, 10) for label in labels) + 0.9)))
        style = {"loc": "outside upper center", "fontsize": 10, "handlelength": 3}
        add_legend(sheet, labels, pens(len(labels)), ncols=min(columns, len(labels)), **style)
