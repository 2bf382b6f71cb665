"""A run folder holds its mesh, so a restart needs neither gmsh nor the mesh file."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from support import ENVIRONMENT, TESTS, assert_same_run, command, distance
from test_survival import assert_every_file_opens, rows_in, started, wait_until

from hm_fenicsx import Annulus, Case, Disc, InputError, Polygon, Result, load_case, run
from studies.verification.walls import INDEPENDENT, disc_case, disc_wave

CASE = """
import numpy as np
from hm_fenicsx import Case, MeshFile

case = Case(
    domain=MeshFile("disc.msh"),
    w0=lambda x, y: 3 * np.sin(2 * x + y),
    p=lambda x, y: x,
    tracers={"dye": lambda x, y: y},
    dt=0.025,
    t_end=1.5,
    save_every=0.1,
    scheme="imex",
    degree=2,
    hyperviscosity=1e-3,
)
"""


def write_disc(path, radius):
    mesh = Disc(radius=radius, spacing=0.5).triangulate(1)
    points = [f"{n} {x:.17g} {y:.17g} 0" for n, (x, y) in enumerate(mesh.points, 1)]
    cells = [f"{n} 2 0 {a} {b} {c}" for n, (a, b, c) in enumerate(mesh.cells + 1, 1)]
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", len(points), *points]
    lines += ["$EndNodes", "$Elements", len(cells), *cells, "$EndElements", ""]
    path.write_text("\n".join(map(str, lines)))


def hide_gmsh(folder):
    """The folder to put first on the path."""
    folder.mkdir()
    (folder / "gmsh.py").write_text("raise ModuleNotFoundError('gmsh')")
    return folder


def test_a_killed_run_goes_on_with_other_ranks_and_without_its_mesh_file(tmp_path):
    case, folder = tmp_path / "case.py", tmp_path / "killed"
    case.write_text(CASE)
    write_disc(tmp_path / "disc.msh", radius=2)
    whole = run(load_case(case), tmp_path / "whole")

    assert command(case, "--out", folder, "--t-end", 0.2, "--quiet").returncode == 0
    with started(case, "--out", folder, "--restart", "--t-end", 1e4, ranks=2) as process:
        wait_until(lambda: rows_in(folder) > 16, process)
    assert_every_file_opens(folder)
    assert Result(folder).summary["status"] == "running"

    write_disc(tmp_path / "disc.msh", radius=2.1)
    with pytest.raises(InputError, match=r"disc\.msh has changed"):
        run(load_case(case), folder, restart=True)
    (tmp_path / "disc.msh").unlink()
    path = f"{hide_gmsh(tmp_path / 'hidden')}:{ENVIRONMENT['PYTHONPATH']}"
    done = command(case, "--out", folder, "--restart", ranks=3, env={"PYTHONPATH": path})
    assert done.returncode == 0, done.stderr
    assert_same_run(Result(folder), whole)
    assert distance(Result(folder).fields.dye, whole.fields.dye) < 1e-10


def stored_case(t_end):
    """The disc's wave. The flow carries w + p, and so does the tracer."""
    pv = lambda x, y: disc_wave(x, y)[1] - (x**2 + y**2) / 4
    additions = {"tracers": {"pv_dye": pv}, "probes": [(0.3, -1.1)]}
    return disc_case(0.4, 2, dt=0.1, t_end=t_end, save_every=0.5, **additions)


def test_a_folder_of_format_2_opens_and_restarts(tmp_path, monkeypatch):
    """tests/stored/format-2 must never be written again: it stands for users' old runs."""
    monkeypatch.syspath_prepend(hide_gmsh(tmp_path / "hidden"))
    folder = shutil.copytree(TESTS / "stored/format-2", tmp_path / "old")
    old = Result(folder)
    frames = old.fields.load()
    assert old.summary["format_version"] == 2 and frames.time.values.tolist() == [0, 0.5]
    assert old.function()(0.3, -1.1) == pytest.approx(old.diagnostics.probe_1[-1].item(), 1e-10)

    resumed = run(stored_case(t_end=2), folder, restart=True).fields
    assert resumed.isel(time=slice(2)).equals(frames)
    assert old.summary["format_version"] == resumed.format_version == 2
    u, w = disc_wave(resumed.x.values, resumed.y.values, 2)
    assert np.linalg.norm(resumed.u[-1] - u) < 2 * INDEPENDENT[2][0] * np.linalg.norm(u)
    assert distance(resumed.pv_dye[-1], w + resumed.p) < 0.05


def stored_ring(t_end):
    """Any flow round the axis is steady, and this one is zero at both walls."""
    jet = lambda x, y: np.sin(np.pi * (np.hypot(x, y) - 1))
    ring = Annulus(radii=(1, 2), spacing=0.5)
    return Case(
        domain=ring, u0=jet, degree=2, scheme="midpoint", dt=0.05, t_end=t_end, save_every=0.1
    )


@pytest.mark.parametrize("has_names", [True, False])
def test_a_folder_of_format_3_restarts_with_its_walls(has_names, tmp_path, monkeypatch):
    """tests/stored/format-3 must never be written again. Without its names it is as format 2."""
    monkeypatch.syspath_prepend(hide_gmsh(tmp_path / "hidden"))
    folder, meshes = shutil.copytree(TESTS / "stored/format-3", tmp_path / "old"), []
    assert Result(folder).summary["format_version"] == 3
    if not has_names:
        path = folder / "fields.nc"
        path.write_bytes(path.read_bytes().replace(b"wall_names", b"other_text"))
    case = stored_ring(t_end=0.2)
    note = lambda simulation: meshes.append(simulation.case.domain.triangulate(2))
    u = run(case, folder, restart=True, on_step=note).fields.u
    assert u.time.values.tolist() == [0, 0.1, 0.2]
    assert distance(u[-1], case.u0(u.x, u.y)) < 0.05
    for name, radius in {"inner": 1, "outer": 2}.items():
        assert np.hypot(*meshes[-1].points[meshes[-1].walls[name]].T) == pytest.approx(radius)


def test_a_restart_needs_the_same_holes(tmp_path):
    holes = [[(1, 1), (2, 1), (2, 2), (1, 2)], [(3, 3), (3, 4), (4, 3)]]
    shape = Polygon(points=[(0, 0), (5, 0), (5, 5), (0, 5)], holes=holes, spacing=0.7)
    case = Case(domain=shape, w0=1, dt=0.1, t_end=0)
    run(case, tmp_path)
    for fewer in (holes[:1], []):
        with pytest.raises(InputError, match="holes was"):
            run(replace(case, domain=replace(shape, holes=fewer)), tmp_path, restart=True)
    assert run(replace(case, t_end=0.1), tmp_path, restart=True).summary["steps"] == 1
