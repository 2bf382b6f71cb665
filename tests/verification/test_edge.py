"""The edge plasma's benchmarks on coarse grids, and the start of its shipped cases."""

import numpy as np
import pytest
from support import shipped

from hm_fenicsx import Simulation
from studies.verification.edge import BLOB, ROLLS, blob_figures, rolls_figures


def test_the_blob_matches_a_spectral_solver(tmp_path, caplog):
    errors, figures = blob_figures(tmp_path, 24, dt=0.1)
    assert errors["u"] < 1e-3
    assert errors["n"] < 1e-2
    np.testing.assert_allclose(list(figures.values()), list(BLOB.values()), rtol=1e-3)
    assert not caplog.text


def test_convection_rolls_match_the_published_ones(tmp_path):
    np.testing.assert_allclose(rolls_figures(tmp_path, 6), list(ROLLS.values()), rtol=1e-3)


@pytest.mark.parametrize("name", ["avalanches", "biased_column", "rebound"])
def test_the_shipped_cases_start_without_a_warning(name, caplog):
    with Simulation(shipped(name)) as simulation:
        assert simulation.diagnostics.energy > 0
    assert not caplog.text
