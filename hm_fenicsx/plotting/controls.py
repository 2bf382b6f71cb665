"""What surrounds the field in a window: captions, the colour bar, the slider and the keys."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyvista
from vtkmodules.vtkRenderingAnnotation import vtkScalarBarActor

from .lettering import add_label
from .playback import Playback
from .style import COLOUR_MAP, FAINT_INK

SLIDER = ((0.1, 0.105), (0.9, 0.105))  # Its ends, as shares of the window.
_BAR_LEFT, _BAR_WIDTH, _BAR_BOTTOM, _BAR_HEIGHT = 0.85, 0.025, 0.24, 0.6
_BAR_MARKS = np.linspace(-1, 1, 5)
_KEYS = (
    "space  play, pause      ← →  step      Home, End  first, last      u, w  field      p  w + p",
    "s  surface or map      c  hold colours      wheel  zoom      r  reset view      q  quit",
)


class Controls:
    def __init__(self, plotter: Any, seek: Callable[[float], None]) -> None:
        self._caption = add_label(plotter, (0.04, 0.95), size=22, align="left")
        self._time = add_label(plotter, (0.96, 0.95), size=22, align="right")
        self._state = add_label(plotter, (0.96, 0.908), size=13, align="right", colour=FAINT_INK)
        (left, level), (right, _) = SLIDER
        add_label(plotter, (left - 0.015, level), "0", size=13, align="right")
        self._end = add_label(plotter, (right + 0.015, level), size=13, align="left")
        for line, height in zip(_KEYS, (0.056, 0.025), strict=True):
            add_label(plotter, (0.5, height), line, size=14, colour=FAINT_INK)
        self._marks = _add_colour_bar(plotter)
        self._slider = _add_slider(plotter, seek)

    def show(self, playback: Playback, caption: str, limit: float, is_held: bool) -> None:
        self._caption.SetInput(caption)
        self._time.SetInput(f"t = {playback.frame.time:.6g}")
        notes = [playback.state, f"run {playback.status}"] + ["colours held"] * is_held
        self._state.SetInput("  ·  ".join(notes))
        self._end.SetInput(f"{playback.times[-1]:.6g}")
        self._slider.SetValue(playback.progress)
        style = ".3g" if 0.01 <= limit < 1000 else ".2e"
        for label, mark in zip(self._marks, _BAR_MARKS, strict=True):
            label.SetInput(f"{mark * limit:{style}}".replace("-", "−") if mark else "0")


def _add_colour_bar(plotter: Any) -> list[Any]:
    """Returns its labels. VTK's own change their format and size from release to release."""
    bar = vtkScalarBarActor()
    bar.SetLookupTable(pyvista.LookupTable(cmap=COLOUR_MAP, scalar_range=(-1, 1)))
    bar.SetMaximumNumberOfColors(255)
    bar.DrawTickLabelsOff()
    bar.SetBarRatio(1)
    bar.SetTextPad(0)
    bar.SetPosition(_BAR_LEFT, _BAR_BOTTOM)
    bar.SetPosition2(_BAR_WIDTH, _BAR_HEIGHT)
    plotter.renderer.AddViewProp(bar)
    left = _BAR_LEFT + _BAR_WIDTH + 0.008
    heights = _BAR_BOTTOM + _BAR_HEIGHT * (_BAR_MARKS + 1) / 2
    return [add_label(plotter, (left, height), align="left") for height in heights]


def _add_slider(plotter: Any, seek: Callable[[float], None]) -> Any:
    widget = plotter.add_slider_widget(
        None, (0, 1), value=0, pointa=SLIDER[0], pointb=SLIDER[1], color="#c9ced6"
    )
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
