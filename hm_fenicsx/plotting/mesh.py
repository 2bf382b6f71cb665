"""A frame as a pyvista mesh."""

import logging
from typing import Any, NoReturn

import numpy as np

from ..analysis.names import POTENTIAL, WITH_BACKGROUND
from ..analysis.run import Run
from ..analysis.times import LAST, one_time
from ..errors import InputError
from .frames import Frames
from .needs import CLASH, clashes_with_dolfinx, require
from .regions import MeshRegion

logger = logging.getLogger(__name__)


def mesh(run: Run, time: Any) -> Any:
    pyvista = require("pyvista")
    (saved,) = run.saved_times([LAST if time is None else one_time(time)])
    frames = Frames(run)
    region = frames.region
    if isinstance(region, MeshRegion):
        points = np.pad(region.points, ((0, 0), (0, 1)))
        grid = pyvista.UnstructuredGrid({pyvista.CellType.TRIANGLE: region.triangles}, points)
    else:
        counts = np.array([len(region.x), len(region.y)])
        grid = pyvista.ImageData(
            dimensions=(*counts, 1),
            origin=(*region.low, 0),
            spacing=(*region.size / (counts - 1), 1),
        )
    with run.fields as fields:
        names = [name for name, values in fields.data_vars.items() if "time" in values.dims]
    for name in (*names, *WITH_BACKGROUND):
        grid.point_data[name] = frames.values(name, saved).ravel()
    grid.set_active_scalars(POTENTIAL)
    grid.field_data["time"] = [saved]
    if clashes_with_dolfinx():  # The mesh is still good for numbers and files.
        logger.warning(CLASH)
        grid.plot = _refuse_to_draw
    return grid


def _refuse_to_draw(*_: Any, **__: Any) -> NoReturn:
    raise InputError(CLASH)
