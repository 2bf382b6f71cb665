"""Rectangles and shapes: their arguments, their geometry and their meshes."""

import json
import pickle
import signal
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import gmsh
import numpy as np
import pytest
from triangles import checked_area, edge_lengths, quadrature

from hm_fenicsx import InputError
from hm_fenicsx.geometry.domains import Annulus, Disc, Domain, Polygon, StoredMesh
from hm_fenicsx.geometry.triangulation import Triangulation

ELL = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]
ANGLES = np.linspace(0, 2 * np.pi, 41)
DEE = np.column_stack([3 + np.cos(ANGLES + 0.5 * np.sin(ANGLES)), 1.7 * np.sin(ANGLES)])


def fine_at_the_centre(x, y):
    return 0.02 + 0.2 * np.hypot(x, y)


def test_only_a_wall_has_nodes_on_the_high_edge():
    x, y = Domain(size=(2, 3), cells=(2, 3), origin=(1, 0), walls="X").axes(2)
    assert x.tolist() == [1, 1.5, 2, 2.5, 3]
    assert y.tolist() == [0, 0.5, 1, 1.5, 2, 2.5]


def test_a_domain_pickled_before_walls_existed_is_periodic():
    old = (
        b"ccopy_reg\n_reconstructor\n(chm_fenicsx.case\nDomain\nc__builtin__\nobject\nNtR"
        b"(dVsize\n(F1.0\nF2.0\ntsVcells\n(I3\nI4\ntsVorigin\n(F0.0\nF0.0\ntsb."
    )
    assert pickle.loads(old) == Domain(size=(1, 2), cells=(3, 4))
    assert pickle.loads(old).settings() == {"size": [1, 2], "cells": [3, 4], "origin": [0, 0]}


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_interpolation_on_a_disc_converges_at_its_order(degree):
    """A wave with its slope at the wall, where a misplaced interior node shows."""
    errors, sizes = [], []
    for spacing in (0.2, 0.05):
        mesh = Disc(radius=1, spacing=spacing).triangulate(degree)
        basis, points, weights = quadrature(mesh)
        exact, nodal = (np.sin(p @ [0.3, 0.2]) for p in (points, mesh.points))
        errors.append(np.sqrt((weights * (nodal[mesh.cells] @ basis.T - exact) ** 2).sum()))
        sizes.append(edge_lengths(mesh).mean())
        assert np.hypot(*mesh.points[mesh.on_wall].T) == pytest.approx(1, abs=1e-14)
        assert checked_area(mesh) == pytest.approx(np.pi, abs=spacing ** (degree + 1))
    assert sizes[1] == pytest.approx(0.05, rel=0.05)
    assert np.log(errors[0] / errors[1]) / np.log(sizes[0] / sizes[1]) > degree + 0.85


@pytest.mark.parametrize(
    ("shape", "area"),
    [
        (Annulus(radii=(1, 2), spacing=0.2, centre=(5, -1)), 3 * np.pi),
        (Annulus(radii=(0.001, 1), spacing=0.3), np.pi * (1 - 1e-6)),
        (Annulus(radii=(0.98, 1), spacing=5), np.pi * (1 - 0.98**2)),
        (Polygon(points=ELL[::-1], spacing=0.15), 3),
        (Polygon(points=[(0, 0), (1, 0), (1, 1), (1e-4, 1), (0, 1)], spacing=0.2), 1),
        # Miller's D has the area 2π κ J1(δ) / δ.
        (Polygon(points=DEE, spacing=0.2, smooth=True), 2 * np.pi * 1.7 * 0.2422684577 / 0.5),
        (Disc(radius=1, spacing=fine_at_the_centre), np.pi),
    ],
)
def test_a_mesh_fills_its_shape(shape, area):
    mesh = shape.triangulate(3)
    assert checked_area(mesh) == pytest.approx(area, rel=2e-4)
    assert shape.area() == pytest.approx(area, rel=2e-4)
    origin, size = shape.bounds()
    assert mesh.points.min(axis=0) == pytest.approx(origin, abs=0.01)
    assert np.ptp(mesh.points, axis=0) == pytest.approx(size, abs=0.01)
    if len(mesh.cells) > 200:
        assert shape.estimated_nodes(3) == pytest.approx(len(mesh.points), rel=0.35)
    assert json.loads(json.dumps(shape.settings())) == shape.settings()
    stored = StoredMesh(mesh, shape)
    assert (stored.bounds(), stored.area()) == (shape.bounds(), shape.area())
    assert stored.triangulate(3) is mesh


def test_cells_follow_a_spacing_that_is_known_only_inside():
    def spacing(x, y):
        if np.hypot(x - 10, y) > 2.001:
            raise ValueError("outside")
        return 0.04 if x > 11 else 0.2

    mesh = Disc(radius=2, centre=(10, 0), spacing=spacing).triangulate(1)
    x, lengths = mesh.points[mesh.cells, 0].mean(axis=1), edge_lengths(mesh)
    assert lengths[x > 11.2].mean() == pytest.approx(0.04, rel=0.1)
    assert lengths[x < 10.5].mean() == pytest.approx(0.2, rel=0.1)


def test_neighbours_have_nearby_numbers():
    mesh = Disc(radius=1, spacing=0.04).triangulate(1)
    assert np.ptp(mesh.cells, axis=1).max() < 3 * np.sqrt(len(mesh.points))


@pytest.mark.parametrize(("scale", "centre"), [(1e-9, 0), (1e9, 0), (1, 1e6)])
def test_scale_and_offset_leave_the_mesh_alone(scale, centre):
    unit = Disc(radius=1, spacing=0.3).triangulate(2)
    mesh = Disc(radius=scale, spacing=0.3 * scale, centre=centre).triangulate(2)
    assert np.array_equal(mesh.cells, unit.cells)
    assert (mesh.points - centre) / scale == pytest.approx(unit.points, abs=1e-9)
    assert mesh.is_same_as(replace(unit, points=centre + scale * unit.points))
    assert not mesh.is_same_as(replace(unit, points=centre + 1.000001 * scale * unit.points))


def test_meshing_leaves_the_process_and_the_users_gmsh_alone(capfd, tmp_path, monkeypatch):
    disc = Disc(radius=1, spacing=0.3)
    expected = disc.triangulate(1)
    (tmp_path / ".gmsh-options").write_text("Mesh.MeshSizeFactor = 0.3;")
    monkeypatch.setenv("GMSH_HOME", str(tmp_path))
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.model.add("mine")
        gmsh.option.setNumber("Mesh.RecombineAll", 1)
        handler = signal.getsignal(signal.SIGINT)
        with ThreadPoolExecutor() as pool:
            mesh = pool.submit(disc.triangulate, 1).result()
        assert signal.getsignal(signal.SIGINT) is handler
        assert gmsh.model.getCurrent() == "mine"
        assert gmsh.option.getNumber("Mesh.RecombineAll") == 1
    finally:
        gmsh.finalize()
    assert np.array_equal(mesh.points, expected.points)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("error", "advice"),
    [("ModuleNotFoundError('gmsh')", "pip install gmsh"), ("OSError('libGLU.so.1')", "libglu1")],
)
def test_a_gmsh_that_does_not_load_says_how_to_install_it(error, advice, tmp_path, monkeypatch):
    (tmp_path / "gmsh.py").write_text(f"raise {error}")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=advice):
        Disc(radius=1, spacing=0.5).triangulate(1)


def test_settings_tell_spacing_functions_apart():
    def settings(spacing):
        return Disc(radius=1, spacing=spacing).settings()

    assert settings(lambda x, y: 0.2 + 0.1 * x) == settings(lambda x, y: (2 + x) / 10)
    assert settings(lambda x, y: 0.2 + 0.1 * x) != settings(lambda x, y: 0.2 + 0.1 * y)


def test_a_huge_mesh_is_estimated_and_refused_without_being_made():
    for spacing in (1e-5, lambda x, y: 1e-5 + 0 * x):
        disc = Disc(radius=1, spacing=spacing)
        assert disc.estimated_nodes(2) == pytest.approx(8 * np.pi / 3**0.5 * 1e10, rel=0.02)
        with pytest.raises(InputError, match="larger spacing"):
            disc.triangulate(1)


def test_points_may_be_given_in_any_form():
    forms = np.array(ELL), [*ELL, ELL[0]], iter(ELL), [np.array(point) for point in ELL]
    assert {Polygon(points=points, spacing=1).points for points in forms} == {tuple(ELL)}


@pytest.mark.parametrize("start", range(0, 8, 2))
@pytest.mark.parametrize(
    "side",
    [
        [(0, 4), (0, 4), (0, 4), (0, 6)],
        [(0, 4), (0, 6.02), (0, 6), (0, 7)],
        [(0, 6), (0, 6.02), (0, 6), (0, 7)],
        [(0, 4), (0, 6.02), (1e-4, 6), (-1e-4, 7)],
        [(0, 6.02), (0, 6.01), (0, 6), (0, 10.01)],
    ],
)
def test_repeated_points_and_short_steps_back_leave_the_shape_alone(side, start):
    points = np.roll([(0, 0), *side, (0, 10), (5, 10), (5, 0)], start, axis=0)
    for wall in (points, points[::-1]):
        shape = Polygon(points=wall, spacing=1)
        assert shape.area() == pytest.approx(50, abs=1e-3)
        assert replace(shape) == shape


@pytest.mark.parametrize(
    ("points", "smooth", "message"),
    [
        ([(0, 0), (1, 1), (1, 0), (0, 1)], False, "crosses"),
        ([(0, 0), (2, 0), (2, 1), (1, 0), (0, 1)], False, "touches"),
        ([(0, 0), (2, 0), (1, 0), (1, 1)], False, "touches"),
        ([(0, 0), (1, 1), (2, 0), (2, 2), (1, 1), (0, 2)], False, "touches"),
        ([(8, 1), (0, 8), (0, 5), (0, 2), (4, 4)], True, "spline"),
        ([(0, 0), (1, 0), (0, 0)], False, "at least 3"),
        ([], False, "at least 3"),
        ([(0, 0), (1, 1), (2, 2)], False, "one line"),
        (DEE.T, False, "pairs"),
        ([(0, 0), (1,), (0, 1)], False, "pairs"),
        ([(0, 0), (1, np.nan), (0, 1)], False, "finite"),
        (ELL, "no", "True or False"),
    ],
)
def test_bad_polygons_are_refused(points, smooth, message):
    with pytest.raises(InputError, match=message):
        Polygon(points=points, spacing=0.1, smooth=smooth)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Domain(size=1, cells=4, walls=True), "walls must be"),
        (lambda: Disc(radius=-1, spacing=1), "radius must be positive"),
        (lambda: Disc(radius=1, spacing=1, center=0), "Did you mean centre"),
        (lambda: Annulus(radii=(2, 1), spacing=1), "inner < outer"),
        (lambda: Annulus(radii=(0, 1), spacing=1), "use a Disc"),
        (lambda: Annulus(radii=1, spacing=1), "pair"),
        (lambda: Disc(radius=1, spacing=lambda x, y: x), "must be positive"),
        (lambda: Disc(radius=1, spacing=lambda x, y: np.sqrt(x)), "not finite"),
        (lambda: Disc(radius=1, spacing=lambda x, y: {}["h"]), "KeyError"),
        (lambda: Disc(radius=1, spacing=lambda r: r), "TypeError"),
        (lambda: Disc(radius=1, spacing=lambda x, y: 1 + np.random.rand(*np.shape(x))), "random"),
        (lambda: Disc(radius=1, spacing=0.1, centre=1e12), "round-off"),
        (lambda: Polygon(points=[(0, 0), (1, 0), (0, 1)], spacing=9), "Every node"),
    ],
)
def test_bad_domains_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make().triangulate(1)


def test_walls_have_names():
    names = [Domain(size=1, cells=2, walls=walls).wall_names for walls in ("", "y", "yx")]
    assert names == [(), ("bottom", "top"), ("left", "right", "bottom", "top")]
    assert Disc(radius=1, spacing=1).wall_names == ("wall",)
    ring = Annulus(radii=(1, 2), spacing=0.7, centre=3)
    mesh = ring.triangulate(3)
    for named in (mesh, ring.named(Triangulation.walled(3, mesh.points, mesh.cells))):
        assert StoredMesh(named, ring).wall_names == ring.wall_names == ("inner", "outer")
        for edges, radius in zip(named.walls.values(), ring.radii, strict=True):
            assert np.hypot(*(mesh.points[edges] - 3).T) == pytest.approx(radius)


def square(x, y, side):
    return [(x, y), (x + side, y), (x + side, y + side), (x, y + side)]


@pytest.mark.parametrize("smooth", [False, True])
def test_a_polygon_has_holes(smooth):
    holes = [square(1, 1, 1), [(3, 3), (3, 4), (4, 3)]]
    shape = Polygon(points=square(0, 0, 5), holes=holes, spacing=0.5, smooth=smooth)
    mesh = shape.triangulate(3)
    assert checked_area(mesh) == pytest.approx(shape.area() if smooth else 23.5, rel=1e-4)
    assert tuple(mesh.walls) == shape.wall_names == ("wall", "hole_1", "hole_2")
    for name, centre in {"hole_1": 1.5, "hole_2": 3.4}.items():
        assert np.abs(mesh.points[mesh.walls[name]] - centre).max() < 0.9
    assert json.loads(json.dumps(shape.settings()))["holes"][1] == [[3, 3], [3, 4], [4, 3]]
    assert list(replace(shape, holes=None).settings()) == ["shape", "points", "spacing", "smooth"]


@pytest.mark.parametrize(
    ("holes", "message"),
    [
        ([square(4, 1, 2)], "Hole 1 crosses or touches the wall"),
        ([square(1, 1, 1), square(2, 2, 1)], "Hole 2 crosses or touches hole 1"),
        ([[(1, 1), (2, 2), (2, 1), (1, 2)]], "Hole 1 crosses or touches itself"),
        ([square(7, 7, 1)], "Hole 1 must lie inside"),
        ([square(-1, -1, 7)], "Hole 1 must lie inside"),
        ([square(1, 1, 3), square(2, 2, 1)], "Hole 2 must lie inside"),
        (square(1, 1, 1), "For one hole"),
        (1, "holes must be a list"),
    ],
)
def test_bad_holes_are_refused(holes, message):
    with pytest.raises(InputError, match=message):
        Polygon(points=square(0, 0, 5), holes=holes, spacing=1)
