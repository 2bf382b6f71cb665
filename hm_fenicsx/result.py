"""The user's view of a run folder: its numbers and its pictures. Needs neither FEniCSx nor MPI."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from .analysis.run import Run
from .display import brief, html_table

if TYPE_CHECKING:
    import matplotlib.axes
    import matplotlib.figure
    import pyvista


class Result(Run):
    """A finished or running run, from the `path` of its folder: `Result("runs/turbulence")`.

    `fields` has the frames, `diagnostics` the numbers of every step, and `summary` the status and
    settings. `field`, `function`, `spectrum`, `spectral_flux`, `zonal_flow`, `zonal_share`,
    `profile` and `on_surfaces` analyse frames, and `plot` and `mesh` show them. Each reads the
    folder as it is now.
    """

    def _repr_html_(self) -> str:
        summary, columns = self.summary, self.diagnostics
        settings = summary["settings"].items()
        rows = {
            "folder": self.path,
            "status": f"{summary['status']} at t = {summary['time']:g}, step {summary['steps']}",
            "error": summary.get("error") or "",
            "settings": ", ".join(f"{name}={brief(value)}" for name, value in settings if value),
            "fields": ", ".join(self.field_names),
            "frames": len(self.times),
            "diagnostics": ", ".join(map(str, columns)),
            "energy": "from {:.6g} to {:.6g}".format(*columns.energy.values[[0, -1]]),
        }
        return html_table("Result", rows)

    def mesh(self, time: float | str | None = None) -> pyvista.ImageData | pyvista.UnstructuredGrid:
        """The frame nearest to `time`, or the last, as a pyvista mesh of the whole domain.

        A rectangle gives an ImageData with its high edges, and a shape an UnstructuredGrid of
        triangles. The point data are the saved fields, `p`, and `pv`, which is w + p. The field
        data hold `time`.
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
        contours: bool | int = False,
        cmap: str | None = None,
        diagnostics: bool = False,
        profile: str | None = None,
        mesh: bool = False,
        save: str | os.PathLike[str] | None = None,
        ax: matplotlib.axes.Axes | None = None,
    ) -> matplotlib.figure.Figure | matplotlib.axes.Axes | None:
        """Show a field in a window, in a notebook's cell, or in the file `save`.

        Args:
            field: Any name that `field` takes.
            time: A time or "last", or several for a panel each. A movie takes its start and end.
            surface: Draw a warped surface in place of the flat map.
            limit: Make the colours span −limit to limit.
            contours: True, or a number of lines, for contours of u, which are the streamlines.
            cmap: The name of one of matplotlib's colour maps.
            diagnostics: Draw the invariants, the energy budget, fluxes and spectra instead.
            profile: Draw this `profile` instead, against the surface and time, beside its mean.
                `time` is then a start and an end.
            mesh: Draw the cells' edges over the map, by default of the last frame.
            save: A file ending in .png, .pdf or .svg, or .gif or .mp4 for a movie.
            ax: Draw a profile, or one frame, by default the last, on these axes, and return them.

        With `save`, or in a notebook, no window opens, and a still picture's figure is returned.
        """
        from .plotting.dispatch import plot
        from .plotting.options import checked

        options = checked(
            field=field,
            time=time,
            surface=surface,
            limit=limit,
            contours=contours,
            cmap=cmap,
            diagnostics=diagnostics,
            profile=profile,
            mesh=mesh,
            save=save,
            ax=ax,
        )
        return plot([self], options, how_to_save='save="FILE.png"')
