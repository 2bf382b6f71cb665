"""A matplotlib figure that needs no pyplot, and so no display."""

import io
import sys
import textwrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from .style import FAINT_INK, INK


class Sheet(Figure):
    stale: bool  # matplotlib sets it when anything on the figure changes.

    def __init__(self, width: float, height: float) -> None:
        """The size is in inches."""
        super().__init__(figsize=(width, height), dpi=120, layout="constrained", facecolor="white")
        FigureCanvasAgg(self)
        self._shown_in_cell: int | None = None

    def settle(self) -> None:
        """Lay the axes out. Those of fixed aspect find their places only on a later pass."""
        for _ in range(2):
            self.get_layout_engine().execute(self)

    def show_in_cell(self) -> None:
        """Draw in the notebook's running cell, unless that cell already shows it as it is."""
        from IPython.display import display

        cell = sys.modules["IPython"].get_ipython().execution_count
        if self.stale or cell != self._shown_in_cell:
            display({"image/png": self._repr_png_(), "text/plain": repr(self)}, raw=True)
            self._shown_in_cell, self.stale = cell, False

    def _ipython_display_(self) -> None:
        """Jupyter calls this for a cell's last expression, which `plot` may have just drawn."""
        self.show_in_cell()

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=90)
        return buffer.getvalue()


def tidy(axes: Axes) -> None:
    axes.tick_params(which="both", color=FAINT_INK, labelcolor=INK, labelsize=9)
    for spine in axes.spines.values():
        spine.set(color=FAINT_INK, linewidth=0.7)


def plain(**style: Any) -> dict[str, Any]:
    """Text properties under which a user's words are not taken for TeX."""
    return {"parse_math": False, "usetex": False, "color": INK, **style}


def text_width(text: str, size: float) -> float:
    """In inches, for a font of `size` points."""
    font = FontProperties(size=size)
    measure = text_to_path.get_text_width_height_descent
    return max(measure(line, font, ismath=False)[0] for line in text.split("\n")) / 72


def wrapped(text: str, size: float, inches: float) -> str:
    """Broken into lines that fit."""
    result, letters = text, len(text)
    while letters > 8 and text_width(result, size) > inches:
        letters = letters * 19 // 20
        result = textwrap.fill(text, letters)
    return result
