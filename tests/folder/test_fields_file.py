"""fields.nc as other programs read it, at any size, and while it changes under a reader."""

import json
import pickle
import shutil
from dataclasses import replace

import numpy as np
import pytest
import xarray
from support import TESTS
from written import ring, write

from hm_fenicsx import Domain, InputError, Result
from hm_fenicsx.folder import frames
from hm_fenicsx.folder.layout import Layout, most_nodes, read_triangulation
from hm_fenicsx.folder.netcdf import read_header

BOX = Domain(size=(3, 2), cells=(6, 5), origin=(-1, 4))


def wave(x, y, t):
    return np.sin(x + 2 * y - t)


@pytest.mark.parametrize("walls", ["", "x", "y", "xy", "ring"])
def test_scipy_reads_what_result_reads(walls, tmp_path):
    domain = ring(2) if walls == "ring" else Domain(size=(3, 2), cells=(6, 5), walls=walls)
    dye = lambda x, y, t: x * t
    ours = write(tmp_path, domain, 2, "hw", (0, 0.5, 1), u=wave, n=wave, dye=dye).fields
    with xarray.open_dataset(tmp_path / "fields.nc", engine="scipy") as theirs:
        xarray.testing.assert_identical(ours, theirs)
    assert np.allclose(ours.dye, dye(ours.x, ours.y, ours.time).broadcast_like(ours.dye))
    if walls != "ring":
        assert (ours.x[-1] == 3, ours.y[-1] == 2) == ("x" in walls, "y" in walls)


def test_any_index_reads_the_right_values(tmp_path):
    for domain in (BOX, ring(1)):
        u = write(tmp_path, domain, times=(0, 1, 2, 3), u=wave).fields.u
        whole, chance = u.copy().load(), np.random.default_rng(0)
        keys = [0, -1, slice(None), slice(1, 4, 2), slice(None, None, -1), [3, 0, 3], slice(0), [2]]
        for _ in range(100):
            key = {name: keys[chance.integers(len(keys))] for name in u.dims}
            xarray.testing.assert_identical(u.isel(key).load(), whole.isel(key))


def test_a_new_file_only_adds_to_format_1(tmp_path):
    with xarray.open_dataset(TESTS / "stored/format-1/fields.nc") as old:
        layout = Layout(Domain(size=2 * np.pi, cells=16), 1, "hm")
        frames.create(tmp_path / "new.nc", layout, old.p, {"u": old.u[0], "w": old.w[0]})
        with xarray.open_dataset(tmp_path / "new.nc") as new:
            stencils = [each.attrs.pop("energy_stencil") for each in (old, new)]
            added = {"format_version": 3, "equation": "hm"}
            xarray.testing.assert_identical(new, old.isel(time=[0]).assign_attrs(added))
    assert np.allclose(*stencils, rtol=0, atol=1e-14)


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_a_mesh_is_stored_exactly_and_xugrid_reads_it(degree, tmp_path):
    import xugrid

    mesh = ring(degree)
    mesh = mesh.divided({'côté "1", bas': mesh.walls["wall"][::3, :2]})
    result = write(tmp_path, mesh, degree, times=(0, 1), u=wave)
    for name, stored in vars(read_triangulation(result.fields)).items():
        np.testing.assert_equal(stored, getattr(mesh, name))
    assert np.array_equal(result.triangles, mesh.linear_triangles())
    grid = xugrid.open_dataset(tmp_path / "fields.nc")["u"].ugrid.grid
    assert grid.area.sum() == pytest.approx(0.75 * 3 * np.pi, rel=0.01)


def test_paraviews_reader_opens_a_mesh(tmp_path):
    import pyvista
    from vtkmodules.vtkIONetCDF import vtkNetCDFUGRIDReader

    write(tmp_path, mesh := ring(2), 2, times=(0, 1), u=wave)
    reader = vtkNetCDFUGRIDReader()
    reader.SetFileName(str(tmp_path / "fields.nc"))
    reader.UpdateInformation()
    reader.UpdateTimeStep(1)
    shown = pyvista.wrap(reader.GetOutput())
    assert shown.n_cells == 4 * len(mesh.cells)
    assert np.allclose(shown.point_data["u"], wave(*shown.points[:, :2].T, 1))


def test_the_largest_grid_opens_lazily(tmp_path):
    """A sparse file of 13 GB, with a frame of 8.6 GB."""
    side = int(most_nodes(BOX) ** 0.5)
    domain, path = Domain(size=1, cells=side), tmp_path / "fields.nc"
    result = write(tmp_path, BOX, u=wave)
    path.write_bytes(Layout(domain, 1, "hm").header("uw").encode())
    w = read_header(path).variables["w"]
    with path.open("r+b") as file:
        file.seek(w.begin + 8 * (side**2 - 1))
        file.write(np.array(7, ">f8").tobytes())
    assert result.fields.w[0, -1, -2:].values.tolist() == [0, 7]
    assert result.field("w")[0, ::4000, ::4000].shape == (6, 6)


def rewrite_after_the_first_frame(folder, times, value):
    path = folder / "fields.nc"
    header = read_header(path)
    writer = frames.FrameWriter(path, 1, header.variables["time"].begin + header.record_bytes)
    for time in times:
        writer.append(time, dict.fromkeys("uw", np.full(header.variables["u"].shape, value)))
    writer.close()


@pytest.mark.parametrize("times", [(), (1, 2), (0.5, 1, 1.5)])
def test_held_fields_never_give_what_a_restart_wrote(times, tmp_path):
    held = write(tmp_path, BOX, times=(0, 1, 2), u=wave).fields
    first = held.w[0].values
    rewrite_after_the_first_frame(tmp_path, times, 9.0)
    assert np.array_equal(held.w[0], first)
    with pytest.raises(InputError, match="no longer holds the frame at t = 2"):
        held.w[2].load()


def test_held_fields_outlast_an_overwrite_or_say_so(tmp_path):
    result = write(tmp_path, BOX, times=(0, 1), u=wave)
    held, expected = result.fields, result.fields.load()
    with result.fields as closed, result.fields as reopened:
        pass
    assert reopened.equals(expected) and pickle.loads(pickle.dumps(held)).equals(expected)
    write(tmp_path, BOX, times=(0, 1), u=wave, p=lambda x, y: y)
    assert held.equals(expected)
    with pytest.raises(InputError, match="replaced"):
        closed.p.load()


@pytest.mark.parametrize("keep", [0, 3, 40, 300, -8])
def test_a_cut_file_is_bad_input(keep, tmp_path):
    result, path = write(tmp_path, BOX, times=(0, 1), u=wave), tmp_path / "fields.nc"
    path.write_bytes(path.read_bytes()[:keep])
    with pytest.raises(InputError, match=r"Cannot read .*fields\.nc"):
        result.spectrum()


@pytest.mark.parametrize("unlimited", [[], ["time"]])
def test_a_file_that_xarray_saved_again_still_opens(unlimited, tmp_path):
    result = write(tmp_path, BOX, times=(0, 1, 2), u=wave)
    thinned = result.fields.isel(time=[0, 2]).astype("float32").load()
    thinned.to_netcdf(tmp_path / "fields.nc", engine="scipy", unlimited_dims=unlimited)
    assert result.fields.equals(thinned)


def test_old_times_are_found_by_their_decimals(tmp_path):
    old = Result(shutil.copytree(TESTS / "stored/format-1", tmp_path / "old"))
    assert "\n3,0.30000000000000004," in (old.path / "diagnostics.csv").read_text()
    assert old.diagnostics.sel(time=0.3).step == 3
    times = (0, 3 * 0.1, np.pi / 10, 6 * 0.1)  # The last is t_end, which is as it was given.
    result = write(tmp_path, BOX, times=times, u=wave)
    assert result.fields.time.values.tolist() == [0, 0.3, *times[2:]]
    assert json.loads((tmp_path / "summary.json").read_text())["time"] in result.fields.time


@pytest.mark.parametrize("domain", [BOX, ring(1)])
def test_surfaces_are_saved_like_p_unless_a_tracer_has_their_name(domain, tmp_path):
    result = write(tmp_path, domain, u=wave)
    p = result.fields.p.load()
    layout = Layout(domain, 1, "hm", surfaces=2 * p.values)
    frames.create(tmp_path / "fields.nc", layout, p, {"u": p, "w": p})
    assert result.fields.surfaces.equals(2 * p)
    frames.create(tmp_path / "fields.nc", layout, p, {"u": p, "w": p, "surfaces": 3 * p})
    assert np.array_equal(result.fields.surfaces, [3 * p])


def test_a_mesh_with_no_walls_is_stored_with_its_masters(tmp_path):
    mesh = ring(2)
    tied = replace(mesh, walls={}, masters=mesh.masters // 2)
    stored = read_triangulation(write(tmp_path, tied, 2, u=wave).fields)
    np.testing.assert_equal(vars(stored), vars(tied))
