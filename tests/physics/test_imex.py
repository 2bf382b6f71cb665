"""The scheme with no iteration: its order, its stiff terms, and its blow-ups."""

from dataclasses import replace

import numpy as np
import pytest
from plasmas import EQUATIONS, eddies, evolve
from support import distance

from hm_fenicsx import RunError, ring_noise


@pytest.mark.parametrize("equation", EQUATIONS)
def test_third_order_and_the_energy_error_in_the_budget(equation):
    case = eddies(
        equation,
        p=lambda x, y: -x + 0.5 * np.sin(x) * np.cos(y),
        viscosity=0.02,
        forcing=lambda x, y, t: np.sin(x + y - 3 * t),
    )
    exact, _ = evolve(replace(case, scheme="gauss4", dt=0.0125))
    runs = [evolve(replace(case, dt=dt)) for dt in (0.025, 0.0125)]
    for name in exact:
        coarse, fine = (distance(fields[name], exact[name]) for fields, _ in runs)
        assert np.log2(coarse / fine) == pytest.approx(3, abs=0.15), name
    coarse, fine = (np.abs(rows["budget_error"]).max() for _, rows in runs)
    assert np.log2(coarse / fine) == pytest.approx(3, abs=0.3)


def test_the_budget_error_is_the_energy_lost():
    _, rows = evolve(eddies("hm", 16, dt=0.1))
    assert distance(rows["budget_error"], rows["energy"] - rows["energy"][0]) < 1e-8


@pytest.mark.parametrize(
    "stiff",
    [
        {"adiabaticity": 1e3},
        {"adiabaticity": 1e6},
        {"viscosity": 1e3},
        {"drag": 1e4},
        {"hyperviscosity": 0.01, "hyperviscosity_order": 4},
    ],
)
@pytest.mark.parametrize("equation", ["hw", "mhw"])
def test_stiff_terms_do_not_limit_the_step(equation, stiff):
    case = eddies(equation, 12, forcing=lambda x, y, t: np.cos(x + y), t_end=0.5, **stiff)
    fine, _ = evolve(replace(case, dt=0.005))
    fields, rows = evolve(case)
    assert rows["step"][-1] == 10 and distance(fields["u"], fine["u"]) < 0.01


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_cfl_keeps_a_long_step_stable(degree):
    case = eddies("hm", 24 // degree, degree=degree, dt=1, t_end=10, save_every=10)
    with pytest.raises(RunError, match=r"blew up.*smaller dt, or adaptive steps"):
        evolve(case)
    _, rows = evolve(replace(case, cfl=1))
    assert 0.99 < rows["energy"][-1] / rows["energy"][0] <= 1


@pytest.mark.parametrize(("equation", "drag"), [("hm", 0), ("mhw", 30)])
@pytest.mark.parametrize(
    "forcing",
    [
        lambda x, y, t: np.cos(y),
        lambda x, y, t: np.cos(y) * np.sin(t),
        lambda x, y, t: np.cos(y) * t**3,
        lambda x, y, t: np.cos(x) * np.cos(np.pi * t),
        lambda x, y, t: np.cos(x) * np.cos(3 * t),
        lambda x, y, t: np.cos(y) * np.exp(-((t - 1.5) ** 2) / 0.1),
        lambda x, y, t: np.cos(y) * (t > 0.26),
        lambda x, y, t: np.cos(y) * (t > 0.29),
        ring_noise(k=2, width=1, rate=1e-3),
    ],
    ids=["steady", "sine", "cubic", "through rest", "past rest", "pulse", "on", "on late", "ring"],
)
def test_forcing_from_rest_is_no_blow_up(forcing, drag, equation):
    start = {"n0": 0} if "hw" in equation else {}
    case = eddies(equation, u0=0, forcing=forcing, drag=drag, dt=0.1, t_end=1.5, **start)
    assert evolve(case)[1]["energy"].max() > 0


def test_fast_growth_is_no_blow_up():
    """The energy more than doubles in each step."""
    omega = max(np.roots([1, 2j, -8j]), key=np.imag)
    case = eddies("hw", 12, u0=lambda x, y: 1e-12 * np.cos(y), n0=0, p=lambda x, y: -8 * x)
    energy = evolve(replace(case, dt=0.4, t_end=8))[1]["energy"]
    assert np.log(energy[-1] / energy[-2]) / 0.8 == pytest.approx(omega.imag, rel=0.05)
