"""A matplotlib figure that needs no pyplot, and so no display."""

import io
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from .style import FAINT_INK, INK


class Sheet(Figure):
    def __init__(self, width: float, height: float) -> None:
        """The size is in inches."""
        super().__init__(figsize=(width, height), dpi=120, layout="constrained", facecolor="white")
        FigureCanvasAgg(self)

    def _repr_png_(self) -> bytes:
        """Jupyter shows the figure through this."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=90)
        return buffer.getvalue()


def tidy(axes: Axes) -> None:
    axes.tick_params(which="both", color=FAINT_INK, labelcolor=INK, labelsize=9)
    for spine in axes.spines.values():
        spine.set(color=FAINT_INK, linewidth=0.7)


def plain(**style: Any) -> dict[str, Any]:
    """Text properties under which a folder's name is not taken for TeX."""
    return {"parse_math": False, "usetex": False, "color": INK, **style}
