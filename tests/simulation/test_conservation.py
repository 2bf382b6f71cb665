"""Invariants, and the energy budget."""

import numpy as np
import pytest
from support import distance, nodes, shipped, solve

from hm_fenicsx import Case, Domain, drift_wave


def drift(values):
    return np.abs(values / values[0] - 1).max()


@pytest.mark.parametrize(("scheme", "method"), [("midpoint", "modified"), ("gauss4", "newton")])
@pytest.mark.parametrize("name", ["vortices", "test5"])
def test_gauss_steps_conserve_over_a_thousand_steps(name, scheme, method):
    t_end = 1000 * shipped(name).dt
    rows = solve(shipped(name, 12, t_end=t_end, scheme=scheme, method=method, tol=1e-12))[2]
    assert rows["step"][-1] == 1000
    assert drift(rows["energy"]) < 1e-10
    assert (drift(rows["enstrophy"]) < 1e-10) == (name == "vortices")  # Test 5's p is not linear.


@pytest.mark.parametrize("degree", [2, 3])
@pytest.mark.parametrize("method", ["newton", "chord", "modified"])
@pytest.mark.parametrize("scheme", ["midpoint", "gauss4"])
def test_high_degrees_conserve(scheme, method, degree):
    settings = {"scheme": scheme, "method": method, "degree": degree, "tol": 1e-12, "t_end": 0.25}
    wavy = solve(shipped("vortices", 6, p=lambda x, y: x + np.sin(x + y), **settings))[2]
    flat = solve(shipped("vortices", 6, p=0, **settings))[2]
    assert drift(wavy["energy"]) < 1e-11
    assert drift(flat["enstrophy"]) < 1e-11


def test_invariants_have_their_analytic_values():
    case = Case(
        domain=Domain(size=(2 * np.pi, np.pi), cells=24),
        u0=drift_wave(k=(1, 2), amplitude=3),
        degree=3,
        dt=1,
        t_end=0,
    )
    rows, mean_square_times_area = solve(case)[2], 9 / 2 * 2 * np.pi**2
    assert rows["energy"][0] == pytest.approx(6 * mean_square_times_area / 2, rel=1e-4)
    assert rows["enstrophy"][0] == pytest.approx(36 * mean_square_times_area / 2, rel=1e-4)
    assert rows["max_u"][0] == pytest.approx(3)


@pytest.mark.parametrize("linear_solver", ["iterative", "direct"])
@pytest.mark.parametrize("scheme", ["midpoint", "gauss4"])
def test_energy_budget_closes(scheme, linear_solver):
    case = shipped(
        "vortices",
        12,
        p=lambda x, y: x * y / 4,  # V(p) does not match across the edges, so the drift does work.
        forcing=lambda x, y, t: np.sin(x + t) * np.cos(y),
        viscosity=0.01,
        hyperviscosity=1e-3,
        drag=0.1,
        t_end=0.5,
        scheme=scheme,
        tol=1e-12,
        linear_solver=linear_solver,
    )
    rows = solve(case)[2]
    explained = rows["energy"][0] + rows["injected"] - rows["dissipated"] + rows["drift_work"]
    assert distance(explained, rows["energy"]) < 1e-12
    assert np.abs(rows["budget_error"]).max() < 1e-12 * rows["energy"][0]
    assert min(abs(rows[name][-1]) for name in ("injected", "dissipated", "drift_work")) > 1e-2


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize(("term", "rate"), [("drag", 1), ("viscosity", 5), ("hyperviscosity", 25)])
def test_a_wave_decays_at_each_terms_rate(term, rate, degree):
    wave = drift_wave(k=(2, -1))
    case = Case(
        domain=Domain(size=2 * np.pi, cells=96 // degree),
        u0=wave,
        p=lambda x, y: x,
        dt=0.05,
        t_end=1,
        scheme="midpoint",
        degree=degree,
        **{term: 1 / rate},
    )
    assert distance(solve(case)[0], wave(*nodes(case), 1) / np.e) < 0.01
