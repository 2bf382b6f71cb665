"""Saved maps, surfaces and movies on every kind of domain, against the functions that they show."""

import re
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import pyvista
import xarray
from drawn import CHANNEL, annulus, colours_at, dye, is_whole, stored, wave
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image
from scipy import ndimage
from written import ring, write

from hm_fenicsx import Domain, InputError
from hm_fenicsx.analysis.run import Run
from hm_fenicsx.cli import plot as command
from hm_fenicsx.geometry.elements import GridElements
from hm_fenicsx.plotting.dispatch import save
from hm_fenicsx.plotting.modes import check_destination, save_modes
from hm_fenicsx.plotting.movie import Movie
from hm_fenicsx.plotting.options import checked
from hm_fenicsx.plotting.regions import MeshRegion
from hm_fenicsx.plotting.scales import Extent, series_scales

INSIDE = np.array([(2, 0.3), (-1.5, 1), (0.2, -2.5), (-2, -1.7), (1.1, 1.4)])  # Both domains.


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    tracers = {"Dye": dye, "dye": lambda x, y, t: 1 - dye(x, y, t)}
    return {
        name: stored(tmp_path_factory.mktemp(name), domain, **tracers)
        for name, domain in {"channel": CHANNEL, "ring": annulus()}.items()
    }


@pytest.mark.parametrize(("name", "wall"), [("channel", (3, 1)), ("ring", (0, 1))])
def test_map_has_the_fields_colours_inside_and_a_line_at_the_wall(runs, tmp_path, name, wall):
    figure = runs[name].plot(time=1, limit=1, cmap="GRAY", save=tmp_path / "a.png")
    expected = (1 + wave(*INSIDE.T, 1)) / 2
    np.testing.assert_allclose(colours_at(figure, INSIDE)[:, 0], expected, atol=0.02)
    assert colours_at(figure, [wall]).max() < 0.25
    assert is_whole(figure)


def test_hole_and_corners_of_a_shape_stay_blank(runs, tmp_path):
    figure = runs["ring"].plot("Dye", time=0, save=tmp_path / "a.png")
    assert (colours_at(figure, [(0, 0), (0.9, 0), (2.7, 2.7), (-2.3, 2.3)]) == 1).all()


@pytest.mark.parametrize("walls", ["", "x"])
def test_tied_sides_of_a_mesh_are_no_walls(tmp_path, walls):
    """With no walls, w = n − Δu holds but for a constant, and Δu has no mean."""
    domain = Domain(size=2 * np.pi, cells=6, walls=walls)
    mesh, _ = GridElements(domain, 2).triangulated()
    result = write(tmp_path, mesh, 2, "hw", u=wave, w=wave, n=lambda x, y, t: 3)
    mean = 3 if walls else 0
    expected = mean - wave(*mesh.points.T, 0)
    np.testing.assert_allclose(result.field("vorticity", 0), expected, atol=1e-9)
    drawn = result.plot(time=0, save=tmp_path / "a.png").axes[0].collections[1].get_segments()
    assert sorted(line[:, 0].mean() for line in drawn) == pytest.approx([0, 2 * np.pi] * len(walls))


def test_mesh_is_drawn_edge_by_edge_and_bends_with_its_cells(runs, tmp_path):
    def edges(result):
        (axes,) = result.plot(mesh=True, save=tmp_path / "a.png").axes
        return np.array(axes.collections[2].get_segments())

    across, along = CHANNEL.cells
    assert len(edges(runs["channel"])) == 3 * across * along + across + along
    mesh = ring(3, rings=1)
    curved = edges(write(tmp_path, mesh, 3, u=wave))
    assert len(curved) == len(np.unique(mesh.cells[:, :3])) + len(mesh.cells) - 1  # By Euler.
    arcs = curved[np.isclose(np.hypot(*curved.T), 2).all(axis=0)]
    chords = np.linalg.norm(np.diff(arcs, axis=1), axis=2)
    assert chords == pytest.approx(np.full((6, 3), 4 * np.sin(np.pi / 24)))


def test_single_pictures_go_on_the_users_axes(runs):
    result, figure = runs["channel"], Figure()
    FigureCanvasAgg(figure)
    left, right = figure.subplots(1, 2)
    assert result.plot(limit=1, cmap="gray", ax=left) is left
    assert result.plot(profile="u", ax=right) is right and right.get_ylabel().startswith("x /")
    expected = (1 + wave(*INSIDE.T, 2)) / 2
    np.testing.assert_allclose(colours_at(figure, INSIDE)[:, 0], expected, atol=0.03)
    for options, cause in [
        ({"ax": [left, right]}, "one matplotlib Axes"),
        ({"time": [0, 1]}, "one picture"),
        ({"diagnostics": True}, "one picture"),
        ({"surface": True}, "3d"),
        ({"save": "a.png"}, "savefig"),
    ]:
        with pytest.raises(InputError, match=cause):
            result.plot(**{"ax": left} | options)


def test_tracers_differ_by_capitals_and_use_the_whole_colour_map(runs, tmp_path):
    shares = dye(*INSIDE.T, 0)
    for name, expected in {"Dye": shares, "dye": 1 - shares}.items():
        figure = runs["ring"].plot(name, time=0, save=tmp_path / "a.png")
        colours = colormaps["plasma"](expected)[:, :3]
        np.testing.assert_allclose(colours_at(figure, INSIDE), colours, atol=0.03)


@pytest.mark.parametrize(
    ("frames", "expected"),
    [
        ([[0, 0.5, 1], [-0.05, 0.5, 1]], (0, 1)),  # Ripples below zero.
        ([[0, 0.5, 1], [-1, 0.5, 1]], (-1, 1)),
        ([[-31, -30.5, -30]], (-31, -30)),
        ([[2, 2]], (0, 2)),
        ([[0, 0], [0, np.nan, 3e-9]], (0, 3e-9)),
    ],
)
def test_scale_is_centred_only_for_a_field_of_both_signs(frames, expected):
    scale = series_scales([Extent.of(np.array(frame, float)) for frame in frames])[-1]
    assert (scale.low, scale.high) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["channel", "ring"])
def test_contours_follow_the_potential_whatever_the_colours_show(runs, tmp_path, name):
    figure = runs[name].plot("Dye", time=2, contours=4, save=tmp_path / "a.svg")
    lines = figure.axes[0].collections[0].get_segments()
    levels = [wave(*line.T, 2) for line in lines]
    assert max(map(np.ptp, levels)) < 0.04
    assert {round(4 * level.mean()) for level in levels} == {-3, -1, 1, 3}
    if name == "ring":
        assert np.hypot(*np.concatenate(lines).T).min() > 0.99


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-7, 0), (1, 1e6)])
def test_mesh_gives_a_linear_function_exactly_at_any_scale_and_offset(scale, offset):
    ring = annulus()
    mesh = MeshRegion(*(offset + scale * ring.points).T, ring.cells)
    x, y = ((nodes - offset) / scale for nodes in np.meshgrid(mesh.x, mesh.y))
    pixels = mesh.pixels(ring.points @ (1, 2))
    np.testing.assert_allclose(pixels[~mesh.outside], (x + 2 * y)[~mesh.outside], atol=1e-8)
    assert 36 * (~mesh.outside).mean() == pytest.approx(8 * np.pi, rel=0.01)


def test_thinned_mesh_keeps_its_area():
    ring = annulus(60)
    facets = MeshRegion(*ring.points.T, ring.cells).facets(50)
    corners = facets.points[facets.triangles]
    assert len(facets.points) < 50**2
    area = np.linalg.det(corners[:, 1:] - corners[:, :1]).sum() / 2
    assert area == pytest.approx(8 * np.pi, rel=0.02)


def test_movie_of_a_growing_field_is_the_same_in_any_order(tmp_path):
    growing = stored(tmp_path, annulus(), u=lambda x, y, t: 30**t * wave(x, y, t))
    options = checked(save="a.gif", contours=True, width=300)
    forwards = list(Movie([growing], options))
    np.testing.assert_array_equal(Movie([growing], options).picture(2), forwards[2])
    assert (forwards[0][:, -30:] != forwards[2][:, -30:]).any()  # The colour bar's labels.


def test_gif_of_a_surface_keeps_its_shades(runs, tmp_path):
    folder, path = runs["ring"].path, tmp_path / "a.gif"
    assert command.main([str(folder), "--surface", "--contours", "--save", str(path)]) == 0
    true = Movie([Run(folder)], checked(surface=True, contours=True, save=path)).picture(1)
    with Image.open(path) as image:
        image.seek(1)
        saved = np.asarray(image.convert("RGB"))
    error = ndimage.uniform_filter(saved - true.astype(float), (4, 4, 1))
    assert np.abs(error[true.min(axis=2) < 200]).mean() < 2.5
    assert (saved[true.min(axis=2) == 255] == 255).all()


def test_titles_replace_the_folders_names_and_long_ones_are_not_clipped(runs, tmp_path):
    long = "Drift waves in an annulus at $5 or $6 a run, with a name that fits on no single line"
    folders = [run.path for run in runs.values()]
    figure = save(folders, tmp_path / "a.png", time=0, field="w", titles=["", long])
    titles = [block.texts[0].get_text().replace("\n", " ") for block in figure.subfigs]
    assert titles == ["w = u − Δu", f"{long}: w = u − Δu"]
    assert is_whole(figure)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cmap": "virdis"}, "Did you mean viridis?"),
        ({"cmap": 3}, "cmap must name"),
        ({"contours": 2.5}, "contours must be a whole number"),
        ({"contours": -1}, "contours must be zero or positive"),
        ({"contours": 1e6}, "at most 200"),
        ({"contours": True, "diagnostics": True}, "contours does not apply"),
        ({"field": "ink"}, "Dye, dye"),
    ],
)
def test_bad_arguments_are_named_without_flags(runs, tmp_path, arguments, message):
    with pytest.raises(InputError, match=re.escape(message)) as refusal:
        runs["ring"].plot(save=tmp_path / "a.png", **arguments)
    assert "--" not in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "kind", "area"),
    [("channel", pyvista.ImageData, 12 * np.pi), ("ring", pyvista.UnstructuredGrid, 8 * np.pi)],
)
def test_pyvista_mesh_holds_every_saved_field(runs, name, kind, area):
    mesh = runs[name].mesh("last")
    x, y, _ = mesh.points.T
    assert isinstance(mesh, kind)
    assert set(mesh.point_data) == {"u", "w", "Dye", "dye", "p", "pv"}
    assert mesh.compute_cell_sizes()["Area"].sum() == pytest.approx(area, rel=0.01)
    np.testing.assert_allclose(mesh["Dye"], dye(x, y, 2), atol=1e-12)
    np.testing.assert_allclose(mesh["pv"], wave(x, y, 2) + x, atol=1e-12)


def test_notebook_draws_each_picture_once_wherever_it_is_made(runs, monkeypatch):
    shown, shell = [], SimpleNamespace(kernel=None, execution_count=1)
    display = SimpleNamespace(display=lambda data, raw: shown.append(data["image/png"]))
    ipython = SimpleNamespace(get_ipython=lambda: shell, version_info=(9, 0))
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    monkeypatch.setitem(sys.modules, "IPython.display", display)
    figure = runs["channel"].plot(time=0)
    assert len(shown) == 1
    figure._ipython_display_()  # As the cell's last expression.
    assert len(shown) == 1
    figure.axes[0].set_title("changed")
    figure._ipython_display_()
    shell.execution_count += 1
    figure._ipython_display_()
    assert len(shown) == 3


@pytest.mark.parametrize("is_mesh", [False, True])
def test_modes_show_their_real_parts_under_their_eigenvalues(tmp_path, is_mesh):
    if is_mesh:
        ring = annulus()
        (x, y), axes = ring.points.T, ("node",)
        dataset = xarray.Dataset({"triangles": (("face", "corner"), ring.cells)})
        dataset = dataset.assign_coords(x=("node", x), y=("node", y))
    else:
        (x, y), axes = np.meshgrid(*CHANNEL.axes(1)), ("y", "x")
        attributes = {"domain_size": CHANNEL.size, "walls": "x"}
        dataset = xarray.Dataset(coords={"x": x[0], "y": y[:, 0]}, attrs=attributes)
    dataset["u"] = (("mode", *axes), [np.exp(1j * (x + m * y)) for m in (1, 2)])
    dataset["frequency"], dataset["growth_rate"] = ("mode", [0.5, 0.25]), ("mode", [1e-17, -0.1])
    figure = save_modes(dataset, tmp_path / "a.png")
    titles = [axes.get_title() for axes in figure.axes]
    assert titles == ["frequency 0.5\ngrowth rate 0", "frequency 0.25\ngrowth rate −0.1"]
    expected = colormaps["RdBu_r"]((1 + np.cos(INSIDE @ (1, 2))) / 2)[:, :3]
    np.testing.assert_allclose(colours_at(figure, INSIDE, panel=1), expected, atol=0.08)
    assert is_whole(figure)
    assert (tmp_path / "a.png").exists()


def test_modes_cannot_be_a_movie():
    with pytest.raises(InputError, match=r"must end in \.png, \.pdf, \.svg\."):
        check_destination("modes.gif")
