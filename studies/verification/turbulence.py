"""Saturated Hasegawa-Wakatani turbulence, against the means that other codes find."""

from pathlib import Path
from typing import Any

import numpy as np

import hm_fenicsx
from hm_fenicsx import Case, Domain, random_field

from ..options import Options
from ..tables import header, row

SATURATED = 300  # The means are taken from this time on.


def against_spectral(options: Options) -> None:
    """The reference is a pseudo-spectral run on 128² points."""
    case = _case(cells=64, degree=2, hyperviscosity=2e-3, dt=0.1, t_end=700)
    _compare(case, options.runs / "wakatani-128", flux=0.81, energy=6.6)


def against_published(options: Options) -> None:
    """The reference is the one published with hw2d, on 512² points."""
    case = _case(cells=512, hyperviscosity=5e-8, hyperviscosity_order=3, dt=0.025, t_end=1000)
    _compare(case, options.runs / "wakatani-512", flux=0.60, energy=3.78)


def _case(cells: int, **settings: Any) -> Case:
    domain = Domain(size=2 * np.pi / 0.15, cells=cells)
    return Case(
        domain=domain,
        equation="hw",
        u0=random_field(domain, spectrum=lambda k: np.exp(-(k**2)), energy=1e-4 * domain.area()),
        p=lambda x, y: -x,
        scheme="imex",
        cfl=2,
        save_every=50,
        **settings,
    )


def _compare(case: Case, folder: Path, flux: float, energy: float) -> None:
    """An interrupted run is continued."""
    rows = hm_fenicsx.run(case, folder, restart=True, quiet=True).diagnostics
    time, dt = np.asarray(rows["time"]), np.asarray(rows["dt"])
    spans = [
        (time > start) & (time <= start + 100) for start in range(SATURATED, int(time[-1]), 100)
    ]
    header(
        f"Mean over t = {SATURATED} to {time[-1]:g}",
        "Ours",
        "Standard error",
        "Reference",
        "Off by",
    )
    for name, values, reference in (
        ("Particle flux", np.asarray(rows["particle_flux"]), flux),
        ("Energy per area", np.asarray(rows["energy"]) / case.domain.area(), energy),
    ):
        means = np.array([np.average(values[span], weights=dt[span]) for span in spans])
        error = means.std(ddof=1) / np.sqrt(len(means))
        row(name, means.mean(), f"{error:.2g}", reference, f"{means.mean() / reference - 1:+.1%}")
