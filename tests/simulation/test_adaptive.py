"""Step sizes and frame times."""

import numpy as np
import pytest
from support import distance, shipped, solve

from hm_fenicsx import Case, Domain, RunError, run


@pytest.mark.parametrize(
    ("dt", "t_end", "steps"),
    [(0.1, 0.3, 3), (0.1, 1, 10), (0.1, 0.25, 3), (0.7, 2.1, 3), (5, 1, 1)],
)
def test_fixed_steps_land_on_t_end(dt, t_end, steps):
    rows = solve(shipped("test5", 4, dt=dt, t_end=t_end))[2]
    assert rows["step"][-1] == steps
    assert rows["time"][-1] == t_end
    assert rows["dt"].sum() == pytest.approx(t_end, rel=1e-14)


def test_steps_follow_the_courant_number():
    # A steady shear whose top speed is 4.
    domain = Domain(size=2 * np.pi, cells=(32, 64))
    case = Case(domain=domain, u0=lambda x, y: 4 * np.sin(x), dt=1, t_end=1, cfl=0.5)
    courant = solve(case)[2]["dt"][1:] * 4 / (2 * np.pi / 64)
    assert (courant > 0.48).all() and (courant < 0.505).all()


def test_dt_is_the_largest_step():
    assert set(solve(shipped("test5", 8, cfl=1, t_end=2))[2]["dt"][1:]) == {0.1}


def test_a_failed_step_is_tried_again_shorter():
    settings = {"dt": 1, "t_end": 1, "scheme": "gauss4", "method": "modified", "max_iterations": 6}
    with pytest.raises(RunError, match="did not converge"):
        solve(shipped("vortices", 12, **settings))
    u, _, rows = solve(shipped("vortices", 12, cfl=100, **settings))
    assert rows["time"][-1] == 1 and rows["dt"].max() <= 0.5
    assert distance(u, solve(shipped("vortices", 12, t_end=1, scheme="gauss4"))[0]) < 1e-3


def test_retries_end():
    with pytest.raises(RunError, match=r"Step 1 .*smaller cfl"):
        solve(shipped("vortices", 6, cfl=1, max_iterations=1, tol=1e-15))


def test_endless_runs_of_tiny_steps_are_refused():
    with pytest.raises(RunError, match="limit of 1e"):
        solve(shipped("vortices", 6, cfl=1e-30))


def test_adaptive_frames_land_on_their_times(tmp_path):
    result = run(shipped("vortices", 12, dt=1, t_end=1, cfl=0.4, save_every=0.3), tmp_path)
    assert result.fields.time.values == pytest.approx([0, 0.3, 0.6, 0.9, 1], abs=1e-15)
    assert result.summary["steps"] > 10


def test_a_generous_dt_leaves_the_frames_dense(tmp_path):
    result = run(shipped("vortices", 8, dt=10, t_end=1, cfl=0.2), tmp_path)
    assert result.fields.sizes["time"] == result.summary["steps"] + 1 > 10
