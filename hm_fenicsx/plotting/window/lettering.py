"""Text in a pyvista window."""

from pathlib import Path
from typing import Any

import matplotlib
import pyvista
from vtkmodules.vtkCommonCore import VTK_FONT_FILE
from vtkmodules.vtkRenderingCore import vtkTextActor

from ..style import INK

_FONT = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
_ALIGNMENT = {"left": 0, "centre": 1, "right": 2}


def add_label(
    renderer: Any,
    place: tuple[float, ...],
    text: str = "",
    *,
    size: int = 15,
    align: str = "centre",
    colour: str = INK,
) -> Any:
    """`place` is (x, y) as shares of the window, or (x, y, z) in the scene."""
    actor = vtkTextActor()
    actor.SetInput(text)
    position = actor.GetPositionCoordinate()
    if len(place) == 3:
        position.SetCoordinateSystemToWorld()
    else:
        position.SetCoordinateSystemToNormalizedViewport()
    position.SetValue(*place)
    style = actor.GetTextProperty()
    if _FONT.is_file():  # The font of the saved pictures. Some distributions keep it elsewhere.
        style.SetFontFamily(VTK_FONT_FILE)
        style.SetFontFile(str(_FONT))
    style.SetFontSize(size)
    style.SetColor(*pyvista.Color(colour).float_rgb)
    style.SetJustification(_ALIGNMENT[align])
    style.SetVerticalJustificationToCentered()
    renderer.AddViewProp(actor)
    return actor
