"""Exact solutions and invariants on domains with walls."""

from dataclasses import replace

import numpy as np
import pytest
import ufl
from scipy.special import jn_zeros, jv
from support import distance, nodes, shipped, solve

from hm_fenicsx import Annulus, Case, Disc, Domain, InputError, Simulation, ring_noise, run
from studies.verification import walls
from studies.verification.walls import channel_case, channel_wave, disc_case, disc_wave, errors

CHANNEL = Domain(size=(np.pi, 2 * np.pi), cells=(8, 16), walls="x")


def last_frame(case, folder):
    return run(case, folder, quiet=True).fields.isel(time=-1).load()


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_the_discs_wave_converges_as_in_an_independent_solver(degree):
    found = np.array([errors(disc_case(h, degree, dt=0.1), disc_wave) for h in (0.4, 0.2)])
    assert (found[:, 0] < 2 * np.array(walls.INDEPENDENT[degree][:2])).all()
    assert (found[:, 1] < 2 * np.array(walls.INDEPENDENT_W[degree][:2])).all()
    assert np.log2(found[0, 0] / found[1, 0]) > degree + 0.7


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_the_channels_wave_converges(degree):
    coarse, fine = (errors(channel_case(n, degree, dt=0.25), channel_wave)[0] for n in (6, 12))
    assert np.log2(coarse / fine) == pytest.approx(degree + 1, abs=0.25)


def test_a_channel_can_lie_along_x():
    domain = Domain(size=(2 * np.pi, np.pi), cells=(16, 8), walls="y")
    wave = lambda x, y, t=0: channel_wave(y, -x, t)[0]
    case = replace(channel_case(8, 2, dt=0.25), domain=domain, u0=wave, p=lambda x, y: y)
    assert distance(solve(case)[0], wave(*nodes(case), 2)) < 1e-3


def undoing_the_drag(s, v):
    return 0.5 * s.w * v.w * ufl.dx


@pytest.mark.parametrize(
    "changes",
    [
        *(
            {"method": method, "scheme": scheme}
            for method in ("newton", "chord", "modified")
            for scheme in ("midpoint", "gauss4")
        ),
        {"scheme": "imex"},
        {"scheme": "imex", "dt": 1, "cfl": 0.5},
        {"scheme": "midpoint", "dt": 1, "cfl": 0.5},
        {"drag": 0.5, "forcing": lambda x, y, t: 0.5 * disc_wave(x, y, t)[1]},
        {"drag": 0.5, "forcing": lambda x, y, t: 0.5 * disc_wave(x, y, t)[1], "scheme": "imex"},
        {"drag": 0.5, "terms": [undoing_the_drag]},
        {"u0": None, "w0": lambda x, y: disc_wave(x, y)[1]},
    ],
    ids=lambda changes: "-".join(v if isinstance(v, str) else k for k, v in changes.items()),
)
def test_every_way_of_solving_follows_the_discs_wave(changes):
    case = replace(disc_case(0.4, 2, t_end=0.5, tol=1e-6, save_every=0.5), **changes)
    assert errors(case, disc_wave)[0] < 2 * walls.INDEPENDENT[2][0]


@pytest.mark.parametrize("method", ["newton", "chord", "modified", "semilinear"])
def test_euler_steps_are_of_first_order(method):
    case = disc_case(0.4, 3, t_end=0.4, tol=1e-6, scheme="euler", method=method)
    long, short = (errors(replace(case, dt=dt), disc_wave)[0] for dt in (0.1, 0.05))
    assert long / short == pytest.approx(2, rel=0.1)


def test_a_tracer_probes_and_integrals_follow_the_discs_wave(tmp_path):
    """The flow carries w + p."""
    pv = lambda x, y, t=0: disc_wave(x, y, t)[1] - walls.BETA * (x**2 + y**2) / 2
    additions = {"probes": [(0.3, -1.1)], "integrals": {"area": lambda s: 1 * ufl.dx}}
    result = run(disc_case(0.4, 3, t_end=0.5, tracers={"dye": pv}, **additions), tmp_path)
    end, table = result.fields.isel(time=-1), result.diagnostics
    assert distance(end.dye, pv(end.x, end.y, 0.5)) < 3e-3
    assert distance(table.probe_1, disc_wave(0.3, -1.1, table.time)[0]) < 3e-4
    assert distance(table.area, np.pi * walls.RADIUS**2) < 1e-5


@pytest.mark.parametrize(("order", "scheme"), [(2, "gauss4"), (3, "imex"), (4, "midpoint")])
def test_a_bessel_mode_decays_at_a_free_slip_wall(order, scheme, tmp_path):
    k = jn_zeros(1, 1)[0] / 3
    mode = lambda x, y: jv(1, k * np.hypot(x, y)) * np.cos(np.arctan2(y, x))
    damping = {"viscosity": 0.1, "hyperviscosity": 0.05, "hyperviscosity_order": order, "drag": 0.2}
    disc = Disc(radius=3, spacing=0.6)
    case = Case(domain=disc, u0=mode, dt=0.05, t_end=0.5, degree=2, scheme=scheme, **damping)
    end, rate = last_frame(case, tmp_path), 0.1 * k**2 + 0.05 * k ** (2 * order) + 0.2
    assert distance(end.u, mode(end.x, end.y) * np.exp(-0.5 * rate)) < 2e-3


def test_no_tracer_diffuses_through_a_wall(tmp_path):
    box = Domain(size=np.pi, cells=6, walls="xy")
    dye = lambda x, y, t=0: 1 + np.cos(x) * np.cos(y) * np.exp(-2 * 0.3 * t)
    settings = {"degree": 2, "scheme": "gauss4", "viscosity": 0.3, "tracers": {"dye": dye}}
    case = Case(domain=box, u0=0, dt=0.25, t_end=1, **settings)
    assert distance(last_frame(case, tmp_path).dye, dye(*nodes(case), 1)) < 1e-3


@pytest.mark.parametrize("equation", ["hw", "mhw"])
def test_a_resistive_wave_grows_in_a_channel(equation):
    """k² ω² + iα (1 + k²) ω − iακ k_y = 0, for k = (1, 1) and α = κ = 1."""
    frequency = max(np.roots([2, 3j, -1j]), key=np.imag)
    wave = lambda x, y, t=0: 1e-6 * np.sin(x) * np.exp(1j * (y - frequency * t))
    starts = {
        "u0": lambda x, y: wave(x, y).real,
        "n0": lambda x, y: ((1 / frequency - 2) * wave(x, y)).real,
    }
    settings = {"degree": 2, "scheme": "gauss4", "equation": equation}
    case = Case(domain=CHANNEL, p=lambda x, y: -x, dt=0.25, t_end=2, **starts, **settings)
    assert distance(solve(case)[0], wave(*nodes(case), 2).real) < 1e-3


@pytest.mark.parametrize("equation", ["hm", "mhm", "hw", "mhw"])
def test_a_channel_is_half_of_a_periodic_flow_that_is_odd_in_x(equation):
    """The periodic solver has another algebra, and is itself compared with a spectral code."""
    u0 = lambda x, y: np.sin(x) * (1 + np.cos(y)) + 0.5 * np.sin(2 * x) * np.sin(y)
    settings = {"degree": 3, "scheme": "imex", "equation": equation, "viscosity": 0.02}
    case = Case(domain=CHANNEL, u0=u0, p=lambda x, y: -x, dt=0.025, t_end=0.5, **settings)
    half = solve(case)[0]
    whole = solve(replace(case, domain=Domain(size=2 * np.pi, cells=16)))[0]
    assert distance(half, whole[:, : half.shape[1]]) < 1e-3


def test_the_tokamak_keeps_its_energy_without_damping():
    tokamak = shipped("tokamak", equation="hm", hyperviscosity=0, cfl=None, dt=0.25, t_end=4)
    coarse = replace(tokamak.domain, spacing=3)
    case = replace(tokamak, domain=coarse, scheme="midpoint", tol=1e-12)
    start, (end, _, table) = solve(replace(case, t_end=0))[0], solve(case)
    assert distance(table["energy"], table["energy"][0]) < 1e-10
    assert distance(end, start) > 0.5


def test_an_annulus_keeps_its_energy_and_its_potential_enstrophy():
    def u0(x, y):
        return np.sin(np.pi * (np.hypot(x, y) - 1)) * (x + y**2) / 4

    case = Case(
        domain=Annulus(radii=(1, 2), spacing=0.4),
        u0=u0,
        p=lambda x, y: 3 * x,
        integrals={"pv_squared": lambda s: (s.w + s.p) ** 2 * ufl.dx},
        **{"dt": 0.1, "t_end": 0.5, "degree": 2, "scheme": "gauss4", "tol": 1e-12},
    )
    table = solve(case)[2]
    for name in ("energy", "pv_squared"):
        assert distance(table[name], table[name][0]) < 1e-10, name


def test_ring_noise_injects_at_its_rate_in_a_disc():
    stirring = ring_noise(k=4, width=2, rate=1e-6)
    case = Case(domain=Disc(radius=3, spacing=0.3), u0=0, dt=0.1, t_end=2, scheme="imex")
    _, _, table = solve(replace(case, forcing=stirring))
    assert table["energy"][-1] == pytest.approx(1e-6 * 2 * np.pi * 3**2, rel=0.3)
    assert table["energy"][-1] == pytest.approx(table["injected"][-1], rel=1e-6)


def test_a_start_that_is_not_grounded_gets_a_warning_and_runs(caplog):
    """A constant's w is 1, and u − Δu = 1 with u = 0 at the walls gives a cosh."""
    case = Case(domain=CHANNEL, u0=1, dt=0.1, t_end=0.2, degree=2)
    u, x = solve(case)[0], nodes(case)[0]
    assert caplog.text.count("u0 does not vanish at the wall") == 1
    assert distance(u, 1 - np.cosh(x - np.pi / 2) / np.cosh(np.pi / 2)) < 1e-3


@pytest.mark.parametrize("name", ["tokamak", "column", "channel", "modon_at_wall"])
def test_the_shipped_cases_start_without_a_warning(name, caplog):
    with Simulation(shipped(name)) as simulation:
        assert simulation.diagnostics.energy > 0
    assert not caplog.text


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"surfaces": lambda x, y: x}, "surfaces cut a wall"),
        (
            {"equation": "mhw", "domain": replace(CHANNEL, walls="xy")},
            "mhw takes means over flux surfaces",
        ),
        ({"probes": [(2, 2)]}, r"probe at \(2, 2\) is outside a disc"),
        ({"u0": np.zeros(7)}, "u0 has 7 values, but the mesh has"),
        ({"forcing": ring_noise(k=100, width=1, rate=1)}, "ring_noise reaches k = 100.5"),
        ({"domain": Disc(radius=2, spacing=2e-5)}, "GB of memory.*larger spacing"),
    ],
)
def test_refusals_name_their_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        Simulation(replace(disc_case(0.4, 2), **changes))
