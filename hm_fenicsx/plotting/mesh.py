"""A frame as a pyvista mesh."""

import math
from typing import Any

from ..result import Result
from .frames import read_frame, saved_times
from .needs import require
from .options import one_time


def mesh(result: Result, time: Any) -> Any:
    pyvista = require("pyvista")
    (saved,) = saved_times(result, [math.inf if time is None else one_time(time)])
    frame = read_frame(result, saved)
    x, y = frame.x, frame.y
    grid = pyvista.ImageData(
        dimensions=(len(x), len(y), 1),
        origin=(x[0], y[0], 0),
        spacing=((x[-1] - x[0]) / (len(x) - 1), (y[-1] - y[0]) / (len(y) - 1), 1),
    )
    for name, values in {"u": frame.u, "w": frame.w, "p": frame.p, "pv": frame.w + frame.p}.items():
        grid.point_data[name] = values.ravel()
    grid.set_active_scalars("u")
    grid.field_data["time"] = [frame.time]
    return grid
