"""mhm and mhw on curved flux surfaces."""

from dataclasses import replace

import gmsh
import numpy as np
import pytest
from scipy.special import jn_zeros, jv
from support import assert_same_run, distance, shipped, solve
from walled_cases import CHANNEL, RING

from hm_fenicsx import Case, Disc, InputError, MeshFile, Polygon, Simulation, Wall, modes, run
from hm_fenicsx.folder.layout import read_elements

RADIUS, BETA, ROTATION = 2, 0.5, 0.5
K = jn_zeros(2, 1)[0] / RADIUS


def rotating_wave(x, y, t=0):
    r, omega = np.hypot(x, y), 2 * (ROTATION + BETA / (1 + K**2))
    wave = jv(2, K * r) * np.cos(2 * np.arctan2(y, x) - omega * t)
    return ROTATION * (r**2 - RADIUS**2) / 2 + wave


def in_a_disc(spacing, **settings):
    return Case(
        domain=Disc(radius=RADIUS, spacing=spacing),
        p=lambda x, y: -BETA * (x**2 + y**2) / 2,
        **{"equation": "mhm", "u0": rotating_wave, "dt": 0.1, "t_end": 0.3} | settings,
    )


def tokamak(**changes):
    case = shipped("tokamak_zonal", t_end=0.25, cfl=None, **changes)
    return replace(case, domain=replace(case.domain, spacing=4))


@pytest.mark.parametrize(("degree", "most"), [(1, 1e-2), (2, 3e-4), (3, 1e-5)])
def test_the_rotating_wave_converges_at_the_elements_order(degree, most):
    errors = []
    for spacing in 0.4, 0.2:
        case = in_a_disc(spacing, degree=degree, scheme="gauss4", tol=1e-10)
        exact = rotating_wave(*case.domain.triangulate(degree).points.T, case.t_end)
        errors.append(np.linalg.norm(solve(case)[0] - exact) / np.linalg.norm(exact))
    assert errors[1] < min(most, errors[0] / 2 ** (degree + 0.5))


def test_a_uniform_forcing_spins_up_an_ellipse_and_makes_no_density(tmp_path):
    angle = np.linspace(0, 2 * np.pi, 96, endpoint=False)
    points = np.column_stack([2 * np.cos(angle), np.sin(angle)])
    psi = lambda x, y: x**2 / 4 + y**2
    case = Case(domain=RING.domain, equation="mhm", u0=0, forcing=5, degree=2, dt=1, t_end=1)
    errors = []
    for spacing in 0.4, 0.2:
        domain = Polygon(points=points, smooth=True, spacing=spacing)
        result = run(
            replace(case, domain=domain, surfaces=psi), out=tmp_path / str(spacing), quiet=True
        )
        u, n = (result.field(name, "last") for name in "un")
        errors.append([float(each.std()) for each in (u - 2 * (1 - psi(u.x, u.y)), n)])
    assert (np.array(errors[1]) < np.minimum(1e-4, np.array(errors[0]) / 2**2.5)).all()
    assert float(result.zonal_share("last")) == pytest.approx(1, abs=1e-5)


def test_three_labels_of_the_same_surfaces_give_the_same_run():
    root = tokamak().surfaces
    first, *others = (
        solve(tokamak(surfaces=lambda x, y, power=power: root(x, y) ** power))[0]
        for power in (1, 2, 4)
    )
    assert max(distance(other, first) for other in others) < 1e-10
    assert distance(solve(tokamak(surfaces=lambda x, y: 3 - root(x, y)))[0], first) < 1e-2


def test_mhm_keeps_its_energy_in_the_tokamak():
    undamped = {"hyperviscosity": 0, "adiabaticity": 1, "scheme": "midpoint", "tol": 1e-12}
    table = solve(tokamak(equation="mhm", **undamped))[2]
    assert distance(table["energy"], table["energy"][0]) < 1e-10


@pytest.mark.parametrize("equation", ["mhm", "mhw"])
def test_a_channel_has_the_same_run_with_surfaces_along_x_and_turned_on_its_side(equation):
    domain = replace(CHANNEL.domain, cells=(8, 10))
    case = replace(CHANNEL, domain=domain, equation=equation, t_end=0.2)
    u = solve(case)[0]
    assert np.array_equal(solve(replace(case, surfaces=lambda x, y: np.exp(-x)))[0], u)
    # The mirror image in x = y has the same triangles, and the brackets' other sign.
    mirrored = replace(
        case,
        domain=replace(domain, size=domain.size[::-1], cells=(10, 8), walls="y"),
        surfaces=lambda x, y: y,
        u0=lambda x, y: -case.u0(y, x),
        p=lambda x, y: y,
    )
    assert distance(-solve(mirrored)[0].T, u) < 1e-9


def test_a_grid_and_a_periodic_mesh_file_agree_on_wavy_surfaces(tmp_path):
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.model.occ.addRectangle(0, 0, 0, *CHANNEL.domain.size)
    gmsh.model.occ.synchronize()
    shift = np.eye(4)
    shift[1, 3] = CHANNEL.domain.size[1]
    gmsh.model.mesh.setPeriodic(1, [3], [1], shift.ravel().tolist())
    gmsh.model.mesh.setSize(gmsh.model.getEntities(0), 0.3)
    gmsh.model.mesh.generate(2)
    gmsh.write(str(tmp_path / "channel.msh"))
    gmsh.finalize()
    wavy = lambda x, y: x + 0.4 * np.sin(x) * np.cos(y)
    case = replace(CHANNEL, equation="mhm", surfaces=wavy, degree=2, tol=1e-6)
    found = []
    for domain in replace(CHANNEL.domain, cells=(12, 24)), MeshFile(tmp_path / "channel.msh"):
        result = run(replace(case, domain=domain), out=tmp_path / str(len(found)), quiet=True)
        n = result.on_surfaces("n", "last").interp(surface=[1, 2], angle=[0, 2, 6], method="cubic")
        found.append([*n.values.ravel(), float(result.zonal_share("last"))])
    assert distance(*found) < 0.01


@pytest.mark.parametrize("first", [0, 2.6, 4.2])
def test_outwards_is_outwards_wherever_a_periodic_sector_lies(first, tmp_path, caplog):
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    geo, corners = gmsh.model.geo, [(1, first), (3, first), (3, first + 1), (1, first + 1), (0, 0)]
    a, b, c, d, centre = (geo.addPoint(r * np.cos(t), r * np.sin(t), 0, 0.25) for r, t in corners)
    low, high = geo.addLine(a, b), geo.addLine(d, c)
    outer, inner = geo.addCircleArc(b, centre, c), geo.addCircleArc(a, centre, d)
    geo.addPlaneSurface([geo.addCurveLoop([low, outer, -high, -inner])])
    geo.synchronize()
    turn = np.eye(4)
    turn[:2, :2] = [[np.cos(1), -np.sin(1)], [np.sin(1), np.cos(1)]]
    gmsh.model.mesh.setPeriodic(1, [high], [low], turn.ravel().tolist())
    gmsh.model.mesh.generate(2)
    gmsh.model.mesh.setOrder(2)
    gmsh.write(str(tmp_path / "sector.msh"))
    gmsh.finalize()
    u0 = lambda x, y: (np.hypot(x, y) - 1) * (3 - np.hypot(x, y))
    case = Case(domain=MeshFile(tmp_path / "sector.msh"), u0=u0, dt=1, t_end=0, degree=2)
    case = replace(case, surfaces=np.hypot, p=lambda x, y: x + y)
    result = run(case, tmp_path / "out", quiet=True)
    flow = result.profile("zonal_flow", 0)
    np.testing.assert_allclose(flow, 4 - 2 * flow.surface, atol=0.03)
    assert float(flow.area.sum()) == pytest.approx(4, rel=0.01)
    assert "carries energy through" in caplog.text


def test_a_label_that_is_flat_at_the_wall_cannot_hide_a_cut():
    off_centre = lambda x, y: np.exp(-((x - 1.5) ** 2) - y**2)
    with pytest.raises(InputError, match="cut a wall"):
        Simulation(
            Case(domain=Disc(radius=4, spacing=0.5), surfaces=off_centre, w0=1, dt=1, t_end=1)
        )


def test_a_floating_wall_charges_up_under_mhm_as_if_there_were_no_density():
    """The flow is zonal, so u(a) = f t [(b² − a²)/4 − (a²/2) ln(b/a)], as in ns."""
    boundary = {"inner": Wall(u="floating")}
    case = replace(RING, equation="mhm", degree=3, u0=0, p=0, forcing=1, boundary=boundary)
    expected = case.t_end * (2 - np.log(3) / 2)
    assert solve(case)[2]["potential_inner"][-1] == pytest.approx(expected, rel=1e-3)


def test_the_modes_of_mhw_in_a_disc_are_those_of_hw_unless_zonal():
    found = modes(in_a_disc(0.4, equation="mhw", u0=0, degree=2), count=1)
    roots = [
        np.roots([k2, 1j * (1 + k2), -1j * BETA * m])
        for m in range(1, 9)
        for k2 in (jn_zeros(m, 2) / RADIUS) ** 2
    ]
    assert float(found.growth_rate[0]) == pytest.approx(np.imag(roots).max(), rel=0.01)


def test_a_restart_goes_on_with_the_same_surfaces_and_no_others(tmp_path):
    case = replace(RING, equation="mhw", surfaces=np.hypot, t_end=0.2, save_every=0.1)
    bent = replace(case, surfaces=lambda x, y: np.hypot(x, 1.001 * y))
    whole = run(case, out=tmp_path / "whole", quiet=True)
    run(replace(case, t_end=0.1), out=tmp_path / "cut", quiet=True)
    with pytest.raises(InputError, match="surfaces has changed"):
        run(bent, out=tmp_path / "cut", restart=True, quiet=True)
    assert_same_run(run(case, out=tmp_path / "cut", restart=True, quiet=True), whole)
    with Simulation(case) as simulation:
        simulation.case = replace(case, surfaces=lambda x, y: np.hypot(x, y))
        with pytest.raises(InputError, match="cannot change its surfaces"):
            simulation.case = bent
        assert simulation.step().energy == pytest.approx(float(whole.diagnostics.energy[1]))


def test_the_folder_gives_the_solvers_own_density(tmp_path):
    """The energy holds n, so another mean in the analysis would show."""
    result = run(in_a_disc(0.4, degree=2, t_end=0.1), out=tmp_path, quiet=True)
    elements = read_elements(result.fields)
    n, u = (result.field(name, "last").values for name in "nu")
    energy = (n @ elements.mass(n) + u @ elements.stiffness(u)) / 2
    assert energy == pytest.approx(float(result.diagnostics.energy[-1]), rel=1e-8)
