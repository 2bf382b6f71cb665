"""Agreement with an independent solver of the same discrete system."""

import numpy as np
import pytest
from support import TESTS, distance, shipped, solve

NAMES = ["test1", "test2", "test3", "test4", "test5", "vortices"]


@pytest.mark.parametrize(("linear_solver", "tolerance"), [("direct", 1e-9), ("iterative", 1e-6)])
@pytest.mark.parametrize("method", ["newton", "chord", "modified", "semilinear"])
@pytest.mark.parametrize("name", NAMES)
def test_fields_and_iteration_counts(name, method, linear_solver, tolerance):
    t_end = 2 if method == "semilinear" else 10
    case = shipped(name, 16, dt=0.1, t_end=t_end, method=method, linear_solver=linear_solver)
    u, w, rows = solve(case)
    with np.load(TESTS / "reference" / f"{name}.npz") as reference:
        assert distance(u, reference[f"{method}_u"]) < tolerance
        assert distance(w, reference[f"{method}_w"]) < tolerance
        assert rows["iterations"][1:].tolist() == reference[f"{method}_iterations"].tolist()
