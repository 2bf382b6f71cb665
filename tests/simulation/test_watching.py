"""Every field is watched, steps suit every flow, and no setting or term is idle in silence."""

import re
from dataclasses import replace

import numpy as np
import pytest
import ufl
from dolfinx import plot
from plasmas import eddies, evolve
from scipy.integrate import quad
from scipy.special import jv
from support import distance, nodes

from hm_fenicsx import Case, Domain, InputError, Polygon, Simulation, run

SQUARE = Domain(size=2 * np.pi, cells=16)
H = 2 * np.pi / 16


def dyed(*terms, **changes):
    dye = {"dye": lambda x, y: np.exp(np.cos(x) + np.cos(y) - 2)}
    usual = {"domain": SQUARE, "u0": 0, "tracers": dye, "scheme": "imex", "dt": 0.5, "t_end": 10}
    return Case(terms=terms, **usual | changes)


def swinging(s, v):
    return -3 * ufl.cos(s.t) * s.dye.dx(1) * v.dye * ufl.dx


def conservative_shear(s, v):
    return 3 * ufl.cos(s.x) * s.dye * v.dye.dx(1) * ufl.dx


def test_a_tracer_that_blows_up_is_named(tmp_path, caplog, capsys):
    run(dyed(swinging), tmp_path)
    assert caplog.text.count("dye is blowing up") == 1
    assert "Do not trust dye" in capsys.readouterr().out


@pytest.mark.parametrize("rate", [1, -10])
def test_true_growth_is_told_from_a_smooth_blow_up(rate, caplog):
    case = dyed(lambda s, v: rate * ufl.conditional(s.t >= 0, s.dye, 0) * v.dye * ufl.dx)
    assert evolve(case)[0]["dye"].max() > 1e4
    assert ("blowing up" in caplog.text) == (rate < 0)


def test_a_faint_tracer_that_loses_its_resolution_is_named(tmp_path, caplog, capsys):
    faint = {"dye": lambda x, y: 1e-30 * np.cos(y)}
    run(dyed(u0=lambda x, y: np.sin(x), tracers=faint, dt=0.2), tmp_path)
    assert caplog.text.count("much of dye is noise") == 1
    assert "part of dye is noise" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("term", "walls"), [(swinging, ""), (conservative_shear, ""), (swinging, "x")]
)
def test_cfl_heeds_the_flow_of_a_term(term, walls, caplog):
    fields, rows = evolve(dyed(term, domain=replace(SQUARE, walls=walls), cfl=1, t_end=1))
    assert 0.55 < rows["dt"][1] * 3 / H <= 1
    assert fields["dye"].max() < 1.05 and "blowing up" not in caplog.text


def test_a_step_from_rest_suits_the_flow_that_it_makes():
    # w = t cos x, so u = t cos x / 2.
    case = dyed(tracers={}, forcing=lambda x, y, t: np.cos(x), cfl=1, dt=4, t_end=400)
    with Simulation(case) as simulation:
        step = simulation.step().dt
    assert 0.5 < step * (step / 2) / H <= 2.05


def test_tiny_cells_that_set_the_step_are_found(caplog):
    def with_wall_through(*points):
        domain = Polygon(points=[(0, 0), *points, (2, 0), (2, 2), (0, 2)], spacing=0.2)
        evolve(dyed(domain=domain, tracers={}, u0=None, w0=10, cfl=1, t_end=0.05))

    with_wall_through()
    assert "tiny cells" not in caplog.text
    with_wall_through((0.7, 0), (0.702, 0.002), (0.704, 0))
    (place,) = re.findall(r"tiny cells .* at \((.*), (.*?)\)", caplog.text)
    assert list(map(float, place)) == pytest.approx([0.7, 0], abs=0.02)


@pytest.mark.parametrize(
    ("method", "scheme", "solver"),
    [
        ("newton", "euler", "direct"),
        ("chord", "euler", "iterative"),
        ("modified", "midpoint", "iterative"),
    ],
)
def test_a_zonal_jet_keeps_no_density(method, scheme, solver, caplog):
    jet = {"u0": lambda x, y: np.sin(x), "n0": None, "tol": 1e-6, "dt": 0.1}
    case = eddies("mhw", 16, method=method, scheme=scheme, linear_solver=solver, **jet)
    fields, _ = evolve(case)
    assert distance(fields["u"], np.sin(nodes(case)[0])) < 1e-12
    assert np.abs(fields["n"]).max() < 1e-12 and not caplog.text


def test_a_faint_tracer_converges_by_itself():
    def carried(size):
        dye = {"dye": lambda x, y: size * np.cos(y)}
        damping = lambda s, v: -s.dye * (s.dye / size) ** 2 * v.dye * ufl.dx
        jet = {"u0": lambda x, y: np.sin(x), "scheme": "euler", "dt": 0.2, "t_end": 0.4}
        return evolve(dyed(damping, tracers=dye, method="chord", **jet))[0]["dye"] / size

    assert distance(carried(1e-30), carried(1)) < 1e-9


@pytest.mark.parametrize(("kind", "order"), [("J", 0.5), ("Y", -1.5), ("I", 1), ("K", 0)])
def test_bessel_functions_that_c_lacks_are_refused(kind, order):
    bessel = getattr(ufl, f"bessel_{kind}")
    term = dyed(lambda s, v: bessel(order, s.x) * v.dye * ufl.dx)
    for case in (term, dyed(integrals={"amount": lambda s: bessel(order, s.x) * ufl.dx})):
        with pytest.raises(InputError, match=f"bessel_{kind} of order {order}"):
            Simulation(case)


def test_a_bessel_function_of_whole_order():
    case = dyed(integrals={"amount": lambda s: ufl.bessel_J(-3.0, s.x) * ufl.dx}, t_end=0)
    exact = 2 * np.pi * quad(lambda x: jv(-3, x), 0, 2 * np.pi)[0]
    assert evolve(case)[1]["amount"][0] == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("viscosity", [0, 0.01])
def test_a_wall_term_on_a_held_field_is_warned_of(viscosity, caplog):
    def puff(s, v):
        return (v.w + v.dye) * ufl.ds

    evolve(dyed(puff, domain=replace(SQUARE, walls="x"), viscosity=viscosity, t_end=0))
    assert ("term puff does nothing to w," in caplog.text) == bool(viscosity)


@pytest.mark.parametrize(
    ("name", "value"),
    [("adiabaticity", 2), ("hyperviscosity_order", 3), ("method", "chord"), ("tol", 1e-3)],
)
def test_an_idle_setting_is_warned_of_once(name, value, caplog):
    case = dyed(**{name: value})
    with Simulation(case) as simulation:
        simulation.case = replace(case, drag=0.1)
    (message,) = caplog.messages
    assert f"{name} has no effect" in message.replace("-", "_")
    Simulation(replace(case, equation="hw", hyperviscosity=1e-3, scheme="euler")).close()
    assert len(caplog.messages) == 1


@pytest.mark.parametrize(("degree", "walls"), [(1, ""), (2, "x"), (3, "")])
def test_dolfinx_draws_u(degree, walls):
    case = eddies("hm", 4, walls, degree=degree)
    with Simulation(case) as simulation:
        u = simulation.u
        simulation.step()
        image = simulation.gather()[0]
    vtk_mesh = getattr(plot, "vtk_mesh", None) or plot.create_vtk_mesh
    _, kinds, points = vtk_mesh(u.function_space)
    places = points[:, :2] / (2 * np.pi) * 4 * degree
    i, j = (np.rint(places).astype(int) % image.shape[::-1]).T
    assert len(kinds) == 32 and places.max() == pytest.approx(4 * degree)
    assert places == pytest.approx(np.rint(places), abs=1e-12)
    assert np.array_equal(u.x.array, image[j, i])
