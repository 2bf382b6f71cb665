"""Result.function is the finite element function itself."""

import pickle
import shutil

import numpy as np
import pytest
from dolfinx.mesh import compute_midpoints
from written import ring, write

from hm_fenicsx import Case, Domain, InputError, Simulation, run

CHANCE = np.random.default_rng(0)


def polynomial(degree):
    return lambda x, y, t=0: (1 + x - 2 * y) ** degree + y


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_it_is_what_dolfinx_evaluates(degree, tmp_path):
    domain = Domain(size=(3, 2), cells=(4, 3), origin=(-1, 5))
    noise = CHANCE.normal(size=(3 * degree, 4 * degree))
    case = Case(domain=domain, u0=noise, degree=degree, dt=1, t_end=0)
    function = run(case, tmp_path, quiet=True).function()
    with Simulation(case) as simulation:
        mesh = simulation.u.function_space.mesh
        cells = np.arange(mesh.topology.index_map(2).size_local, dtype=np.int32)
        points = compute_midpoints(mesh, 2, cells)
        points[:, :2] += CHANCE.uniform(-0.11, 0.11, (len(cells), 2))  # Still inside each cell.
        expected = simulation.u.eval(points, cells)[:, 0]
    x, y, _ = points.T
    assert np.allclose(function(x, y), expected, rtol=0, atol=1e-11)
    assert np.allclose(function(x - 6, y + 2), expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_a_cell_past_the_walls_of_a_box(degree, tmp_path):
    exact = polynomial(degree)
    function = write(tmp_path, Domain(size=1, cells=4, walls="xy"), degree, u=exact).function()
    x, y = CHANCE.uniform(-0.25, 1.25, (2, 200))
    assert np.allclose(function(x, y), exact(x, y), rtol=0, atol=1e-10)
    assert np.isnan(function([-0.26, 0.5, 1e300, np.nan, np.inf], [0.5, 1.26, 0, 0, 0])).all()


def test_a_channel_wraps_along_it_and_p_does_not(tmp_path):
    u = lambda x, y, t: x * np.sin(np.pi * y)
    domain = Domain(size=2, cells=8, walls="x")
    result = write(tmp_path, domain, u=u, p=lambda x, y: 12 * y)
    assert result.function()(2, 4.5) == pytest.approx(2) and np.isnan(result.function()(3, 0))
    assert result.function("p")(1, [1.9, 2]) == pytest.approx([22.8, 24])


@pytest.mark.parametrize(("scale", "centre"), [(1, 0), (1e-8, 0), (1, 1e5)])
@pytest.mark.parametrize("degree", [1, 2, 3])
def test_curved_cells_hold_linear_functions_exactly(degree, scale, centre, tmp_path):
    mesh = ring(degree, scale=scale, centre=centre)
    exact = lambda x, y, t=0: ((x - centre) + 3 * (y - centre)) / scale
    function = write(tmp_path, mesh, degree, u=exact).function()

    def at(radius, angle):
        return centre + scale * radius * np.cos(angle), centre + scale * radius * np.sin(angle)

    near = at(CHANCE.uniform(0.9, 2.2, 2000), CHANCE.uniform(-0.05, 4.75, 2000))
    assert np.allclose(function(*near), exact(*near), rtol=0, atol=1e-8)
    assert np.isnan(function(*at(np.array([0, 0.6, 2.8, 1.5, 1e200]), 5.5))).all()
    assert np.isnan(function(*at(np.array([0.6, 2.8]), 2))).all()


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_on_a_mesh_it_converges_and_passes_through_the_nodes(degree, tmp_path):
    exact = lambda x, y, t=0: np.sin(2 * x) * np.cos(y)
    radius, angle = CHANCE.uniform(1, 2, 3000), CHANCE.uniform(0, 1.5 * np.pi, 3000)
    x, y, errors = radius * np.cos(angle), radius * np.sin(angle), []
    for rings in (4, 8):
        function = write(tmp_path, ring(degree, rings), degree, u=exact).function()
        errors.append(np.linalg.norm(function(x, y) - exact(x, y)))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(degree + 1, abs=0.2)
    mesh = ring(degree)
    noise = CHANCE.normal(size=len(mesh.points))
    function = write(tmp_path, mesh, degree, u=lambda *_: noise).function()
    assert np.allclose(function(*mesh.points.T), noise, rtol=0, atol=1e-10)


def test_it_outlives_its_folder_and_carries_the_start(tmp_path):
    fields = {"u": lambda x, y, t: t, "w": lambda x, y, t: 2 * t, "n": lambda x, y, t: 3 * t}
    result = write(tmp_path / "run", ring(2), 2, "hw", (0, 1, 2), **fields)
    last, middle, coordinates = result.function(), result.function("n", 1.1), result.fields.load()
    with pytest.raises(InputError, match="no frame near t = 9"):
        result.function(time=9)
    shutil.rmtree(result.path)
    copy = pickle.loads(pickle.dumps(last))
    values = [f(0, 1.5) for f in (copy, copy.start["w"], copy.start["n"], middle)]
    assert values == pytest.approx([2, 4, 6, 3]) and not hasattr(middle, "start")
    assert copy(coordinates.x, coordinates.y).dims == ("node",)


def test_it_serves_as_p_and_as_a_forcing(tmp_path):
    domain, hill = Domain(size=2 * np.pi, cells=6), lambda x, y, t=0: np.sin(x) * np.cos(y)
    saved = write(tmp_path / "hill", domain, u=hill).function()
    case = Case(domain=domain, u0=0, p=saved, forcing=saved, dt=1e-6, t_end=1e-6)
    fields = run(case, tmp_path / "forced", quiet=True).fields
    assert np.allclose(fields.p, hill(fields.x, fields.y).T)
    assert np.allclose(fields.w[-1], 1e-6 * fields.p, rtol=0, atol=1e-11)
