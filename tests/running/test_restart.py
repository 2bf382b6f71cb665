"""A restarted run is the unbroken run."""

import json
import shutil

import numpy as np
import pytest
from support import TESTS, assert_same_run, command, distance, shipped

from hm_fenicsx import Domain, InputError, Result, RunError, run

TIGHT = {"tol": 1e-12, "save_every": 0.1}


@pytest.mark.parametrize(
    "changes",
    [
        {"method": "modified"},
        {"scheme": "gauss4", "degree": 2},
        {"scheme": "midpoint", "cfl": 0.2, "dt": 1, "hyperviscosity": 1e-3, "forcing": 0.1},
    ],
)
def test_extension(changes, tmp_path):
    whole = run(shipped("vortices", 8, t_end=0.5, **TIGHT, **changes), tmp_path / "whole")
    for t_end in (0, 0.2, 0.2, 0.5):
        case = shipped("vortices", 8, t_end=t_end, **TIGHT, **changes)
        parts = run(case, tmp_path / "parts", restart=True)
    assert_same_run(parts, whole)


def test_a_shortened_last_step_is_taken_again_whole_and_its_frame_stays(tmp_path):
    whole = run(shipped("vortices", 8, t_end=0.3, **TIGHT), tmp_path / "whole")
    for t_end in (0.11, 0.11, 0.3):
        parts = run(shipped("vortices", 8, t_end=t_end, **TIGHT), tmp_path / "parts", restart=True)
    assert parts.fields.time.values == pytest.approx([0, 0.1, 0.11, 0.2, 0.3])
    assert distance(parts.fields.w[-1], whole.fields.w[-1]) < 1e-10
    assert parts.diagnostics.time.equals(whole.diagnostics.time)


def test_a_shortened_step_taken_again_with_new_settings_gives_new_frames(tmp_path):
    run(shipped("vortices", 8, dt=0.1, t_end=0.19), tmp_path)
    result = run(shipped("vortices", 8, dt=0.02, t_end=0.2), tmp_path, restart=True)
    assert result.fields.time.values == pytest.approx([0, 0.1, 0.12, 0.14, 0.16, 0.18, 0.2])
    assert np.array_equal(np.abs(result.fields.u).max(("x", "y")), result.diagnostics.max_u)


def test_frames_without_their_other_files_are_not_replaced(tmp_path):
    run(shipped("vortices", 8, t_end=0.1), tmp_path)
    for name in ("summary.json", "diagnostics.csv"):
        (tmp_path / name).unlink()
    with pytest.raises(InputError, match=r"diagnostics\.csv is missing"):
        run(shipped("vortices", 8, t_end=1), tmp_path, restart=True)


def test_only_the_forcing_of_the_past_must_stay(tmp_path):
    def pulse(height, begins):
        return lambda x, y, t: height * np.sin(x) * (begins < t < begins + 0.02)

    def go(forcing):
        return run(shipped("vortices", 8, t_end=0.1, forcing=forcing), tmp_path, restart=True)

    go(pulse(1, 0.05))
    with pytest.raises(InputError, match="forcing has changed"):
        go(pulse(2, 0.05))
    go(lambda x, y, t: pulse(1, 0.05)(x, y, t) + pulse(1, 0.5)(x, y, t))


def test_wall_limit_and_changing_ranks(tmp_path):
    words = ["vortices", "--cells", 8, "--t-end", 0.3, "--tol", 1e-12, "--out", tmp_path / "parts"]
    for steps, ranks in enumerate((2, 3), start=1):
        done = command(*words, "--restart", "--wall-limit", "0.001s", ranks=ranks)
        assert done.returncode == 75 and "--restart" in done.stdout
        summary = Result(tmp_path / "parts").summary
        assert (summary["status"], summary["steps"]) == ("interrupted", steps)
    assert command(*words, "--restart").returncode == 0
    whole = run(shipped("vortices", 8, t_end=0.3, tol=1e-12), tmp_path / "whole")
    assert_same_run(Result(tmp_path / "parts"), whole)


def test_a_failed_run_goes_on_with_a_smaller_step(tmp_path):
    with pytest.raises(RunError):
        run(shipped("vortices", 8, dt=1, t_end=1, max_iterations=3), tmp_path)
    result = run(shipped("vortices", 8, t_end=1, max_iterations=3), tmp_path, restart=True)
    assert (result.summary["status"], result.summary["steps"]) == ("finished", 40)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"cells": 9}, r"cells was \[8, 8\] and is now \[9, 9\]"),
        ({"domain": Domain(size=6, cells=8), "cells": None}, "size was"),
        ({"degree": 2}, "degree was"),
        ({"drag": 0.1}, "drag was"),
        ({"hyperviscosity": 0.1}, "hyperviscosity was"),
        ({"p": lambda x, y: 1.00001 * x}, "p has changed"),
        ({"u0": lambda x, y: np.sin(x)}, "u0 has changed"),
        ({"forcing": lambda x, y, t: t * np.sin(y)}, "forcing has changed"),
        ({"t_end": 0.05}, "already reached t = 0.1"),
    ],
)
def test_refusals_name_the_change_and_touch_nothing(changes, cause, tmp_path):
    run(shipped("vortices", 8, t_end=0.1), tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match=cause):
        run(shipped("vortices", **{"cells": 8, "t_end": 1} | changes), tmp_path, restart=True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("name", ["checkpoint.npz", "fields.nc", "diagnostics.csv"])
def test_a_damaged_folder_is_refused(name, tmp_path):
    run(shipped("vortices", 8, t_end=0.1), tmp_path)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-40])
    with pytest.raises(InputError, match=name):
        run(shipped("vortices", 8, t_end=1), tmp_path, restart=True)


def test_a_later_format_is_refused(tmp_path):
    summary = run(shipped("vortices", 4, t_end=0), tmp_path).summary
    (tmp_path / "summary.json").write_text(json.dumps(summary | {"format_version": 99}))
    with pytest.raises(InputError, match="Upgrade"):
        Result(tmp_path)


def test_a_folder_of_format_1_opens_and_restarts(tmp_path):
    """tests/stored/format-1 must never be written again: it stands for users' old runs."""
    folder = shutil.copytree(TESTS / "stored/format-1", tmp_path / "old")
    old = Result(folder)
    frames = old.fields.load()
    assert frames.time.values.tolist() == [0, 2.5, 5] and old.diagnostics.sizes["time"] == 51
    assert distance(old.spectrum().sum("k"), old.diagnostics.energy[::25]) < 1e-12
    case = shipped("vortices", 16, dt=0.1, save_every=2.5, linear_solver="direct")
    resumed = run(case, folder, restart=True)
    assert resumed.fields.isel(time=slice(3)).equals(frames)
    with np.load(TESTS / "reference/vortices.npz") as reference:
        assert distance(resumed.fields.w[-1], reference["newton_w"]) < 1e-9
        assert np.array_equal(resumed.diagnostics.iterations[1:], reference["newton_iterations"])
