"""The user's view of a run folder: its numbers and its pictures. Needs neither FEniCSx nor MPI."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from .folder.reader import Run

if TYPE_CHECKING:
    import matplotlib.figure
    import pyvista


class Result(Run):
    """A finished or running run, from its folder: `Result("runs/turbulence")`.

    `fields` has the frames, `diagnostics` the numbers of every step, and `summary` the status and
    settings. `field`, `function`, `spectrum`, `spectral_flux`, `zonal_flow` and `zonal_share`
    analyse frames, and `plot` and `mesh` show them. Each reads the folder as it is now.
    """

    def mesh(self, time: float | None = None) -> pyvista.ImageData:
        """The frame nearest to `time`, or the last, over the whole domain with its high edges.

        Its point data are `u`, `w`, `p` and `pv`, which is w + p. Its field data hold `time`.
        """
        from .plotting.mesh import mesh

        return mesh(self, time)

    def plot(
        self,
        field: str = "u",
        *,
        time: Any = None,
        surface: bool = False,
        limit: float | None = None,
        diagnostics: bool = False,
        save: str | os.PathLike[str] | None = None,
    ) -> matplotlib.figure.Figure | None:
        """Show `u`, `w` or `pv` as the plot command does with the flags of the same names.

        With `save`, or in a notebook, no window opens, and a still picture's figure is returned.
        """
        from .plotting.dispatch import plot
        from .plotting.options import checked

        options = checked(
            field=field, time=time, surface=surface, limit=limit, diagnostics=diagnostics, save=save
        )
        return plot([self], options, how_to_save='save="FILE.png"')
