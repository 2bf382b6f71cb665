"""Each kind of wall under each way of solving: they agree, and the energy budget closes."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from edge_cases import CASES, outcome, with_imex
from plasmas import evolve
from support import TESTS, assert_same_run, distance, python

from hm_fenicsx import run


@cache
def serial(name):
    return outcome(CASES[name])


@pytest.mark.parametrize("name", CASES)
def test_the_fast_path_solves_the_mixed_forms(name):
    assert distance(serial(name), outcome(replace(CASES[name], linear_solver="direct"))) < 1e-9


@pytest.mark.parametrize("name", CASES)
def test_the_budget_closes(name):
    rows = evolve(CASES[name])[1]
    assert np.abs(rows["budget_error"]).max() < 1e-10 * rows["energy"].max()
    assert ("wall_work" in rows) == bool(CASES[name].boundary)


@pytest.mark.parametrize("name", CASES)
def test_imex_converges_to_the_gauss_steps(name):
    exact = evolve(replace(CASES[name], scheme="gauss4", dt=0.0125))[0]
    runs = [evolve(replace(with_imex(CASES[name]), dt=dt)) for dt in (0.025, 0.0125)]
    coarse, fine = (distance(fields["u"], exact["u"]) for fields, _ in runs)
    assert fine < min(coarse / 3.5, 1e-4)
    coarse, fine = (abs(rows["budget_error"][-1]) / rows["energy"].max() for _, rows in runs)
    assert fine < min(coarse / 3, 1e-2)


@pytest.mark.parametrize("name", ["floating, hm", "floating, edge", "no slip", "sheath"])
def test_a_restart_goes_on_as_an_unbroken_run(name, tmp_path):
    case = replace(CASES[name], save_every=0.05)
    run(replace(case, t_end=0.1), tmp_path / "broken", quiet=True)
    continued = run(case, tmp_path / "broken", restart=True, quiet=True)
    assert_same_run(continued, run(case, tmp_path / "whole", quiet=True))


def test_three_ranks_agree(tmp_path):
    done = python(TESTS / "edge_cases.py", tmp_path / "found.npz", ranks=3)
    assert done.returncode == 0, done.stderr
    with np.load(tmp_path / "found.npz") as found:
        assert distance(found["direct"], serial("no slip")) < 1e-9
        for name, case in CASES.items():
            assert distance(found[name], serial(name)) < 1e-9, name
            assert distance(found[f"imex {name}"], outcome(with_imex(case))) < 1e-9, name
