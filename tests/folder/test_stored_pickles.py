"""tests/stored/pickles must never be written again: they stand for users' old ones."""

import pickle
import pickletools

import numpy as np
import pytest
from support import TESTS, distance, solve

from hm_fenicsx.case.settings import settings


def stored(name):
    return pickle.loads((TESTS / f"stored/pickles/{name}.pickle").read_bytes())


@pytest.mark.parametrize("domain", ["rectangle", "mesh"])
def test_saved_functions_load_and_pickle_again_as_plain_arrays(domain):
    """They come from w = 1 + 2x, n = 3 − x and p = x + 2y, which the elements hold exactly."""
    old = stored("functions")[domain]
    again = pickle.dumps(old)
    x, y = np.array([0.7, -1.2, 0.1]), np.array([0.9, 0.3, 1.4])
    for functions in (old, pickle.loads(again)):
        u, pv = functions["u"], functions["pv"]
        assert u(0.7, 0.9) == pytest.approx(functions["u at (0.7, 0.9)"], 1e-13)
        assert u.start["w"](x, y) == pytest.approx(1 + 2 * x)
        assert u.start["n"](x, y) == pytest.approx(3 - x)
        assert pv(x, y) == pytest.approx(1 + 3 * x + 2 * y)
    words = {word for _, word, _ in pickletools.genops(again) if isinstance(word, str)}
    assert {word for word in words if "hm_fenicsx" in word} == {"hm_fenicsx.fields.saved"}


def test_cases_load_and_run():
    """Each was stored with its settings, and the value of its u0 at a point."""
    cases = stored("cases")
    for case, plain, value in cases.values():
        assert settings(case) == plain
        assert value is None or case.u0(0.7, 0.9) == pytest.approx(value, 1e-13)
    gridded = cases["gridded data"][0]
    assert distance(gridded.p, 2 * gridded.u0) == 0
    assert cases["stored mesh"][0].domain.wall_names == ("wall",)
    assert solve(cases["drift wave"][0])[2]["injected"][-1] != 0
