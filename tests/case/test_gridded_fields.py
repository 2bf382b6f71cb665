"""Gridded data, as people hold it, gives the field that it was sampled from."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import distance, solve

from hm_fenicsx import Case, Disc, Domain, InputError, run
from hm_fenicsx.fields.placing import as_function

SIDE = 2 * np.pi
DOMAIN = Domain(size=SIDE, cells=(32, 24))
X, Y = DOMAIN.axes(1)
CLOSED = np.meshgrid(np.linspace(0, SIDE, 65), np.linspace(0, SIDE, 49))


def waves(x, y):
    return np.sin(x) * np.cos(y + 1) + 0.5 * np.cos(2 * x + y)


def quadratic(x, y):
    return 30 - (x - 3) ** 2 / 6 + y**2 / 4 + x * y


def labelled(function=waves, x=X, y=Y):
    return xr.DataArray(function(*np.meshgrid(x, y)), coords={"y": y, "x": x}, dims=("y", "x"))


def placed(data, name="u0", domain=DOMAIN):
    case = Case(domain=domain, dt=1, t_end=1, **{"u0": 0, name: data})
    return as_function(name, getattr(case, name), case.domain, case.degree)


DATA = labelled()
WITH_EDGES = labelled(x=np.append(X, SIDE), y=np.append(Y, SIDE))
TABLE = pd.DataFrame(DATA.values[::-1], index=Y[::-1], columns=X)


def through_csv(table):
    return pd.read_csv(io.StringIO(table.to_csv()), index_col=0)


SAME_NODES = {
    "array": DATA.values,
    "lists": DATA.values.tolist(),
    "nothing masked": np.ma.masked_greater(DATA.values, 9),
    "one frame": DATA.values[None],
    "high edges": WITH_EDGES.values,
    "one high edge": WITH_EDGES.values[:-1],
    "labelled high edges": WITH_EDGES,
    "transposed": DATA.T,
    "descending": DATA[::-1],
    "shuffled": DATA.roll(x=5, roll_coords=True),
    "single precision": DATA.assign_coords(x=X.astype("f4"), y=Y.astype("f4")),
    "four decimals": DATA.assign_coords(x=X.round(4)),
    "one time": DATA.expand_dims(time=[3.0]),
    "another period": labelled(x=X - np.pi, y=Y + 2 * SIDE),
    "capitals": DATA.T.rename(x="X", y="Y"),
    "names alone": xr.DataArray(DATA.values.T, dims=("x", "y")),
    "no names": xr.DataArray(DATA.values),
    "indices": DATA.assign_coords(x=np.arange(32), y=np.arange(24)),
    "table": TABLE,
    "table from a file": through_csv(TABLE.iloc[:, ::-1]),
    "table with x down its side": DATA[::-1].T.to_pandas(),
    "table with labelled rows alone": pd.DataFrame(TABLE.values, index=TABLE.index),
    "pivoted table": DATA.to_dataframe("u").reset_index().pivot(index="x", columns="y"),
    "table with default labels": pd.DataFrame(WITH_EDGES.values),
    "table with default labels from a file": through_csv(pd.DataFrame(WITH_EDGES.values)),
    "table with words for labels": pd.DataFrame(DATA.values).add_prefix("column "),
    "meshgrid": xr.DataArray(
        DATA.values.T,
        dims=("i", "j"),
        coords={d: (("i", "j"), a.T) for d, a in zip("xy", np.meshgrid(X, Y), strict=True)},
    ),
}


@pytest.mark.parametrize("name", ["u0", "p"])
@pytest.mark.parametrize("form", SAME_NODES)
def test_data_on_the_nodes_are_kept(form, name):
    function = placed(SAME_NODES[form], name)
    assert distance(function(*np.meshgrid(X, Y)), DATA) < 1e-13
    assert distance(function(*CLOSED), waves(*CLOSED)) < 3e-4


@pytest.mark.parametrize("walls", ["", "x", "xy"])
@pytest.mark.parametrize(
    "axis",
    [
        (np.arange(40) + 0.5) * SIDE / 40,
        np.linspace(0, SIDE, 50),
        np.linspace(-1, 8, 70),
        np.pi * (1 - np.cos(np.linspace(0, np.pi, 60))),
    ],
    ids=["centres", "finer", "wider", "stretched"],
)
def test_data_on_another_grid_are_interpolated(axis, walls):
    function = placed(labelled(x=axis, y=axis), domain=Domain(size=SIDE, cells=8, walls=walls))
    assert distance(function(*CLOSED), waves(*CLOSED)) < 1e-3
    x, y = np.random.default_rng(0).uniform(0, SIDE, (2, 50))
    assert distance(function(x, y), waves(x, y)) < 1e-3


def test_a_profile_holds_all_along_the_other_direction():
    profile = xr.DataArray(12 * Y, coords={"y": Y})
    assert distance(placed(profile, "p")(*CLOSED), 12 * CLOSED[1]) < 1e-14


@pytest.mark.parametrize("shift", [0, -np.pi, 3 * SIDE])
@pytest.mark.parametrize(
    ("p", "error"),
    [
        (lambda x, y: 12 * x + 0 * y, 1e-11),
        (quadratic, 1e-10),
        (lambda x, y: 12 * x + quadratic(x, y) + waves(x, y), 3e-4),
    ],
)
def test_p_is_continued_across_the_last_cell(p, error, shift):
    assert np.abs(placed(labelled(p, x=X + shift), "p")(*CLOSED) - p(*CLOSED)).max() < error


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("slope", [0, 12])
def test_rough_topography_gets_no_jump(slope, seed):
    rough = np.random.default_rng(seed).normal(size=(24, 32))
    p = placed(rough + slope * X, "p")(*CLOSED)
    assert np.abs(p[-1] - p[0]).max() < 1e-9
    rise = p[:, -1] - p[:, 0]
    assert np.ptp(rise) < 1e-9  # So the gradient carries no energy through the edges.
    assert rise[0] == pytest.approx(slope * SIDE, rel=0.02, abs=1e-9)


def test_data_on_a_shape():
    disc = Disc(radius=2, spacing=0.5, centre=3)
    assert placed(DATA.T, domain=disc)(3.1, 4.9) == pytest.approx(waves(3.1, 4.9), abs=1e-3)
    assert placed(TABLE, domain=disc)(3.1, 4.9) == pytest.approx(waves(3.1, 4.9), abs=1e-3)
    column = pd.DataFrame({"u": [1.0, 2, 4]}, index=[1, 3, 5])
    assert placed(column, domain=disc).tolist() == [1, 2, 4]
    nodal = xr.DataArray([[1.0, 2, 4]], dims=("time", "node"), coords={"x": ("node", [3, 2, 1])})
    assert placed(nodal, domain=disc).tolist() == [1, 2, 4]
    with pytest.raises(InputError, match="nothing tells where it lies on a disc"):
        placed(DATA.values, domain=disc)
    with pytest.raises(InputError, match="does not cover the domain's -2 to 2"):
        placed(DATA, domain=Disc(radius=2, spacing=0.5))


def test_walls_need_their_nodes():
    channel = Domain(size=SIDE, cells=(32, 24), walls="x")
    function = placed(WITH_EDGES.values[:-1], domain=channel)
    assert (function(*np.meshgrid(*channel.axes(1))) == WITH_EDGES.values[:-1]).all()
    with pytest.raises(InputError, match=r"nodes have shape \(24, 33\)"):
        placed(DATA.values, domain=channel)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (DATA.values.T, "transpose it"),
        (DATA.values[0], r"shape \(32,\)"),
        (DATA[:, :-1], "x labels of u0 run from 0 to 5.89.* not cover"),
        (TABLE.iloc[:12], "y labels of u0 run from 3.14.* not cover"),
        (DATA.assign_coords(y=Y // 1), "same y label twice"),
        (DATA.assign_coords(x=X.astype(str)), "must be finite numbers"),
        (DATA.expand_dims(time=[0, 1]), r"2 values along time.*isel\(time=-1\)"),
        (DATA.to_dataset(name="phi"), "Choose one of its entries: phi"),
        (DATA.where(DATA.x < 6), r"u0\[0, 31\] = nan.*fillna"),
        (np.ma.masked_greater(DATA.values, 1), "masked"),
        (list(np.ma.masked_greater(DATA.values, 1)), "masked"),
        (np.ma.masked, "masked"),
        (DATA.where(DATA < 1, -999).assign_attrs(_FillValue=-999), "its _FillValue, -999"),
        (DATA.where(DATA < 1, 1e20).assign_attrs(missing_value=1e20), "its missing_value"),
        ([[1, 2], [3]], "rows differ"),
        ([], "must be a function"),
    ],
)
def test_data_with_no_one_meaning_are_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        placed(data)


def test_a_case_keeps_its_own_copy():
    data = DATA.copy()
    case = Case(domain=DOMAIN, u0=data, p=data.values, dt=1, t_end=1)
    data[:] = 0
    assert case.u0.equals(DATA) and (case.p == DATA.values).all()


def test_saved_fields_give_the_run_of_their_functions(tmp_path):
    common = {"domain": DOMAIN, "dt": 0.1, "t_end": 0.2, "tol": 1e-12}
    case = Case(u0=waves, p=quadratic, forcing=lambda x, y, t: waves(x, y), **common)
    saved = run(case, tmp_path, quiet=True).fields
    again = Case(u0=saved.u[0], p=saved.p, forcing=DATA.T, **common)
    assert distance(solve(again)[0], saved.u[-1]) < 1e-10


def test_values_on_a_mesh_are_placed_by_their_labels(tmp_path, caplog):
    case = Case(domain=Disc(radius=2, spacing=0.7), w0=waves, dt=1, t_end=0)
    saved = run(case, tmp_path, quiet=True).field("w", time=0)
    shuffled = saved.sortby("x")
    rounded = shuffled.assign_coords(x=shuffled.x.round(3)).rename(node="point", y="Y")
    for data in (shuffled, rounded):
        assert distance(solve(replace(case, w0=data))[1], waves(saved.x, saved.y)) < 1e-12
    assert "labels" not in caplog.text
    solve(replace(case, w0=saved.assign_coords(x=saved.x + 9)))
    assert "labels of w0 are not this mesh's nodes" in caplog.text
