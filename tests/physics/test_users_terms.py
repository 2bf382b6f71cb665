"""Users' terms, tracers, integrals and probes, against exact answers."""

import json
import math
from dataclasses import replace
from itertools import product

import exact_terms
import numpy as np
import pytest
import ufl
from exact_terms import EXACT, cubic, error, in_space, in_time, with_all_three, zonal
from petsc4py import PETSc
from scipy.integrate import simpson
from scipy.special import erf, j0
from support import distance, python, shipped, solve

from hm_fenicsx import Case, Disc, Domain, InputError, Result, RunError, Simulation


@pytest.mark.parametrize("ranks", [1, 3])
def test_exact_answers_restarts_and_refusals(ranks, tmp_path):
    done = python(exact_terms.__file__, tmp_path, ranks=ranks)
    assert done.returncode == 0, done.stderr
    found = json.loads((tmp_path / "found.json").read_text())
    assert max(found["errors"].values()) < 1e-4  # h³ / 20
    names = ["uncompilable", *["unseeded", "lopsided"][: ranks - 1], "unbuilt"]
    for name, messages in zip(names, found["refusals"], strict=True):
        assert all(message.startswith(f"The term {name} ") for message in messages)

    result = Result(tmp_path / "tracer")
    dye, rows = result.fields.dye, result.diagnostics
    assert (result.summary["ranks"], dye.time.size) == (ranks, 11)
    assert abs(dye - np.cos(dye.y + dye.time * np.sin(dye.x))).max() < 1e-2
    assert distance(rows.memory, 2 * np.pi**2 * j0(rows.time)) < 1e-4
    assert abs(rows.probe_1 - np.cos(1)).max() < 2e-4
    if ranks == 3:
        result.plot(field="dye", save=tmp_path / "dye.png")
        assert (tmp_path / "dye.png").stat().st_size


ORDERS, METHODS = {"euler": 1, "midpoint": 2, "gauss4": 4}, ("newton", "chord", "modified")


@pytest.mark.parametrize(
    ("scheme", "method", "linear_solver"),
    [*product(ORDERS, METHODS, ["iterative"]), *zip(ORDERS, METHODS, ["direct"] * 3, strict=True)],
)
def test_terms_keep_the_order_of_each_scheme(scheme, method, linear_solver):
    order = ORDERS[scheme]
    settings = {"scheme": scheme, "method": method, "linear_solver": linear_solver}
    case = zonal(*EXACT, **settings, max_iterations=40, t_end=0.2)
    coarse, fine = (error(replace(case, dt=dt), with_all_three) for dt in (0.1, 0.05))
    if order == 4:
        assert fine < 1e-4  # The grid's error is the larger.
    else:
        assert np.log2(coarse / fine) == pytest.approx(order, abs=0.2)


def test_terms_under_imex():
    errors = [error(zonal(*EXACT, scheme="imex", dt=dt), with_all_three) for dt in (0.1, 0.05)]
    assert errors[0] / errors[1] > 6 and errors[1] < 1e-3


@pytest.mark.parametrize("scheme", ["imex", "gauss4"])
@pytest.mark.parametrize("power", [0, 1, 2])
def test_a_drive_starts_a_run_from_rest(scheme, power):
    def drive(s, v):
        return s.t**power * ufl.sin(s.x) * v.w * ufl.dx

    case = zonal(drive, w0=0, scheme=scheme)
    assert error(case, lambda x, t: np.sin(x) * t ** (power + 1) / (power + 1)) < 1e-4


def test_each_term_has_its_line_in_the_budget():
    case = zonal(*EXACT)
    rows = solve(case)[2]
    works = [rows[f"work_{term.__name__}"] for term in EXACT]
    assert distance(sum(works), rows["injected"]) < 1e-12
    assert distance(rows["injected"], rows["energy"] - rows["energy"][0]) < 1e-8
    # −2tw takes energy at the rate 4tE, whatever else acts.
    loss = simpson(4 * rows["time"] * rows["energy"], x=rows["time"])
    assert rows["work_in_time"][-1] == pytest.approx(-loss, rel=1e-3)


@pytest.mark.parametrize("linear_solver", ["iterative", "direct"])
def test_modified_newton_differentiates_a_term_in_u(linear_solver):
    """With u held, this stiff term would diverge. The constant w is its own u."""

    def stiff(s, v):
        return -100 * s.u**3 * v.w * ufl.dx

    case = shipped("vortices", 4, u0=1, terms=[stiff], dt=0.1, t_end=0.1, tol=1e-10)
    u, _, rows = solve(replace(case, method="modified", linear_solver=linear_solver))
    assert distance(u + 10 * u**3, 1) < 1e-12 and rows["iterations"][-1] <= 8


def test_only_a_term_with_no_kernel_is_assembled_and_says_so(caplog):
    def assemblies(term):
        caplog.clear()
        PETSc.Log.begin()
        with Simulation(zonal(term)) as simulation:
            simulation.case = replace(simulation.case, drag=1)
            simulation.step()
            before = PETSc.Log.Event("MatAssemblyEnd").getPerfInfo()["count"]
            simulation.step()
            return PETSc.Log.Event("MatAssemblyEnd").getPerfInfo()["count"] - before

    def special(s, v):
        return -ufl.bessel_J(1, s.w) * v.w * ufl.dx

    def lumped(s, v):
        return -(s.w**3) * v.w * ufl.dx(scheme="vertex", degree=1)

    for term in (in_space, in_time, cubic):
        assert assemblies(term) == 0 and not caplog.messages
    for term, why in ((special, "applies BesselJ"), (lumped, "names a quadrature rule")):
        assert assemblies(term) > 0
        (message,) = caplog.messages
        assert f"term {term.__name__} {why}" in message and "slower" in message


def test_terms_reach_the_density_and_the_tracers():
    def exchange(s, v):
        return (s.dye * v.n - s.n * v.dye) * ufl.dx

    means = {"of_n": lambda s: s.n * ufl.dx, "of_dye": lambda s: s.dye * ufl.dx}
    case = zonal(exchange, equation="mhw", n0=1, tracers={"dye": 0}, integrals=means)
    rows = solve(case)[2]
    assert distance(rows["of_n"] - 1j * rows["of_dye"], np.pi * np.exp(1j * rows["time"])) < 1e-7
    assert abs(rows["budget_error"]).max() < 1e-9


def test_ds_means_the_walls_and_an_integrand_needs_no_field():
    sizes = {"wall": lambda s: 1 * ufl.ds, "area": lambda s: 1 * ufl.dx}
    case = zonal(integrals=sizes, t_end=0)
    rows = solve(replace(case, domain=Domain(size=(2, 5), cells=3, walls="y")))[2]
    assert (rows["wall"][0], rows["area"][0]) == pytest.approx((4, 10))


def test_a_term_and_a_tracer_in_a_disc():
    """Fields of r alone have no bracket. This flow turns as a rigid body, ever more slowly."""

    def brake(s, v):
        return -2 * s.t * s.w * v.w * ufl.dx

    case = Case(
        domain=Disc(radius=1, spacing=0.3),
        u0=lambda x, y: (x**2 + y**2 - 1) / 2,
        terms=[brake],
        tracers={"dye": lambda x, y: x},
        integrals={"moment": lambda s: s.dye * s.y * ufl.dx},
        probes=[(0, 0)],
        **{"dt": 0.1, "t_end": 0.5, "degree": 2, "scheme": "gauss4"},
    )
    rows = solve(case)[2]
    angle = np.sqrt(np.pi) / 2 * erf(rows["time"])
    assert distance(rows["probe_1"], -np.exp(-(rows["time"] ** 2)) / 2) < 1e-3
    assert distance(rows["moment"], np.pi / 4 * np.sin(angle)) < 1e-3


def test_a_tracer_feels_both_viscosities_and_no_drag():
    damping = {"viscosity": 0.2, "hyperviscosity": 0.02, "drag": 1}
    mode = {"mode": lambda s: s.dye * ufl.cos(2 * s.x) * ufl.dx}
    rows = solve(zonal(tracers={"dye": lambda x, y: np.cos(2 * x)}, integrals=mode, **damping))[2]
    assert distance(rows["mode"], np.pi / 2 * np.exp(-(0.2 * 4 + 0.02 * 16) * rows["time"])) < 1e-4


def test_no_column_can_be_taken_as_a_name():
    case = zonal(in_space, equation="mhw", hyperviscosity="auto", probes=[(1, 0)], t_end=0)
    for column in solve(case)[2]:
        with pytest.raises(InputError, match="cannot have the name"):
            replace(case, integrals={column: lambda s: s.w * ufl.dx})


def test_a_sweep_may_pass_through_zero():
    case = zonal(lambda s, v: 0 * s.w**3 * v.w * ufl.dx, t_end=0.1)
    case = replace(case, integrals={"nothing": lambda s: 0 * s.w * ufl.dx})
    _, w, rows = solve(case)
    assert distance(w, solve(zonal(t_end=0.1))[1]) < 1e-12
    assert not rows["work_term_1"].any() and not rows["nothing"].any()


def test_a_switch_in_time_acts_from_then_on():
    def late_source(s, v):
        is_on = ufl.And(s.t > 0.2, ufl.ne(s.t, 9))
        return sum(ufl.conditional(is_on, f, 0) for f in [ufl.sin(s.x)]) * v.w * ufl.dx

    case = zonal(late_source, w0=0, dt=0.1, t_end=0.5)
    assert error(case, lambda x, t: np.sin(x) * (t - 0.2)) < 1e-4


def test_a_term_is_read_once():
    calls = []
    terms = [in_time, in_space, lambda s, v: calls.append(1) or cubic(s, v)]
    solve(zonal(*terms, t_end=0.05, linear_solver="direct"))
    assert calls == [1]


def test_a_laplacian_written_out_gets_a_warning(caplog):
    def diffusion(s, v):
        return ufl.div(ufl.grad(s.w)) * v.w * ufl.dx

    solve(shipped("vortices", 4, terms=[diffusion], t_end=0.025))
    assert caplog.text.count("term diffusion takes second derivatives") == 1


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        (lambda s, v: s.w * v.w, "must return a UFL form"),
        (lambda s, v: s.w * ufl.dx, "has no test function"),
        (lambda s, v: s.w * v.u * ufl.dx, "no `u` here, only w"),
        (lambda s, v: s.dye * v.w * ufl.dx, "no `dye` here"),
        (lambda s, v: v.w**2 * ufl.dx, "cannot be used"),
        (lambda s, v: (s.w + v.w) * ufl.dx, "cannot be used"),
        (lambda s, v: s.w * ufl.dx + v.w * ufl.dx, "cannot be used"),
        (lambda s, v: ufl.grad(s.w) * v.w * ufl.dx, "cannot be used"),
        (lambda s, v: np.sin(s.x) * v.w * ufl.dx, "Use UFL's functions"),
        (lambda s, v: math.exp(-s.t) * v.w * ufl.dx, "Use UFL's functions"),
        (lambda s, v: math.sin(s.t) * v.w * ufl.dx, "Use UFL's functions"),
        (lambda s, v: math.tanh(s.w) * v.w * ufl.dx, "Use UFL's functions"),
        (lambda s, v: (1 if s.x > 1 else 2) * v.w * ufl.dx, "use ufl.conditional"),
        (lambda s, v: (1 if s.t == 0 else 2) * v.w * ufl.dx, "use ufl.conditional"),
        (lambda s, v: (1 if s.x != 0 else 2) * v.w * ufl.dx, "use ufl.conditional"),
        (lambda s, v: (1 if s.u == s.w else 2) * v.w * ufl.dx, "use ufl.conditional"),
        (lambda s, v: (1 if s.t else 2) * v.w * ufl.dx, "use ufl.conditional"),
        (lambda s, v: (1 if ufl.eq(s.t, 0) else 2) * v.w * ufl.dx, "use ufl.conditional"),
        (lambda s, v: ufl.conditional(s.t == 0, 1, 2) * v.w * ufl.dx, "ufl.eq"),
        (lambda s, v: max(s.t, 1) * v.w * ufl.dx, "ufl.max_value"),
        (lambda s, v: 1j * s.w * v.w * ufl.dx, "cannot be used"),
        (lambda s, v: s.w * v.w * ufl.ds, "where there are walls"),
        (lambda s, v: ufl.jump(s.w) * ufl.jump(v.w) * ufl.dS, "interior facets"),
        (lambda s, v: s.w * v.w * ufl.dx(1), "names a subdomain"),
        (lambda s, v: ufl.sqrt(s.x - 1) * s.w * v.w * ufl.dx, "NaN or infinite"),
    ],
)
def test_a_bad_term_is_bad_input_by_name(form, cause):
    def mine(s, v):
        return form(s, v)

    with pytest.raises(InputError, match=f"^The term mine .*{cause}"):
        Simulation(shipped("vortices", 4, terms=[mine]))


@pytest.mark.parametrize(
    "form", [lambda s: s.w, lambda s: s.dye * ufl.dx, lambda s: 1j * s.w * ufl.dx]
)
def test_a_bad_integral_is_bad_input_by_name(form):
    with pytest.raises(InputError, match=r"^The integral mine "):
        Simulation(shipped("vortices", 4, integrals={"mine": form}))


@pytest.mark.parametrize("start", [0, -1])
def test_a_failed_step_names_the_term_that_has_no_value_or_no_slope(start):
    def root(s, v):
        return -ufl.sqrt(s.w) * v.w * ufl.dx

    with pytest.raises(RunError, match="The term root, or its derivative, is NaN"):
        solve(zonal(cubic, root, w0=start, forcing=1))


@pytest.mark.parametrize("method", ["chord", "modified"])
def test_the_monitor_shows_each_iteration(method, capfd):
    options = PETSc.Options()
    options["snes_monitor"] = None
    try:
        rows = solve(shipped("vortices", 8, method=method, dt=0.1, t_end=0.1))[2]
    finally:
        del options["snes_monitor"]
    lines = [line.split() for line in capfd.readouterr().out.splitlines()]
    assert [int(line[0]) for line in lines] == list(range(rows["iterations"][-1] + 1))
    norms = [float(line[4]) for line in lines]
    assert norms == sorted(norms, reverse=True) and len(norms) > 3
