"""Neither the rank count nor a restart changes a run, with noise and automatic damping too."""

from dataclasses import replace

import numpy as np
import pytest
from plasmas import eddies
from support import TESTS, assert_same_run, distance, python

from hm_fenicsx import ring_noise, run
from hm_fenicsx.geometry.elements import GridElements


def fields_on(ranks, folder):
    done = python(TESTS / "physics/plasmas_on_ranks.py", folder / "found.npz", ranks=ranks)
    assert done.returncode == 0, done.stderr
    with np.load(folder / "found.npz") as found:
        return dict(found)


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    return fields_on(1, tmp_path_factory.mktemp("serial"))


@pytest.mark.parametrize("ranks", [3, 8])
def test_ranks_agree_on_every_equation(ranks, serial, tmp_path):
    found = fields_on(ranks, tmp_path)
    for name, expected in serial.items():
        assert distance(found[name], expected) < 1e-10, name


@pytest.mark.parametrize(
    ("equation", "changes"),
    [
        ("hm", {}),
        ("mhm", {"scheme": "midpoint"}),
        ("hw", {"cfl": 0.1}),
        ("mhw", {"scheme": "euler", "cfl": 0.1}),
    ],
)
def test_a_restart_is_the_same_run(equation, changes, tmp_path):
    """The stirring is strong, so the automatic hyperviscosity moves on the way."""
    noise = ring_noise(k=2, width=2, rate=20)
    case = eddies(equation, forcing=noise, hyperviscosity="auto", save_every=0.1, **changes)
    case = replace(case, u0=lambda x, y: 0.1 * np.sin(x) * np.cos(y), t_end=0.6)
    whole = run(case, tmp_path / "whole", quiet=True)
    run(replace(case, t_end=0.3), tmp_path / "parts", quiet=True)
    parts = run(case, tmp_path / "parts", restart=True, quiet=True)
    assert_same_run(parts, whole)
    assert np.ptp(np.asarray(whole.diagnostics["hyperviscosity"])) > 0
    assert distance(parts.field("n"), whole.field("n")) < 1e-10
    for name in ("injected", "dissipated", "hyperviscosity"):
        assert distance(parts.diagnostics[name], whole.diagnostics[name]) < 1e-10, name


@pytest.mark.parametrize("degree", [1, 2])
def test_the_density_read_back_in_a_channel_is_the_solvers(degree, tmp_path):
    """Only the same zonal mean gives the same energy."""
    case = eddies("mhm", 4, walls="x", degree=degree, t_end=0.1)
    result, grid = run(case, tmp_path / "run", quiet=True), GridElements(case.domain, degree)
    u, n = (result.field(name, 0.1).values for name in "un")
    energy = (n * grid.mass(n) + u * grid.stiffness(u)).sum() / 2
    assert energy == pytest.approx(np.asarray(result.diagnostics["energy"])[-1], rel=1e-12)
