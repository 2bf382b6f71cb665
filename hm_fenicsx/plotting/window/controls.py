"""What surrounds the field in a window: captions, the colour bar, the slider and the keys."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyvista
from matplotlib import colormaps
from vtkmodules.vtkRenderingAnnotation import vtkScalarBarActor

from ..scales import Scale
from ..style import FAINT_INK
from .lettering import add_label
from .playback import Playback

SLIDER = ((0.1, 0.105), (0.9, 0.105))  # Its ends, as shares of the window.
_BAR_LEFT, _BAR_WIDTH, _BAR_BOTTOM, _BAR_HEIGHT = 0.865, 0.025, 0.24, 0.58
_KEYS = (
    "space  play, pause      ← →  step      Home, End  first, last      "
    "f  next field      u, w  field      p  w + p",
    "s  surface or map      l  contours      c  hold colours      "
    "wheel  zoom      r  reset view      q  quit",
)
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Controls:
    """They are drawn by `margin`, a renderer that covers the window."""

    def __init__(self, plotter: Any, margin: Any, seek: Callable[[float], None]) -> None:
        self._caption = add_label(margin, (0.04, 0.95), size=22, align="left")
        self._time = add_label(margin, (0.96, 0.95), size=22, align="right")
        self._state = add_label(margin, (0.96, 0.908), size=13, align="right", colour=FAINT_INK)
        (left, level), (right, _) = SLIDER
        add_label(margin, (left - 0.015, level), "0", size=13, align="right")
        self._end = add_label(margin, (right + 0.015, level), size=13, align="left")
        for line, height in zip(_KEYS, (0.056, 0.025), strict=True):
            add_label(margin, (0.5, height), line, size=14, colour=FAINT_INK)
        self.colour_bar = ColourBar(margin)
        self._slider = _add_slider(plotter, margin, seek)

    def show(self, playback: Playback, caption: str, is_held: bool) -> None:
        self._caption.SetInput(caption)
        self._time.SetInput(f"t = {playback.time:.6g}")
        status = "in progress" if playback.status == "running" else playback.status
        notes = [playback.state, f"run {status}"] + ["colours held"] * is_held
        self._state.SetInput("  ·  ".join(notes))
        self._end.SetInput(f"{playback.times[-1]:.6g}")
        self._slider.SetValue(playback.progress)


class ColourBar:
    """With labels of our own. VTK's change their format and size from release to release."""

    def __init__(self, margin: Any) -> None:
        self._margin, self._colour_map = margin, ""
        self._labels: list[Any] = []
        self._factor = add_label(
            margin, (_BAR_LEFT, _BAR_BOTTOM + _BAR_HEIGHT + 0.035), align="left"
        )
        self._bar = bar = vtkScalarBarActor()
        bar.SetMaximumNumberOfColors(255)
        bar.DrawTickLabelsOff()
        bar.SetBarRatio(1)
        bar.SetTextPad(0)
        bar.SetPosition(_BAR_LEFT, _BAR_BOTTOM)
        bar.SetPosition2(_BAR_WIDTH, _BAR_HEIGHT)
        margin.AddViewProp(bar)

    def show(self, scale: Scale, colour_map: str) -> None:
        if colour_map != self._colour_map:
            self._colour_map = colour_map
            self._bar.SetLookupTable(lookup_table(colour_map))
        for label in self._labels:
            self._margin.RemoveViewProp(label)
        ticks = scale.ticks(8)
        heights = _BAR_BOTTOM + _BAR_HEIGHT * scale.shares(np.array(list(ticks)))
        self._labels = [
            add_label(self._margin, (_BAR_LEFT + _BAR_WIDTH + 0.008, height), text, align="left")
            for height, text in zip(heights, ticks.values(), strict=True)
        ]
        self._factor.SetInput(factor(scale))


def factor(scale: Scale) -> str:
    """The power of ten that the scale's labels leave out."""
    return f"×10{str(scale.power).translate(_SUPERSCRIPTS)}" if scale.power else ""


def lookup_table(colour_map: str) -> Any:
    return pyvista.LookupTable(cmap=colormaps[colour_map], scalar_range=(0, 1))


def _add_slider(plotter: Any, margin: Any, seek: Callable[[float], None]) -> Any:
    widget = plotter.add_slider_widget(
        None, (0, 1), value=0, pointa=SLIDER[0], pointb=SLIDER[1], color="#c9ced6"
    )
    widget.EnabledOff()  # pyvista has put it among the field.
    widget.SetDefaultRenderer(margin)
    widget.SetCurrentRenderer(margin)
    widget.EnabledOn()
    widget.SetAnimationModeToJump()
    slider = widget.GetRepresentation()
    for event in ("InteractionEvent", "EndInteractionEvent"):
        widget.AddObserver(event, lambda *_: seek(slider.GetValue()))
    slider.ShowSliderLabelOff()
    slider.SetEndCapLength(0)
    slider.SetTubeWidth(0.014)
    slider.SetSliderWidth(0.032)
    slider.SetSliderLength(0.012)
    slider.GetSliderProperty().SetColor(0.13, 0.4, 0.67)
    slider.GetSelectedProperty().SetColor(0.7, 0.09, 0.17)
    return slider
