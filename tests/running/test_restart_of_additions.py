"""What a restart notices of terms, tracers and integrals, and what it says again."""

from dataclasses import replace

import numpy as np
import pytest
import ufl
from support import shipped

from hm_fenicsx import InputError, run


def case_with(threshold=5, switch=0.5, equation="w", start=np.cos, level=4, t_end=0.1):
    def limiter(s, v):
        return -ufl.max_value(s.w - threshold, 0) * v.w * ufl.dx

    def pulse(s, v):
        return ufl.conditional(s.t < switch, 1, 0) * v[equation] * ufl.dx

    return shipped(
        "vortices",
        6,
        t_end=t_end,
        terms=[limiter, pulse],
        tracers={"dye": lambda x, y: start(x)},
        integrals={"peaks": lambda s: 1e-20 * ufl.conditional(s.w > level, 1, 0) * ufl.dx},
    )


def test_a_change_is_noticed_by_name_unless_it_lies_in_the_future(tmp_path):
    run(case_with(), tmp_path)
    for change, name in [
        ({"threshold": 8}, "term limiter"),
        ({"switch": 0.05}, "term pulse"),
        ({"equation": "dye"}, "term pulse"),
        ({"start": np.sin}, "tracer dye"),
        ({"level": 6}, "integral peaks"),
    ]:
        with pytest.raises(InputError, match=f"physics: {name} has changed\\."):
            run(case_with(**change), tmp_path, restart=True)
    assert run(case_with(switch=0.2, t_end=0.15), tmp_path, restart=True).summary["steps"] == 6


@pytest.mark.parametrize("t_end", [3, 3.05])
def test_lost_resolution_is_still_reported_after_a_restart(t_end, tmp_path, caplog, capsys):
    case = shipped("vortices", 24, scheme="midpoint", dt=0.05, t_end=3)
    for now in (case, replace(case, t_end=t_end)):
        caplog.clear()
        run(now, tmp_path, restart=True)
        assert caplog.text.count("lost its resolution") == 1
        assert "lost its resolution" in capsys.readouterr().out
