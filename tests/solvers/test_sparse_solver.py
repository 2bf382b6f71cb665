"""The solver for domains with walls, against the mixed forms and on any number of ranks."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import TESTS, distance, python
from walled_cases import CASES, JOINT, TINY, outcome, outcome_on_many_ranks

ITERATING = [n for n, c in CASES.items() if c.scheme != "imex" and c.linear_solver != "direct"]


@cache
def serial(name):
    return outcome(CASES[name])


@pytest.mark.parametrize("name", ITERATING)
def test_it_solves_what_the_mixed_forms_state(name):
    fast, direct = (
        outcome(replace(CASES[name], linear_solver=solver)) for solver in ("iterative", "direct")
    )
    assert distance(fast, direct) < 1e-10


@pytest.mark.parametrize("name", JOINT)
def test_the_joint_factors_of_many_ranks_equal_the_scalar_ones(name):
    assert distance(outcome_on_many_ranks(CASES[name]), serial(name)) < 1e-11


@pytest.mark.parametrize("ranks", [3, 8])
def test_ranks_agree_between_walls(ranks, tmp_path):
    assert len(TINY.domain.triangulate(1).points) < 8
    done = python(TESTS / "walled_cases.py", tmp_path / "found.npz", ranks=ranks)
    assert done.returncode == 0, done.stderr
    with np.load(tmp_path / "found.npz") as found:
        for name in CASES:
            assert distance(found[name], serial(name)) < 1e-10, name
        for name in JOINT:
            assert distance(found[f"joint {name}"], serial(name)) < 1e-10, name
