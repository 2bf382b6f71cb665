"""The conditions at the walls, and the edge plasma's terms, against theory."""

import json
from dataclasses import replace

import gmsh
import numpy as np
import pytest
import ufl
from edge_cases import CASES, CHANNEL, PERIODIC
from exact_walls import ONSETS, SOLUTIONS, error, onset
from plasmas import evolve
from support import TESTS, distance, nodes, python

from hm_fenicsx import (
    Case,
    Domain,
    MeshFile,
    Polygon,
    Wall,
    curvature,
    modes,
    particle_source,
    run,
    sheath,
)


@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize("solution", SOLUTIONS)
def test_errors_fall_at_the_elements_order(solution, degree):
    cells = 8 if degree == 1 else 4
    coarse, fine = (error(solution, degree, n) for n in (cells, 2 * cells))
    assert np.log2(coarse / fine) > degree + 0.7


@pytest.mark.parametrize("vorticity", ONSETS)
def test_convection_sets_in_where_it_should(vorticity):
    assert onset(vorticity) == pytest.approx(1, abs=1e-4)


def test_both_hold_on_three_ranks():
    done = python(TESTS / "exact_walls.py", ranks=3)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert [found[name] for name in ONSETS] == pytest.approx([1, 1], abs=1e-4)
    for coarse, fine in (found[solution.__name__] for solution in SOLUTIONS):
        assert np.log2(coarse / fine) > 2.7


def test_a_vortex_passes_a_floating_island_that_keeps_its_circulation():
    square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    domain = Polygon(points=3 * square, holes=[0.5 * square], spacing=0.5)
    mesh = domain.triangulate(2)
    on_island = np.isin(np.arange(len(mesh.points)), mesh.walls["hole_1"])

    def u0(x, y):
        wall = (1 - np.abs([x, y]).max(axis=0) / 3) / (1 - 0.5 / 3)
        return 3 * np.exp(-4 * ((x - 1.7) ** 2 + y**2)) * wall * (1 - wall) + 2 * wall

    def circulation(s):
        """By Green's identity, with a function that is 1 on the island and 0 on the outer wall."""
        return (ufl.dot(ufl.grad(s.u), ufl.grad(s.island)) + s.vorticity * s.island) * ufl.dx

    case = Case(
        domain=domain,
        equation="ns",
        u0=u0,
        boundary={"hole_1": Wall(u="floating")},
        coefficients={"island": on_island * 1.0},
        integrals={"circulation": circulation},
        degree=2,
        scheme="midpoint",
        tol=1e-12,
        dt=0.1,
        t_end=2,
    )
    fields, rows = evolve(case)
    assert fields["u"][on_island] == pytest.approx(rows["potential_hole_1"][-1], rel=1e-13)
    assert np.ptp(rows["potential_hole_1"]) > 1e-3
    assert abs(rows["circulation"][0]) > 1 and np.ptp(rows["circulation"]) < 1e-10
    assert np.ptp(rows["energy"]) < 1e-10 * rows["energy"][0]


@pytest.mark.parametrize("scheme", ["euler", "midpoint", "gauss4", "imex"])
def test_a_biased_wall_has_its_potential_at_every_step(scheme):
    """The flow is u = x U(t), whose energy is all the wall's work."""
    case = replace(CHANNEL, equation="ns", w0=0, drag=0, scheme=scheme, probes=[(1.25, 1)])
    rows = evolve(replace(case, boundary={"right": Wall(u=lambda t: np.sin(9 * t))}))[1]
    potential = np.sin(9 * rows["time"])
    assert rows["probe_1"] == pytest.approx(potential / 2, abs=1e-12)
    if scheme in ("midpoint", "gauss4"):
        assert rows["wall_work"] == pytest.approx(0.6 * potential**2, abs=1e-12)


def test_curvature_charges_a_floating_wall():
    """dC/dt = −g ∮ n ν_y, and with n = 1 + y nothing else moves."""
    case = Case(
        domain=Domain(size=(3, 2), cells=4, walls="y"),
        equation="hw",
        adiabaticity=0,
        w0=lambda x, y: 1 + y,
        n0=lambda x, y: 1 + y,
        terms=[curvature(0.5)],
        boundary={"top": Wall(u="floating")},
        degree=2,
        scheme="midpoint",
        dt=0.1,
        t_end=0.3,
    )
    # ζ = −t/2 and ∂u/∂y = −3t/2 at the top, so u = −t (y²/4 + y/2).
    y = nodes(case)[1]
    assert distance(evolve(case)[0]["u"], -0.3 * (y**2 / 4 + y / 2)) < 1e-9


def test_values_and_fluxes_at_walls_give_the_steady_profiles():
    def leak(s, v):
        return -0.2 * v.dye * s.ds("right")

    boundary = {
        "left": Wall(n=lambda x, y: 3 + 0 * y, tracers={"dye": 1}),
        "right": Wall(n="no_flux"),
    }
    case = replace(CHANNEL, w0=0, p=0, adiabaticity=0, drag=0, diffusivity=2, scheme="euler")
    case = replace(case, boundary=boundary, tracers={"dye": 0}, dt=1e4, t_end=4e4)
    fields, x = evolve(replace(case, terms=[leak, particle_source(4)]))[0], nodes(case)[0]
    assert distance(fields["n"], 3 + x * (5 - x)) < 1e-9
    assert distance(fields["dye"], 1 - 0.1 * x) < 1e-9
    assert np.abs(fields["u"]).max() < 1e-9


@pytest.mark.parametrize("scheme", ["gauss4", "imex"])
def test_without_walls_a_sheath_sets_the_mean_of_u(scheme):
    """Uniform fields have α (u − n) + σ u = 0, and so n_t = −(σ + ασ/(α + σ) + μ) n."""
    case = replace(PERIODIC, u0=0, n0=1, adiabaticity=2, terms=[sheath(0.5)], scheme=scheme)
    fields = evolve(case)[0]
    assert fields["n"] == pytest.approx(np.exp(-0.15), rel=1e-5)
    assert fields["u"] == pytest.approx(0.8 * fields["n"], rel=1e-6)


@pytest.mark.parametrize("equation", ["ns", "hw"])
def test_no_net_current_leaves_through_an_uneven_sheath(equation):
    current = {"current": lambda s: (1 + s.x) * (1 - ufl.exp(-s.u)) * ufl.dx(degree=9)}
    case = replace(CASES["sheath"], equation=equation, adiabaticity=0, integrals=current)
    assert np.abs(evolve(case)[1]["current"]).max() < 1e-7


def test_the_modes_of_an_interchange_held_back_by_a_sheath(caplog):
    """(γ + σ + ν k²)(γ + σ/k² + ν k²) = g k_y²/k², for p = −x."""
    case = replace(PERIODIC, u0=0, adiabaticity=0, viscosity=0.5, drag=0, degree=3)
    case = replace(case, terms=[curvature(2), sheath(0.5)], domain=Domain(size=2 * np.pi, cells=6))
    found = modes(case, 1)
    assert float(found.growth_rate[0]) == pytest.approx(2**0.5 - 1, rel=1e-3)
    assert not caplog.text


def test_without_walls_ns_ignores_the_means():
    case = replace(CASES["ns"], domain=Domain(size=2 * np.pi, cells=8), p=0, degree=3)
    fields, x = evolve(replace(case, u0=lambda x, y: 5 + np.cos(x)))[0], nodes(case)[0]
    assert set(fields) == {"u", "w"}
    assert distance(fields["u"], np.cos(x) * np.exp(-0.15 * 0.15)) < 1e-3


@pytest.mark.parametrize("equation", ["hm", "hw"])
def test_a_drift_wave_crosses_a_mesh_files_periodic_sides(equation, tmp_path, caplog):
    """In a channel under hm, and with no walls under hw in its adiabatic limit."""
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.MeshSizeMax", 0.8)
    gmsh.model.occ.addRectangle(0, 0, 0, 2 * np.pi, 2 * np.pi)
    gmsh.model.occ.synchronize()
    for axis, slave, master in [(1, 3, 1), (0, 2, 4)][: 1 + (equation == "hw")]:
        shift = np.eye(4)
        shift[axis, 3] = 2 * np.pi
        gmsh.model.mesh.setPeriodic(1, [slave], [master], shift.ravel().tolist())
    gmsh.model.mesh.generate(2)
    gmsh.write(str(tmp_path / "tied.msh"))
    gmsh.finalize()

    def wave(x, y, t=0):
        return 0.1 * np.sin(x) * np.sin(y - t / 3)

    case = Case(
        domain=MeshFile(tmp_path / "tied.msh"),
        equation=equation,
        adiabaticity=1e5 if equation == "hw" else 1,
        u0=wave,
        p=lambda x, y: -x,
        probes=[(1, 2 * np.pi)],
        degree=3,
        scheme="imex",
        dt=0.2,
        t_end=2,
    )
    run(case, tmp_path / "run", quiet=True)
    result = run(replace(case, t_end=4), tmp_path / "run", restart=True, quiet=True)
    u = result.field("u", "last")
    assert distance(u, wave(u.x, u.y, 4)) < 2e-3
    assert float(result.diagnostics.probe_1[-1]) == pytest.approx(wave(1, 0, 4), rel=2e-3)
    assert np.array_equal(result.fields.p, -u.x) and not caplog.text
