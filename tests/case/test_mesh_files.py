"""Mesh files as gmsh and people save them."""

import codecs

import gmsh
import numpy as np
import pytest
from triangles import checked_area

from hm_fenicsx import Case, InputError, Simulation, load_case
from hm_fenicsx.geometry.domains import MeshFile, StoredMesh
from hm_fenicsx.geometry.triangulation import Triangulation

SQUARE = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0.4, 0.5, 0)]
FAN = [(1, 2, 5), (2, 3, 5), (3, 4, 5), (4, 1, 5)]


def text(nodes=SQUARE, triangles=FAN, tag=lambda number: number):
    """Format 2.2."""
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", str(len(nodes))]
    lines += [f"{tag(n)} {x} {y} {z}" for n, (x, y, z) in enumerate(nodes, 1)]
    lines += ["$EndNodes", "$Elements", str(len(triangles))]
    lines += [f"{n} 2 2 1 1 {tag(a)} {tag(b)} {tag(c)}" for n, (a, b, c) in enumerate(triangles, 1)]
    return "\n".join([*lines, "$EndElements", ""])


@pytest.fixture
def written(tmp_path):
    def write(content):
        path = tmp_path / "given.msh"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return MeshFile(path)

    return write


@pytest.fixture
def meshed(tmp_path):
    """A ring of radii 1 and 2 from gmsh, with changes to its model and its Mesh options."""

    def mesh(change=lambda: None, dimension=2, **options):
        occ = gmsh.model.occ
        occ.cut([(2, occ.addDisk(0, 0, 0, 2, 2))], [(2, occ.addDisk(0, 0, 0, 1, 1))])
        occ.synchronize()
        change()
        occ.synchronize()
        for name, value in {"MeshSizeMax": 0.4, **options}.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.model.mesh.generate(dimension)
        gmsh.write(str(tmp_path / "ring.msh"))
        return MeshFile(tmp_path / "ring.msh")

    gmsh.initialize(readConfigFiles=False, interruptible=False)
    yield mesh
    gmsh.finalize()


def two_groups():
    for _ in range(2):
        gmsh.model.addPhysicalGroup(2, [1])


@pytest.mark.parametrize(
    ("version", "binary", "order", "change"),
    [
        (2.2, 0, 2, two_groups),
        (2.2, 1, 3, lambda: gmsh.model.mesh.setReverse(2, 1)),
        (4.1, 0, 5, two_groups),
        (4.1, 1, 4, lambda: None),
    ],
)
def test_curved_walls_stay_curved_at_every_degree(meshed, version, binary, order, change):
    ring = meshed(change, MshFileVersion=version, Binary=binary, ElementOrder=order)
    for degree in (1, 2, 3):
        mesh = ring.triangulate(degree)
        assert checked_area(mesh) == pytest.approx(3 * np.pi, rel=1e-2 if degree == 1 else 1e-4)
        assert np.abs(np.hypot(*mesh.points[mesh.on_wall].T) - 1.5) == pytest.approx(0.5, abs=1e-4)
        assert ring.estimated_nodes(degree) == pytest.approx(len(mesh.points), rel=0.02)
        stored = StoredMesh(mesh, MeshFile("gone.msh"))
        assert (stored.bounds(), stored.area()) == (ring.bounds(), ring.area())


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + text().replace("\n", " \r\n\r\n").encode(),
        text().replace("\n", "\r").encode("utf-16"),
        "$Comments\nmine\n$EndComments\n" + text() + "$NodeData\n1\n",
        text([*SQUARE, (9, 9, 9)], [(5, 2, 1), *FAN[:0:-1]], lambda n: 10**9 - 1000 * n),
        text([(x, y, 7) for x, y, _ in SQUARE]),
        text().replace("\n2 2 2", "\n1 2 2"),
    ],
    ids=["Windows", "UTF-16", "other sections", "untidy", "constant z", "tag twice"],
)
def test_other_forms_give_the_same_mesh(written, content):
    mesh = written(content).triangulate(3)
    assert checked_area(mesh) == pytest.approx(1)
    assert mesh.is_same_as(written(text()).triangulate(3))


@pytest.mark.parametrize(("scale", "offset"), [(1e-12, 0), (1e9, 0), (1, 1e7)])
def test_any_scale_and_offset(written, scale, offset):
    square = written(text(offset + scale * np.array(SQUARE)))
    assert checked_area(square.triangulate(3)) / scale**2 == pytest.approx(1)
    assert square.bounds() == ((offset, offset), (scale, scale))


def test_a_changed_file_is_another_mesh(written):
    before = written(text()).triangulate(1)
    assert not before.is_same_as(written(text([*SQUARE[:4], (0.5, 0.5, 0)])).triangulate(1))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "not a gmsh mesh"),
        (text()[:-30], "cut off"),
        (text(triangles=[(1, 2, 9)]), "damaged"),
        (text().replace("$Elements\n4", "$Elements\n3"), "their number"),
        (text(tag=lambda number: number - 1), "numbered 0"),
        (text([*SQUARE[:4], (0.4, 0.5, 0.1)]), "not flat"),
        (text([*SQUARE[:4], (0.4, 0, 0)]), "no area"),
        (text([*SQUARE[:4], (1.4, 0.5, 0)]), "overlap"),
        (text([*SQUARE, (0.4, 0.5, 0)], [*FAN[:3], (4, 1, 6)]), "without sharing nodes"),
        (text([*SQUARE[:4], (0.5, 0.5, 0)], [(1, 2, 3), *FAN[2:]]), "without sharing nodes"),
        (
            text([*SQUARE, (0.2, 0.2, 0), (0.3, 0.2, 0), (0.2, 0.3, 0)], [*FAN, (6, 7, 8)]),
            "overlap",
        ),
        (text(triangles=FAN[:2]), "Every node"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_faulty_files_are_refused(written, content, message):
    with pytest.raises(InputError, match=message):
        written(content).triangulate(1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"change": lambda: gmsh.model.occ.extrude([(2, 1)], 0, 0, 1), "dimension": 3}, "volume"),
        ({"RecombineAll": 1}, "quadrilaterals"),
        ({"change": lambda: gmsh.model.addPhysicalGroup(1, [2])}, "Physical Surface"),
    ],
)
def test_other_kinds_of_mesh_are_refused(meshed, arguments, message):
    with pytest.raises(InputError, match=message):
        meshed(**arguments).triangulate(1)


def test_a_file_is_never_run_as_a_script(written, tmp_path):
    script = f'Printf("ran") > "{tmp_path}/ran";\n'
    (tmp_path / "given.msh.opt").write_text(script)
    written(script + text() + script).triangulate(1)
    with pytest.raises(InputError, match="not a gmsh mesh"):
        written(script).triangulate(1)
    assert not (tmp_path / "ran").exists()


def test_a_path_starts_from_the_working_folder_or_else_the_case_file(tmp_path, monkeypatch):
    (tmp_path / "cases").mkdir()
    (tmp_path / "cases/mine.py").write_text(
        "from hm_fenicsx import Case, MeshFile\n"
        "case = Case(domain=MeshFile('square.msh'), dt=1, t_end=1, u0=0)"
    )
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    for folder in (tmp_path / "cases", tmp_path):
        (folder / "square.msh").write_text(text())
        assert load_case("cases/mine.py").domain == MeshFile(folder / "square.msh")
    assert MeshFile("~/square.msh") == MeshFile("square.msh")
    assert MeshFile("square.msh").settings() == MeshFile("cases/square.msh").settings()
    with pytest.raises(InputError, match=r"does not exist. Did you mean square\.msh"):
        MeshFile("sqare.msh").triangulate(1)


@pytest.mark.parametrize(("version", "binary"), [(2.2, 0), (2.2, 1), (4.1, 0), (4.1, 1)])
@pytest.mark.parametrize("periods", [(0, 2), (3, 2)])
def test_periodic_sides_are_tied_and_are_no_walls(meshed, version, binary, periods, caplog):
    def rectangle():
        gmsh.clear()
        gmsh.model.occ.addRectangle(0, 0, 0, 3, 2)
        gmsh.model.occ.synchronize()
        for axis, (slave, master) in enumerate([(2, 4), (3, 1)]):
            if periods[axis]:
                shift = np.eye(4)
                shift[axis, 3] = periods[axis]
                gmsh.model.mesh.setPeriodic(1, [slave], [master], shift.ravel().tolist())

    shape = meshed(rectangle, MshFileVersion=version, Binary=binary, ElementOrder=2)
    for degree in (1, 2, 3):
        mesh = shape.triangulate(degree)
        is_high = np.isclose(mesh.points, periods) & (np.array(periods) > 0)
        assert mesh.points[mesh.masters] == pytest.approx(np.where(is_high, 0, mesh.points))
        assert np.array_equal(mesh.masters[mesh.masters], mesh.masters)
        at_ends = np.isclose(abs(mesh.points[:, 0] - 1.5), 1.5)
        assert np.array_equal(mesh.on_wall, at_ends & (not periods[0]))
        assert tuple(mesh.walls) == shape.wall_names == ("wall",) * (not periods[0])
    # A run that was stored with walls all round keeps them.
    old = shape.named(Triangulation.walled(3, mesh.points, mesh.cells))
    assert checked_area(old) == pytest.approx(6) and len(set(old.masters)) == len(old.points)
    assert not caplog.text


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_walls_name_is_read_in_the_encoding_that_it_has(written, encoding):
    names = '$PhysicalNames\n1\n1 7 "Außenwand"\n$EndPhysicalNames\n$Nodes\n'
    given = text().replace("$Nodes\n", names)
    given = given.replace("$Elements\n4\n", "$Elements\n5\n9 1 2 7 1 1 2\n")
    assert written(given.encode(encoding)).wall_names == ("Außenwand", "wall")


def test_a_periodic_section_that_ties_nothing_is_not_passed_over(written, caplog):
    mirrored = written(text() + "$Periodic\n1\n1 3 1\n2\n3 1\n4 2\n$EndPeriodic\n")
    assert mirrored.triangulate(1).on_wall.sum() == 4
    assert "$Periodic" in caplog.text


def test_probes_are_found_in_thin_curved_cells(tmp_path):
    """Each of these cells bulges by more than its thickness."""
    ring = np.outer(np.linspace(8, 8.4, 21), np.exp(2j * np.pi * np.arange(64) / 64))
    halves = [(0, 2, 2, 1, 2, 1), (0, 0, 2, 0, 1, 1)], [(0, 2, 0, 1, 1, 0), (0, 2, 2, 1, 2, 1)]
    corners = np.mgrid[:20:2, :64:2].reshape(2, -1).T
    cells = [(i + a) * 64 + (j + b) % 64 + 1 for i, j in corners for a, b in np.array(halves)]
    lines = [f"{n} 9 2 1 1 {' '.join(map(str, cell))}" for n, cell in enumerate(cells, 1)]
    head = text([(z.real, z.imag, 0) for z in ring.ravel()]).partition("$Elements")[0]
    path = tmp_path / "ring.msh"
    path.write_text("\n".join([f"{head}$Elements", str(len(cells)), *lines, "$EndElements"]))

    def jet(x, y):
        return np.sin(np.pi * (np.hypot(x, y) - 8) / 0.4)

    probes = [(r * np.cos(0.1), r * np.sin(0.1)) for r in np.linspace(8.01, 8.39, 20)]
    case = Case(domain=MeshFile(path), degree=2, u0=jet, probes=probes, dt=1, t_end=1)
    with Simulation(case) as simulation:
        found = [getattr(simulation.diagnostics, f"probe_{n}") for n in range(1, 21)]
    assert found == pytest.approx(jet(*np.transpose(probes)), abs=5e-3)


@pytest.mark.parametrize(("version", "binary"), [(2.2, 0), (2.2, 1), (4.1, 0), (4.1, 1)])
def test_physical_curves_name_the_walls(meshed, version, binary):
    def name():
        occ = gmsh.model.occ
        inner, outer = sorted(
            (tag for _, tag in occ.getEntities(1)), key=lambda t: occ.getMass(1, t)
        )
        wire = occ.addLine(occ.addPoint(1.3, 0, 0), occ.addPoint(1.7, 0, 0))
        occ.synchronize()
        gmsh.model.mesh.embed(1, [wire], 2, 1)
        gmsh.model.addPhysicalGroup(2, [1])
        gmsh.model.addPhysicalGroup(1, [wire], 2, "wire")
        gmsh.model.addPhysicalGroup(1, [inner, outer], 7)
        gmsh.model.addPhysicalGroup(1, [inner], 5, "côté, 1")

    ring = meshed(name, MshFileVersion=version, Binary=binary, ElementOrder=2)
    mesh = ring.triangulate(2)
    checked_area(mesh)
    for named in (mesh, ring.named(Triangulation.walled(2, mesh.points, mesh.cells))):
        assert tuple(named.walls) == ring.wall_names == ("côté, 1", "7")
        for edges, radius in zip(named.walls.values(), (1, 2), strict=True):
            assert np.hypot(*mesh.points[edges].T) == pytest.approx(radius)


def test_physical_curves_need_no_elementary_tags_and_leave_the_rest_a_wall(written):
    edges = "$Elements\n6\n8 1 2 3 0 1 2\n9 1 2 4 0 4 3"
    mesh = written(text().replace("$Elements\n4", edges)).triangulate(1)
    assert {name: sorted(mesh.points[ends].tolist()) for name, ends in mesh.walls.items()} == {
        "3": [[[0, 0], [1, 0]]],
        "4": [[[1, 1], [0, 1]]],
        "wall": [[[0, 1], [0, 0]], [[1, 0], [1, 1]]],
    }
