"""Flux surfaces with no solver: their checks, their mean, and what a folder gives on them."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ellipe, j0
from written import write

from hm_fenicsx import Annulus, Disc, Domain, InputError, Polygon, Result
from hm_fenicsx.geometry.elements import GridElements, MeshElements
from hm_fenicsx.geometry.surfaces import FluxSurfaces

STORED = Path(__file__).parents[1] / "stored"


@cache
def disc(degree=2, spacing=0.1):
    return Disc(radius=1, spacing=spacing).triangulate(degree)


@cache
def annulus():
    return Annulus(radii=(1, 2), spacing=0.2).triangulate(3)


def surfaces_of(mesh, label):
    return FluxSurfaces(MeshElements(mesh), label(*mesh.points.T))


def polar(function):
    return lambda x, y, t=0: function(np.hypot(x, y), np.arctan2(y, x))


@pytest.mark.parametrize(
    "label",
    [
        lambda r: r,
        lambda r: r**4,
        np.sqrt,
        lambda r: 7 - r,
        lambda r: (1 - r**2) ** 2,
        lambda r: np.sqrt(abs(1 - r**2)),
        lambda r: np.cos(np.pi * r),
    ],
)
def test_the_mean_keeps_a_zonal_field_to_fourth_order_under_any_label(label):
    errors = []
    for mesh in disc(3, 0.2), disc(3, 0.1):
        surfaces, zonal = (
            surfaces_of(mesh, polar(lambda r, _: label(r))),
            j0(4 * np.hypot(*mesh.points.T)),
        )
        error = surfaces.mean(zonal) - zonal
        errors.append(np.sqrt(error @ surfaces.elements.mass(error)))
    assert errors[1] < min(errors[0] / 12, 2e-6)


@pytest.mark.parametrize("cells", [1, 2, 5, 12])
def test_a_regular_mesh_has_one_independent_spline_for_each_line_of_vertices(cells):
    domain = Domain(size=(2, 3), cells=(4, cells), walls="y")
    basis = FluxSurfaces(GridElements(domain, 1), np.meshgrid(*domain.axes(1))[1]).basis.toarray()
    assert basis.shape[1] == cells + 1
    assert np.linalg.cond(basis) < 10


@pytest.mark.parametrize(
    ("mesh", "label", "words"),
    [
        (disc, lambda x, y: 0 * x + 3, "3 everywhere"),
        (disc, lambda x, y: x**2 + 1.05 * y**2, r"cut a wall.* at \(-?1, .*4\.76%"),
        (disc, polar(lambda r, _: (r - 0.4) ** 2), r"not nested.* at \("),
        (disc, polar(lambda r, _: np.sin(2.2 * r)), "not nested.*on a wall"),
        (disc, lambda x, y: (x**2 + y**2 - 1) * (x**2 + 0.05), r"not nested.* at \(-?0\.[67]"),
        (
            disc,
            lambda x, y: x**2 + y**2 - 0.3 * np.exp(-100 * (x**2 + (y - 0.6) ** 2)),
            r"not nested.*, 0\.[56]\d*\)",
        ),
        (annulus, polar(lambda r, _: (r - 1.5) ** 2), "not nested"),
    ],
)
def test_surfaces_that_cut_a_wall_or_are_not_nested_are_refused_with_the_place(mesh, label, words):
    with pytest.raises(InputError, match=words):
        surfaces_of(mesh(), label)


def test_a_wall_need_only_be_a_surface_to_two_percent_and_may_have_corners():
    assert surfaces_of(disc(), lambda x, y: x**2 + 1.019 * y**2).levels.size > 7
    triangle = Polygon(points=[(0, 0), (1, 0), (0, 1)], spacing=0.06).triangulate(2)
    surfaces = surfaces_of(triangle, lambda x, y: x * y * (1 - x - y))
    x, y = triangle.points.T
    assert surfaces.mean(x * y * (1 - x - y)) == pytest.approx(x * y * (1 - x - y), abs=1e-6)
    assert abs(surfaces.mean(x - y)).max() < 1e-3


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("mesh", [lambda: disc(3), annulus], ids=["disc", "annulus"])
def test_profiles_point_outwards_whichever_way_the_label_runs(tmp_path, mesh, sign):
    u = polar(lambda r, a: r**2 * np.sin(2 * a) + r**4 * np.cos(2 * a) + r**2)
    n = polar(lambda r, a: r**2 * np.cos(2 * a) + 5)
    label = polar(lambda r, _: sign * r**2)
    result = write(tmp_path, mesh(), 3, "hw", times=(0, 1), label=label, u=u, n=n)
    flux = result.profile("particle_flux")
    r = np.sqrt(abs(flux.surface.values))
    assert flux.dims == ("time", "surface")
    assert abs(np.diff(r)) == pytest.approx(0.1 if r.max() < 1 else 0.2, rel=0.25)
    assert flux.length.values == pytest.approx(2 * np.pi * r, rel=1e-3)
    assert flux[1].values == pytest.approx(-(r**3), rel=2e-3)
    assert result.profile("zonal flow", 1).values == pytest.approx(2 * r, rel=2e-3)
    assert result.profile("reynolds_stress", 1).values == pytest.approx(-2 * r**4, 3e-3, 1e-5)
    along = result.on_surfaces("n", "last")
    expected = 5 + r[:, None] ** 2 * np.cos(2 * along.angle.values)
    assert along.values == pytest.approx(expected, abs=5e-3)


def test_a_mean_by_length_on_ellipses_and_where_they_start(tmp_path):
    angle = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    ellipse = Polygon(
        points=zip(2 * np.cos(angle), np.sin(angle), strict=True), smooth=True, spacing=0.2
    )
    label = lambda x, y, t=0: x**2 / 4 + y**2
    result = write(tmp_path, ellipse.triangulate(2), 2, label=label, u=label, w=lambda x, y, t: y)
    flow = result.profile("zonal_flow", 0)
    psi, length = flow.surface.values, flow.length.values
    assert length == pytest.approx(8 * np.sqrt(psi) * ellipe(3 / 4), rel=1e-3)
    assert flow.values == pytest.approx(2.5 * 2 * np.pi * psi / length, rel=2e-3)  # Gauss's law.
    y = result.on_surfaces("w", 0).sel(angle=[0, np.pi / 2], method="nearest")
    assert y.values == pytest.approx(np.sqrt(psi)[:, None] * [0, 1], abs=3e-3)


def test_the_zonal_share_and_the_density_of_mhm_on_a_disc(tmp_path):
    u = lambda x, y, t: 1 - x**2 - y**2 + x
    result = write(tmp_path, disc(), 2, "mhm", label=np.hypot, u=u, w=lambda x, y, t: x + 4)
    assert result.field("n", 0).values == pytest.approx(disc().points[:, 0], abs=1e-3)
    assert result.field("vorticity", 0).values == pytest.approx(-4, abs=1e-3)
    assert float(result.zonal_share(0)) == pytest.approx(2 / (2 + 1 + 1 / 4), rel=3e-3)


@pytest.mark.parametrize(
    ("walls", "label"),
    [("x", None), ("", None), ("x", lambda x, y: -x), ("x", lambda x, y: x + 1e-6 * np.sin(y))],
    ids=["channel", "periodic", "falling", "traced"],
)
def test_profiles_on_a_rectangle(tmp_path, walls, label):
    domain = Domain(size=2 * np.pi, cells=12, origin=(0, 1), walls=walls)
    u, n = lambda x, y, t: np.sin(x) * (1 + np.sin(y)), lambda x, y, t: np.cos(y)
    result = write(tmp_path, domain, 3, "hw", label=label, u=u, n=n)
    flux, along = result.profile("particle_flux", 0), result.on_surfaces("n", 0)
    x = abs(flux.surface.values)
    assert flux.values == pytest.approx(-np.sin(x) / 2, abs=1e-3)
    assert result.profile("zonal_flow", 0).values == pytest.approx(np.cos(x), abs=2e-3)
    assert along[3].values == pytest.approx(np.cos(1 + along.angle.values), abs=1e-3)
    assert float(result.zonal_share(0)) == pytest.approx(1 / 3, rel=1e-3)


def test_a_released_folder_has_profiles():
    result = Result(STORED / "format-1")
    flow = result.profile("zonal_flow")
    assert flow.values == pytest.approx(result.zonal_flow().sel(x=flow.surface).values)


def test_a_released_folder_of_a_round_domain_has_its_circles():
    result = Result(STORED / "format-2")
    radii = result.profile("u", "last")
    assert radii.length.values == pytest.approx(2 * np.pi * radii.surface.values, rel=0.01)


def test_a_domain_with_no_surfaces_says_so(tmp_path):
    result = write(tmp_path, Domain(size=1, cells=4, walls="xy"), u=lambda x, y, t: x)
    for measure in (result.zonal_share, lambda: result.profile("u")):
        with pytest.raises(InputError, match="give the case `surfaces`"):
            measure()


def test_a_slice_of_times_includes_both_ends(tmp_path):
    result = write(tmp_path, Domain(size=1, cells=4), times=(0, 1, 2, 3), u=lambda x, y, t: t)
    assert result.field("n", slice(0.5, 2))[:, 0, 0].values.tolist() == [1, 2]
    assert result.profile("u", slice(2, "last"))[:, 0].values.tolist() == [2, 3]
    assert result.spectrum(slice(None, 0)).time.values.tolist() == [0]
    with pytest.raises(InputError, match="no frame from t = 4 to 5"):
        result.field("u", slice(4, 5))


def test_navier_stokes_has_no_density(tmp_path):
    u, w = lambda x, y, t: np.sin(x) + np.sin(2 * y), lambda x, y, t: np.sin(x) + 4 * np.sin(2 * y)
    domain = Domain(size=2 * np.pi, cells=16)
    result = write(tmp_path, domain, 3, "ns", u=u, w=lambda *at: w(*at) + 3)
    assert not result.field("n").any()
    assert result.field("vorticity", 0).values == pytest.approx(
        -w(*np.meshgrid(*domain.axes(3)), 0)
    )
    assert result.spectrum(0)[:3].values == pytest.approx(
        np.pi**2 * np.array([0, 1, 4]), 1e-3, 1e-9
    )
    assert float(result.zonal_share(0)) == pytest.approx(1 / 5, rel=1e-3)
    assert result.caption("w") == "w = −Δu"


def test_a_profile_is_drawn_beside_its_mean_over_time(tmp_path):
    u = lambda x, y, t: t * (x**2 + y**2)
    result = write(tmp_path, disc(), 2, times=(0, 1, 3, 4), label=np.hypot, u=u)
    figure = result.plot(profile="zonal_flow", time=(0, 3), save=tmp_path / "flow.png")
    mean, radius = figure.axes[1].lines[-1].get_data()
    assert mean == pytest.approx(3 * radius, rel=1e-3)
    with pytest.raises(InputError, match="Did you mean particle_flux"):
        result.plot(profile="particle_flu", save=tmp_path / "flow.png")
