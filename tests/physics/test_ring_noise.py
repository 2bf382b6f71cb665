"""Ring noise stirs its ring, at its rate."""

from dataclasses import replace

import numpy as np
import pytest
from plasmas import eddies, evolve

from hm_fenicsx import Case, Domain, ring_noise, run

AREA = 4 * np.pi**2


def stirred(equation="hm", cells=32, walls="", rate=0.3, **changes):
    start = {"n0": 0} if "hw" in equation else {}
    noise = ring_noise(k=8, width=8, rate=rate, seed=3)
    return eddies(equation, cells, walls, u0=0, forcing=noise, **start, **changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"scheme": "euler"},
        {"scheme": "midpoint"},
        {"scheme": "gauss4"},
        {"scheme": "imex", "equation": "mhm"},
        {"scheme": "imex", "equation": "hw", "p": 0, "adiabaticity": 0},
        {"scheme": "imex", "walls": "x"},
        {"scheme": "imex", "dt": 0.1, "cfl": 0.03},
    ],
    ids=str,
)
def test_the_rate_of_injection(changes):
    """Drag balances it at the energy rate / (2 drag). With 200 waves over 8 times of the drag,
    both means scatter by 2.5%, and a step's end lies 2% below its mean."""
    rate, drag = 0.01, 2
    steps = {"dt": 0.01, "t_end": 4, "tol": 1e-5} | changes
    _, rows = evolve(stirred(rate=rate, drag=drag, **steps))
    assert rows["injected"][-1] == pytest.approx(rate * AREA * 4, rel=0.08)
    late = rows["time"] > 1
    energy = np.average(rows["energy"][late], weights=rows["dt"][late])
    assert energy == pytest.approx(rate * AREA / (2 * drag), rel=0.1)
    if "cfl" in changes:
        assert rows["dt"].max() > 1.5 * rows["dt"][1:].min()


def test_one_kick_holds_its_energy_inside_the_ring():
    case = stirred(cells=32, degree=3, dt=1e-6, t_end=1e-6)
    u = evolve(case)[0]["u"]
    k = np.fft.fftfreq(len(u), 1 / len(u))
    k = np.hypot(k, k[:, None])
    energy = AREA / 2 * (1 + k**2) * np.abs(np.fft.fft2(u) / u.size) ** 2
    assert energy[np.abs(k - 8) <= 4].sum() == pytest.approx(0.3 * AREA * 1e-6, rel=0.01)
    other = evolve(replace(case, forcing=replace(case.forcing, seed=4)))[0]["u"]
    assert abs(np.corrcoef(u.ravel(), other.ravel())[0, 1]) < 0.3


def test_a_start_that_the_same_seed_stirred_is_warned_of(tmp_path, caplog):
    noise = ring_noise(k=2, width=2, rate=1e-4, seed=7)
    domain = Domain(size=8 * np.pi, cells=32)
    case = Case(domain=domain, w0=0, forcing=noise, scheme="imex", dt=0.1, t_end=5)
    first = run(case, tmp_path, quiet=True)
    saved, array = {"w0": None, "u0": first.function()}, {"w0": first.fields.w[-1].values}
    for start in (saved | {"t_end": 0}, array):
        evolve(replace(case, forcing=replace(noise, seed=8), **start))
        assert "seed" not in caplog.text
        evolve(replace(case, **start))
        assert caplog.text.count("the same seed, 7") == 1
        caplog.clear()
