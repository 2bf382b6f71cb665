"""What Moufawad and Nassif say their solutions do, with the default linear solver."""

from dataclasses import replace

import numpy as np
import pytest
from support import distance, nodes, shipped, solve

from hm_fenicsx import Case, Domain, Simulation, drift_wave

TESTS = ["test1", "test2", "test3", "test4", "test5"]
METHODS = ["newton", "chord", "modified"]


def velocity(name, p):
    """Along x and y, of the strongest Fourier mode that varies that way, over one short step."""
    case = shipped(name, p=p, dt=0.01)
    with Simulation(case) as simulation:
        before = np.fft.fft2(simulation.gather()[0])
        simulation.step()
        after = np.fft.fft2(simulation.gather()[0])
    n, side = case.domain.cells[0], case.domain.size[0]
    result = []
    for k in np.meshgrid(*[2 * np.pi * np.fft.fftfreq(n, side / n)] * 2):
        strength = np.abs(before) * (k > 0)
        mode = np.unravel_index(strength.argmax(), k.shape)
        varies = strength[mode] > 1e-9 * np.abs(before).max()
        result.append(-np.angle(after[mode] / before[mode]) / k[mode] / case.dt if varies else 0)
    return result


@pytest.mark.parametrize("name", ["test1", "test2", "test4"])
def test_waves_move_down_for_positive_slope_and_faster_for_a_steeper_one(name):
    speed = {a: velocity(name, lambda x, y, a=a: a * x)[1] for a in (-12, 0, 6, 12)}
    assert speed[12] < 1.5 * speed[6] < 0 < speed[-12]
    assert abs(speed[0]) < 1e-6 * abs(speed[12])


@pytest.mark.parametrize("name", ["test3", "test4"])
def test_slope_along_y_moves_waves_towards_positive_x(name):
    assert velocity(name, lambda x, y: 12 * y)[0] > 0.1


@pytest.mark.parametrize(
    ("name", "p"),
    [
        ("test1", 0),
        ("test2", 0),
        ("test3", lambda x, y: 12 * x),
        ("test1", lambda x, y: 12 * y),
        ("test2", lambda x, y: 12 * y),
    ],
)
def test_standing_waves(name, p):
    case = shipped(name, p=p, t_end=2)
    assert distance(solve(case)[0], case.u0(*nodes(case))) < 1e-9


@pytest.mark.parametrize("sign", [1, -1])
def test_dipole_turns_a_quarter_by_t_50(sign):
    case = shipped("test5", t_end=50)
    u = solve(replace(case, p=lambda x, y: sign * case.p(x, y)))[0]
    x, y = nodes(case)
    moment = (x - 10) + 1j * (y - 10)
    turn = np.angle((u * moment).sum() / (case.u0(x, y) * moment).sum())
    # {p, u} = −u_θ / 32, so the dipole moment turns at 1/32 radians per unit of time.
    assert sign * turn == pytest.approx(50 / 32, rel=0.03)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", TESTS)
def test_table_2(name, method):
    rows = solve(shipped(name, 16, t_end=10, method=method))[2]
    assert set(rows["iterations"][1:]) == {1 if name == "test3" else 2}
    assert rows["change"].max() < 1e-9


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", TESTS)
def test_newton_type_methods_stay_bounded(name, method):
    case = shipped(name, 16, t_end=300, method=method)
    rows = solve(case)[2]
    assert rows["time"][-1] == 300
    assert rows["max_u"].max() < 2 * rows["max_u"][0]
    # The proven bounds. ‖u‖² ≤ 2 × energy, and ‖p‖ is at least its largest value.
    assert (rows["energy"] <= rows["enstrophy"]).all()
    growth = np.log(rows["enstrophy"] / rows["enstrophy"][0]) / 2
    assert (growth <= 3 * rows["time"] * np.abs(case.p(*nodes(case))).max()).all()


@pytest.mark.parametrize("linear_solver", ["direct", "auto"])
@pytest.mark.parametrize(
    ("name", "earliest", "latest"), [("test1", 240, 300), ("test2", 9, 11), ("test3", 38, 50)]
)
def test_semilinear_scheme_reaches_the_cap(name, earliest, latest, linear_solver):
    case = shipped(name, 16, t_end=300, method="semilinear", linear_solver=linear_solver)
    # Round-off seeds the growth in Tests 1 and 3, and some builds leave next to none.
    start = case.u0(*nodes(case))
    round_off = 1e-14 * np.random.default_rng(0).standard_normal(start.shape)
    rows = solve(replace(case, u0=start * (1 + round_off)))[2]
    assert rows["max_u"][-2] < 0.3 <= rows["max_u"][-1]
    assert earliest <= rows["time"][-1] <= latest


def test_the_papers_blow_up_of_test_2_is_that_of_a_start_from_the_formula_for_w():
    w0 = lambda x, y: 1e-4 * np.sin(3 * y)
    rows = solve(shipped("test2", 32, u0=None, w0=w0, t_end=20, method="semilinear"))[2]
    assert rows["time"][-1] == pytest.approx(9.6)


def test_euler_keeps_a_thirteenth_of_test_2s_energy():
    energy = solve(shipped("test2", 16))[2]["energy"]
    assert energy[-1] / energy[0] == pytest.approx(0.075, abs=0.001)


@pytest.mark.parametrize("amplitude", [1e-10, 1])
def test_drift_wave_frequency(amplitude):
    wave = drift_wave(k=(1, 2), amplitude=amplitude, kappa=3)
    domain = Domain(size=2 * np.pi, cells=64)
    case = Case(domain=domain, u0=wave, p=lambda x, y: 3 * x, dt=0.01, t_end=1)
    u = solve(case)[0]
    frequency = -np.angle(np.fft.fft2(u)[2, 1])
    assert frequency == pytest.approx(-3 * 2 / (1 + 1 + 4), rel=0.01)
    assert distance(u, wave(*nodes(case), 1)) < 0.02
