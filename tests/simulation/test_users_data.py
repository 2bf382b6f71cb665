"""Seeded noise, a p that lets energy through the edges, a rough start, and finer runs."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support import distance, nodes, python, shipped, solve

from hm_fenicsx import Case, Domain, InputError, Result, Simulation, drift_wave, run


def noisy(**changes):
    """So faint that w only adds up the draws."""
    generator = np.random.default_rng(42)

    def noise(x, y, t=0):
        return 1e-12 * generator.normal(size=np.shape(x))

    usual = {"w0": noise, "forcing": noise, "dt": 0.5, "t_end": 4, "save_every": 0.5}
    return Case(domain=Domain(size=2 * np.pi, cells=24), **usual | changes)


@pytest.fixture(scope="module")
def drawn():
    return solve(noisy())[1]


def test_each_step_adds_one_fresh_draw(drawn):
    assert np.mean(drawn**2) == pytest.approx(1e-24 * (1 + 8 * 0.5**2), rel=0.15)


@pytest.mark.parametrize("scheme", ["midpoint", "gauss4", "imex"])
def test_every_scheme_gets_the_same_draws(scheme, drawn):
    assert distance(solve(noisy(scheme=scheme))[1], drawn) < 1e-6


def test_checkpoints_and_restarts_draw_nothing(drawn, tmp_path):
    run(noisy(), tmp_path, on_step=lambda simulation: simulation.steps == 1)
    run(noisy(t_end=1.7), tmp_path, restart=True)  # Its last step is cut short.
    assert distance(run(noisy(), tmp_path, restart=True).fields.w[-1], drawn) < 1e-6


def test_three_ranks_get_the_same_draws(drawn, tmp_path):
    program = f"""
import sys; sys.path.insert(0, {str(Path(__file__).parent)!r})
from test_users_data import noisy, run
run(noisy(t_end=2), "w0", quiet=True)
run(noisy(u0=noisy().w0, w0=None, t_end=0), "u0", quiet=True)
"""
    done = python("-c", program, ranks=3, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert distance(run(noisy(), tmp_path / "w0", restart=True).fields.w[-1], drawn) < 1e-6
    expected = 1e-12 * np.random.default_rng(42).normal(size=(24, 24))
    assert distance(Result(tmp_path / "u0").fields.u[0], expected) < 1e-12


@pytest.mark.parametrize(
    ("p", "is_open"),
    [
        (lambda x, y: x * y, True),
        (lambda x, y: x**2, False),
        (lambda x, y: 3 * x - y + np.sin(x) * np.cos(y), False),
    ],
)
def test_p_gets_a_warning_if_it_carries_energy_through_the_edges(p, is_open, caplog):
    rows = solve(shipped("vortices", 8, p=p, scheme="midpoint", tol=1e-12, t_end=0.1))[2]
    assert (abs(rows["energy"][-1] / rows["energy"][0] - 1) > 1e-9) == is_open
    assert caplog.text.count("carries energy through") == is_open


def test_a_finer_run_goes_on_from_a_coarse_one(tmp_path):
    """It starts from the saved w, because the Laplacian of a coarse u is noise."""
    wave = drift_wave(k=(1, 1), amplitude=1, kappa=1)
    coarse = shipped("vortices", 12, u0=wave, degree=2, scheme="gauss4", dt=0.1, t_end=0.5)
    result = run(coarse, tmp_path)
    fine = replace(coarse, u0=result.function(), domain=replace(coarse.domain, cells=20))
    x, y = nodes(fine)
    assert distance(solve(replace(fine, t_end=0))[1], result.function("w")(x, y)) < 1e-12
    # The coarse interpolant errs by (kh)³/125, and kh is 1 along the cells' diagonals.
    assert distance(solve(fine)[0], wave(x, y, 1)) < 1 / 125


@pytest.mark.parametrize("name", ["test2", "test4"])
def test_a_start_that_is_rough_as_printed_is_no_loss_of_resolution(name, caplog):
    solve(shipped(name))
    assert "resolution" not in caplog.text


def test_more_ranks_are_not_advised_where_they_cannot_help():
    """30000² nodes fit in 32 bits, but not all of their unknowns do."""
    with pytest.raises(InputError, match="Use fewer cells") as refusal:
        Simulation(shipped("vortices", 30_000))
    assert "more" not in str(refusal.value)


def test_labels_that_are_not_read_get_a_warning(caplog):
    values = np.arange(16.0).reshape(4, 4)
    named = xr.DataArray(values, coords={"lon": np.arange(4.0), "lat": np.arange(4.0)})
    for data, labels in [
        (named, "lon and lat"),
        (xr.DataArray(values), None),
        (xr.DataArray(values, dims=("y", "x")), None),
    ]:
        caplog.clear()
        with Simulation(Case(domain=Domain(size=4, cells=4), w0=data, dt=1, t_end=1)) as simulation:
            assert distance(simulation.gather()[1], values) < 1e-12
        said = [message.split(",")[0] for message in caplog.messages]
        assert said == ([f"w0 is labelled by {labels}"] if labels else [])
