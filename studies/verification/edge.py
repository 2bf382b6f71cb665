"""The edge plasma's terms and walls, against a spectral code and two published benchmarks."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import ufl

from hm_fenicsx import Case, Domain, curvature, run

from ..cases import relative_error, shipped
from ..options import ROOT, Options
from ..tables import header, row

# From Dedalus, by time: the x of the blob's centre of mass, and its kinetic energy.
BLOB = {2: (6.3574, 1.42680), 4: (7.0790, 2.83171), 8: (8.406, 2.64928)}
# Blankenbach et al. (1989), case 1a.
RAYLEIGH, ROLLS = 1e4, {"Nusselt number": 4.884409, "Rms speed": 42.864947}
PRANDTL = 1e6  # For their infinity.
# Clercx and Bruneau (2006), at Re = 625.
DIPOLE = {
    "Energy at t = 0.25": 1.5022,
    "Energy at t = 0.5": 1.0130,
    "Peak enstrophy": 933.6,
    "Its time": 0.3711,
}


def _kinetic(s: Any) -> ufl.Form:
    return ufl.grad(s.u) ** 2 / 2 * ufl.dx


def blob_figures(folder: Path, cells: int, **changes: Any) -> tuple[dict, dict]:
    """The errors of u and n at the end, and the values that `BLOB` has."""
    integrals = {
        "mass": lambda s: s.n * ufl.dx,
        "moment": lambda s: s.x * s.n * ufl.dx,
        "kinetic": _kinetic,
    }
    case = shipped("blob", cells, integrals=integrals, save_every=8, **changes)
    result = run(case, folder, overwrite=True, quiet=True)
    with np.load(ROOT / "tests" / "reference" / "blob.npz") as spectral:
        points = np.meshgrid(spectral["x"], spectral["y"])
        errors = {f: relative_error(result.function(f)(*points), spectral[f]) for f in ("u", "n")}
    rows = {time: result.diagnostics.sel(time=time) for time in BLOB}
    return errors, {t: (float(r.moment / r.mass), float(r.kinetic)) for t, r in rows.items()}


def rolls_figures(folder: Path, cells: int) -> tuple[float, float]:
    """As in `ROLLS`. n is the temperature less that of conduction, and gravity points along −x."""
    case = Case(
        domain=Domain(size=(1, 2), cells=(cells, 2 * cells), walls="x"),
        equation="hw",
        adiabaticity=0,
        u0=0,
        n0=lambda x, y: 0.1 * np.sin(np.pi * x) * np.cos(np.pi * y),
        p=lambda x, y: -x,
        terms=[curvature(RAYLEIGH * PRANDTL)],
        integrals={"kinetic": _kinetic},
        viscosity=PRANDTL,
        diffusivity=1,
        dt=5e-4,
        t_end=0.4,
        save_every=0.4,
        scheme="imex",
        degree=3,
    )
    last = run(case, folder, overwrite=True, quiet=True).diagnostics.isel(time=-1)
    return 1 + float(last.particle_flux), float(np.sqrt(2 * last.kinetic / case.domain.area()))


def dipole_figures(folder: Path, coarsening: float) -> tuple[float, ...]:
    """As in `DIPOLE`, with the shipped case's spacing times `coarsening`."""
    case = shipped("rebound", t_end=0.5, save_every=0.25)
    domain: Any = case.domain
    coarser = replace(domain, spacing=lambda x, y: coarsening * domain.spacing(x, y))
    rows = run(replace(case, domain=coarser), folder, overwrite=True, quiet=True).diagnostics
    top = int(np.argmax(rows.enstrophy.values))
    near = rows.isel(time=slice(top - 2, top + 3))
    parabola = np.polynomial.Polynomial.fit(near.time.values, near.enstrophy.values, 2)
    (time,) = parabola.deriv().roots()
    return *rows.energy.sel(time=[0.25, 0.5]).values, parabola(time), time


def edge(options: Options) -> None:
    folder = options.runs / "edge"
    blobs = {cells: blob_figures(folder, cells) for cells in (16, 32, 48)}
    header("Blob: cells", "Error of u", "Error of n")
    for cells, (errors, _) in blobs.items():
        row(f"{cells}²", *(f"{error:.1e}" for error in errors.values()))
    header("Time", "Centre of mass", "Dedalus's", "Kinetic energy", "Dedalus's")
    for time, (centre, energy) in blobs[48][1].items():
        row(time, f"{centre:.4f}", str(BLOB[time][0]), f"{energy:.5f}", f"{BLOB[time][1]:.5f}")
    _compare("Rolls: cells across", ROLLS, {n: rolls_figures(folder, n) for n in (6, 12)})
    _compare("Dipole: spacing times", DIPOLE, {n: dipole_figures(folder, n) for n in (2, 1)})


def _compare(label: str, published: dict[str, float], found: dict[Any, Any]) -> None:
    header(label, *published, "Largest difference")
    for size, figures in found.items():
        difference = np.abs(np.divide(figures, list(published.values())) - 1).max()
        row(size, *(f"{figure:.6g}" for figure in figures), f"{difference:.1e}")
    row("Published", *(f"{value:.6g}" for value in published.values()), "")
