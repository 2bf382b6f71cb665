"""The one-page script and the package solve the same discrete problem by the same iterations."""

import re
from itertools import product

import numpy as np
import pytest
from support import ROOT, TESTS, distance, python, shipped, solve

CELLS, STEPS = 14, 3
METHODS = ("newton", "chord", "modified")
RUNS = list(product((1e-5, 25.0), METHODS))


@pytest.fixture(scope="module")
def expected():
    """The package's last u and its iterations, for each of RUNS."""
    test5, found = shipped("test5"), {}
    for amplitude, method in RUNS:
        u0 = lambda x, y, scale=amplitude / 1e-5: scale * test5.u0(x, y)
        case = shipped("test5", CELLS, u0=u0, method=method, t_end=STEPS * test5.dt, cap=None)
        u, _, rows = solve(case)
        found[amplitude, method] = u, rows["iterations"][1:].tolist()
    return found


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_demo_has_the_answer_and_the_iterations_of_the_package(expected, ranks, tmp_path):
    flags = [f"--cells {CELLS} --steps {STEPS} --amplitude {a} --method {m}" for a, m in RUNS]
    done = python(TESTS / "demo/demo_on_ranks.py", *flags, ranks=ranks, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    counts = np.array(re.findall(r"iterations (\d+)", done.stdout), int).reshape(-1, STEPS).tolist()
    assert counts == [iterations for _, iterations in expected.values()]
    assert counts[:3] == [[2] * STEPS] * 3  # As in the paper's Table 2.
    assert sum(counts[3]) < sum(counts[4]) < sum(counts[5])  # The large amplitude tells them apart.
    for number, (u, _) in enumerate(expected.values()):
        *point, values = np.load(tmp_path / f"{number}.npy")
        column, row = np.rint(np.multiply(point, CELLS / 20)).astype(int) % CELLS
        assert len(set(zip(row, column, strict=True))) == u.size
        assert distance(values, u[row, column]) < 1e-8, RUNS[number]


def test_the_demo_stands_alone():
    assert "hm_fenicsx" not in (ROOT / "demo/paper.py").read_text()
