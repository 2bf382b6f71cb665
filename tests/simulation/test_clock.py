"""Times are the decimals that users type, whatever rounding their dt has been through."""

import numpy as np
import pytest

from hm_fenicsx import Case, Domain
from hm_fenicsx.simulation.clock import frame_interval, multiples_passed, next_step


def timed(**arguments):
    return Case(domain=Domain(size=1, cells=1), u0=0, **arguments)


def march(case, limit=lambda time: np.inf, time=0.0):
    """The steps' sizes, their ends, and the ends that are frames."""
    sizes, ends, frames, interval = [0.0], [], [], frame_interval(case)
    while time < case.t_end:
        longest = min(case.dt, limit(time))
        step = next_step(case, time, longest, sizes[-1])
        assert step.size <= longest * 1.001
        time = step.end
        sizes.append(step.size)
        ends.append(time)
        if multiples_passed(time, interval) > multiples_passed(time - step.size, interval):
            frames.append(time)
    return np.array(sizes[1:]), ends, frames


@pytest.mark.parametrize("cfl", [None, 1])
@pytest.mark.parametrize("save_every", [0.1, np.float32(0.1), 0.3 - 0.2])
@pytest.mark.parametrize(
    ("dt", "steps"),
    [
        (0.1, 30),
        (np.float32(0.01), 300),
        (1 / 30, 90),
        (0.0333333, 90),
        (0.0166667, 180),
        (np.float32(1 / 30), 90),
    ],
)
def test_frames_are_at_the_typed_decimals(dt, steps, save_every, cfl):
    sizes, _, frames = march(timed(dt=dt, t_end=3, save_every=save_every, cfl=cfl))
    assert frames == [tenths / 10 for tenths in range(1, 31)]
    assert list(sizes) == [3 / steps] * steps


@pytest.mark.parametrize(
    ("dt", "t_end", "save_every", "steps"),
    [
        (0.001, np.float32(2.7), None, 2700),
        (0.01, 300 * float(np.float32(0.01)), None, 300),
        (np.float32(np.pi / 500), 2 * np.pi, None, 1000),
        (0.0333333, 3, 0.333333, 90),
        (1 / 3, 6.66667, None, 20),
    ],
)
def test_rounding_adds_no_sliver_of_a_step(dt, t_end, save_every, steps):
    sizes, ends, frames = march(timed(dt=dt, t_end=t_end, save_every=save_every))
    assert sizes == pytest.approx([dt] * steps, rel=1e-3)
    assert ends[-1] == float(t_end)
    assert np.diff(sorted({*frames, ends[-1]})).min() > dt / 2


def test_a_simple_dt_is_never_adjusted():
    sizes, ends, _ = march(timed(dt=0.1, t_end=300.0005))
    assert set(sizes[:-1]) == {0.1} and ends[-2:] == [300, 300.0005]


@pytest.mark.parametrize("dt", [0.01, float(np.float32(0.01)), 0.0333333])
def test_a_run_goes_on_from_a_plain_multiple_of_dt(dt):
    sizes = march(timed(dt=dt, t_end=30), time=703 * dt)[0]
    assert sizes == pytest.approx([dt] * (round(30 / dt) - 703), rel=1e-3)


def test_imex_steps_rarely_change_their_size():
    def limit(time):
        return 0.02 * (1.5 + np.cos(time / 3)) * (1 + 0.05 * np.sin(40 * time))

    arguments = {"dt": 1, "t_end": 20, "cfl": 1, "save_every": 0.5}
    sizes, _, frames = march(timed(scheme="imex", **arguments), limit)
    free = march(timed(scheme="midpoint", **arguments), limit)[0]
    assert frames == [halves / 2 for halves in range(1, 41)]
    assert np.count_nonzero(np.diff(sizes)) < 25 < np.count_nonzero(np.diff(free)) / 10
    assert len(sizes) < 1.35 * len(free)
