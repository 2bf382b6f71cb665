"""The pictures of the gallery and the README's animation."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from hm_fenicsx import Result
from hm_fenicsx.plotting.charts import draw_line, pens
from hm_fenicsx.plotting.movie import Movie
from hm_fenicsx.plotting.options import checked
from hm_fenicsx.plotting.sheet import Sheet, tidy
from hm_fenicsx.plotting.style import AXES

from ..options import Options
from .drawing import plot, shrink, solved


class Picture(NamedTuple):
    titles: dict[str, str]  # Of each case in it.
    flags: dict[str, Any]  # Of the plot command.


PICTURES = {
    "tokamak": Picture(
        {"tokamak": "Turbulence in a tokamak"}, {"field": "n", "time": [15, 30, 60]}
    ),
    "tokamak_zonal": Picture(
        {"tokamak_zonal": "Zonal flows in a tokamak"}, {"time": [20, 40, 120]}
    ),
    "tokamak_flux": Picture(
        {"tokamak_zonal-hw": "Hasegawa-Wakatani", "tokamak_zonal": "Modified Hasegawa-Wakatani"},
        {"profile": "particle_flux", "width": 900},
    ),
    "channel": Picture(
        {"channel": "Jets in a channel"}, {"field": "velocity_y", "time": [10, 30, 100]}
    ),
    "column": Picture(
        {"column": "A dipole in a plasma column"}, {"time": [0, 100, 200], "mesh": True}
    ),
    "modon_at_wall": Picture({"modon_at_wall": "A modon meets a wall"}, {"field": "vorticity"}),
    "blob": Picture(
        {"blob": "A blob"}, {"field": "n", "time": [2, 5, 8], "crop": [(3, 13), (3, 13)]}
    ),
    "avalanches": Picture(
        {"avalanches": "Flux-driven turbulence"}, {"field": "n", "time": [40, 300]}
    ),
    "avalanches_flux": Picture({"avalanches": ""}, {"profile": "particle_flux", "width": 900}),
    "biased_column": Picture(
        {"biased_column": "A biased column"}, {"field": "n", "time": [60, 70, 100]}
    ),
    "biased_column_flux": Picture(
        {"biased_column": ""}, {"profile": "particle_flux", "width": 900}
    ),
    "rebound": Picture(
        {"rebound": "A dipole rebounds from a no-slip wall"},
        {
            "field": "vorticity",
            "time": [0.24, 0.4, 0.48, 0.6],
            "limit": 250,
            "crop": [(0.12, 1.02), (-0.45, 0.45)],
        },
    ),
    "hasegawa_wakatani": Picture(
        {"hasegawa_wakatani": "Hasegawa-Wakatani", "zonal_flows": "Modified Hasegawa-Wakatani"},
        {"field": "vorticity", "time": [55, 75, 250], "limit": 8},
    ),
    "jets": Picture({"jets": "Forced jets"}, {"field": "velocity_y", "time": [100, 300, 1000]}),
    "turbulence": Picture(
        {"turbulence": "Decaying turbulence"}, {"field": "velocity_y", "time": [0, 20, 200]}
    ),
    "vortices": Picture({"vortices": "Vortices"}, {"field": "w", "time": [1, 2, 4]}),
    "mixing": Picture({"mixing": "Mixing"}, {"field": "dye", "frames": 3}),
    "modon": Picture(
        {"modon": "A modon"},
        {"field": "vorticity", "frames": 3, "contours": True, "crop": [(-3.3, 3.3), (-1.8, 4.8)]},
    ),
    "smooth_modon": Picture(
        {"smooth_modon": "A smooth modon"}, {"field": "w", "time": [0, 1, 2, 4], "width": 1200}
    ),
    "zonal_breakup": Picture(
        {"zonal_breakup": "A zonal flow breaks up"}, {"field": "w", "time": [10.5, 15.4, 18]}
    ),
    "modon_collision": Picture(
        {"modon_collision": "Two modons collide"},
        {"field": "vorticity", "contours": True, "time": [0, 2.4, 4.8], "crop": [(-5, 5)] * 2},
    ),
    "modulational_instability": Picture(
        {"modulational_instability": "Modulational instability"},
        {"time": [0, 37, 39, 41], "contours": True, "width": 1200},
    ),
}
# The shipped vortices have the paper's settings, and so nothing to remove the ripples of the grid.
CHANGES: dict[str, dict[str, Any]] = {
    "vortices": {"degree": 3, "scheme": "imex", "cfl": 1, "hyperviscosity": "auto", "t_end": 4},
    "tokamak_zonal-hw": {"equation": "hw"},  # A variant of the case before the hyphen.
}


def draw(name: str, options: Options) -> None:
    titles, flags = PICTURES[name]
    folders = [_solved(case, options) for case in titles]
    plot(folders, options.out / f"{name}.png", titles=titles.values(), **{"width": 1000} | flags)


def _solved(case: str, options: Options) -> Path:
    folder = options.runs / (f"{case}-changed" if case in CHANGES else case)
    return solved(case.partition("-")[0], folder, **CHANGES.get(case, {}))


def animate(options: Options) -> None:
    """Two fields of the tokamak side by side. As a GIF it would be several times the size."""
    run = Result(_solved("tokamak_zonal", options))
    shared = {"save": "movie.mp4", "time": [25, 80], "titles": "", "width": 420}
    movies = [
        Movie([run], checked(field=field, limit=limit, **shared))
        for field, limit in (("vorticity", 3), ("u", 7))
    ]
    margins = ((6, 0), (12, 12), (0, 0))
    first, *rest = (
        Image.fromarray(np.hstack([np.pad(half, margins, constant_values=255) for half in halves]))
        for halves in zip(*movies, strict=True)
    )
    picture = options.out / "hero.webp"
    first.save(picture, save_all=True, append_images=rest, duration=125, loop=0, quality=70)
    print(f"Saved {picture}")


def zonal_flows(options: Options) -> None:
    sheet = Sheet(8, 3)
    flux, share = sheet.subplots(1, 2)
    for (case, title), pen in zip(
        PICTURES["hasegawa_wakatani"].titles.items(), pens(2), strict=True
    ):
        run = Result(solved(case, options.runs / case))
        draw_line(flux, run.diagnostics.particle_flux, pen | {"label": title})
        draw_line(share, run.zonal_share(), pen)
    for axes, title in ((flux, "particle flux"), (share, "zonal share of the energy")):
        axes.set(title=title, xlabel=AXES["t"])
        tidy(axes)
    sheet.legend(loc="outside lower center", ncols=2, frameon=False)
    sheet.savefig(picture := options.out / "zonal_flows.png")
    shrink(picture)


def gallery(options: Options) -> None:
    animate(options)
    zonal_flows(options)
    for name in PICTURES:
        draw(name, options)
