"""Spectra and zonal flows, from a run folder."""

import numpy as np
import pytest
from support import distance, shipped

from hm_fenicsx import Case, Domain, run


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_spectrum_sums_to_the_energy(degree, tmp_path):
    noise = np.random.default_rng(0).normal(size=(5 * degree, 8 * degree))
    result = run(shipped("vortices", (8, 5), u0=noise, degree=degree, t_end=0.05), tmp_path)
    spectrum = result.spectrum()
    assert spectrum.dims == ("time", "k") and (spectrum >= 0).all()
    assert distance(spectrum.sum("k"), result.diagnostics.energy) < 1e-12


def test_two_known_modes(tmp_path):
    case = Case(
        domain=Domain(size=(4 * np.pi, 2 * np.pi), cells=(48, 24), origin=(1, 0)),
        u0=lambda x, y: np.sin(2 * x) + np.cos(3 * y),  # Energies as 1 + 4 to 1 + 9.
        degree=3,
        dt=1,
        t_end=0,
    )
    result = run(case, tmp_path)
    flow, spectrum = result.zonal_flow(time=0), result.spectrum(time=0)
    assert spectrum.sel(k=[2, 3]).values == pytest.approx(np.array([10, 20]) * np.pi**2, rel=1e-3)
    assert float(result.zonal_share(time=0)) == pytest.approx(1 / 3, rel=1e-3)
    assert distance(flow, 2 * np.cos(2 * flow.x)) < 1e-10
