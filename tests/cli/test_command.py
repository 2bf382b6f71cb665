"""What the command prints and writes."""

import csv
import json
import os
import pty
import subprocess

import numpy as np
import pytest
import xarray
from support import ENVIRONMENT, command, python_command, shipped, solve

from hm_fenicsx import InputError, Result, __version__, run

SMALL = ["--cells", "8x6", "--t-end", "1"]


def test_the_run_folder(tmp_path):
    done = command("test5", *SMALL, "--save-every", 0.4, "--degree", 2, cwd=tmp_path)
    assert done.returncode == 0 and "Output: runs/test5\n" in done.stdout
    folder = tmp_path / "runs/test5"
    u, w, rows = solve(shipped("test5", (8, 6), t_end=1, degree=2))

    assert (folder / "fields.nc").read_bytes()[:4] == b"CDF\x02"
    with xarray.open_dataset(folder / "fields.nc") as fields:
        assert fields.u.dims == ("time", "y", "x") and fields.u.dtype == np.float64
        assert fields.time.values == pytest.approx([0, 0.4, 0.8, 1])
        assert fields.x.values == pytest.approx(np.arange(16) * 20 / 16)
        assert fields.y.values == pytest.approx(np.arange(12) * 20 / 12)
        assert np.array_equal(fields.u[-1], u) and np.array_equal(fields.w[-1], w)
    with (folder / "diagnostics.csv").open() as file:
        table = list(csv.DictReader(file))
    for name in ("step", "time", "iterations", "change", "max_u", "energy", "enstrophy"):
        assert [float(row[name]) for row in table] == rows[name].tolist()
    summary = json.loads((folder / "summary.json").read_text())
    expected = {"format_version": 3, "status": "finished", "steps": 10, "time": 1, "ranks": 1}
    assert expected.items() <= summary.items()
    assert summary["settings"]["cells"] == [8, 6] and summary["step_seconds"] > 0
    assert summary["versions"]["hm_fenicsx"] == __version__


def test_about_a_hundred_frames_by_default(tmp_path):
    assert run(shipped("test5", 4, t_end=70.05), tmp_path).fields.sizes["time"] == 102


def test_a_cold_quiet_run_prints_nothing_and_needs_no_home(tmp_path):
    nowhere = {"HOME": "/proc/no-home", "XDG_CACHE_HOME": "", "TMPDIR": str(tmp_path)}
    nowhere["XDG_CONFIG_HOME"] = "/dev/null/unreadable"
    done = command("test5", *SMALL, "--quiet", cwd=tmp_path, env=nowhere)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert list(tmp_path.glob("hm_fenicsx-*/*.so"))


@pytest.mark.parametrize("ranks", [1, 2])
def test_one_bar_on_a_terminal(ranks, tmp_path):
    screen, terminal = pty.openpty()
    words = python_command("-m", "hm_fenicsx", "test5", *SMALL, ranks=ranks)
    with os.fdopen(screen, "rb", buffering=0) as reader:
        subprocess.run(words, cwd=tmp_path, env=ENVIRONMENT, stderr=terminal, check=True)
        shown = reader.read(65536).decode()
    os.close(terminal)
    assert shown.count("8x6 cells") == 1 and "100%|" in shown and " left" in shown


@pytest.mark.parametrize(
    ("words", "advised"), [([], True), (["--scheme", "midpoint"], False), (["--drag", 1], False)]
)
def test_the_summary_names_eulers_damping(words, advised, tmp_path):
    done = command("test2", "--cells", 16, *words, cwd=tmp_path)
    assert ("--scheme midpoint keeps it" in done.stdout) == advised
    assert ("Energy kept: 7." in done.stdout) == advised
    assert "\r" not in done.stderr


def test_the_cap_ends_a_run_with_status_0(tmp_path):
    done = command("test2", "--cells", 16, "--method", "semilinear", "--t-end", 20, cwd=tmp_path)
    result = Result(tmp_path / "runs/test2")
    assert done.returncode == 0 and result.summary["status"] == "capped"
    assert np.abs(result.fields.u[-1]).max() >= 0.3


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_failed_step_leaves_the_earlier_output(ranks, tmp_path):
    (tmp_path / "case.py").write_text(
        "from dataclasses import replace\nimport numpy as np\nfrom hm_fenicsx import load_case\n"
        "case = replace(load_case('test5'), forcing=lambda x, y, t: np.sqrt(8.5 - t * y) * 0)\n"
    )
    done = command("case.py", *SMALL, "--out", "out", ranks=ranks, cwd=tmp_path)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert done.stderr.count("Error: Step 6 (t = 0.5 to 0.6) failed: forcing is not finite") == 1
    result = Result(tmp_path / "out")
    assert (result.summary["status"], result.summary["steps"]) == ("failed", 5)
    assert result.fields.sizes["time"] == result.diagnostics.sizes["time"] == 6


def test_petsc_options_win(tmp_path):
    words = ["vortices", "--cells", 8, "--t-end", 0.025]
    done = command(*words, "-ksp_type", "bcgs", "-ksp_view", "-ksp_monitr", cwd=tmp_path)
    assert "type: bcgs" in done.stdout and "never read the option -ksp_monitr" in done.stderr
    assert done.stderr.count("never read") == 1
    starved = {"PETSC_OPTIONS": "-ksp_max_it 1 -snes_monitor"}
    done = command(*words, "--linear-solver", "iterative", cwd=tmp_path, env=starved)
    assert done.returncode == 1 and "linear solver did not converge" in done.stderr
    assert "SNES Function norm" in done.stdout
    done = command(*words, "-snes_rtol", 0.5, "-snes_converged_reason", cwd=tmp_path)
    assert "CONVERGED_FNORM_ABS iterations 1" in done.stdout
    done = command(*words, "-pc_type", "ilu", "-ksp_view", "-log_view", cwd=tmp_path)
    assert done.returncode == 0 and "type: ilu" in done.stdout and "SNESSolve" in done.stdout


def test_a_run_is_replaced_only_with_overwrite(tmp_path):
    run(shipped("test5", 4, t_end=0.3), tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match="overwrite=True"):
        run(shipped("test5", 4, t_end=0.1), tmp_path)
    with pytest.raises(InputError, match="not finite"):
        run(shipped("test5", 4, u0=lambda x, y: 1 / x), tmp_path, overwrite=True)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before
    assert run(shipped("test5", 4, t_end=0.1), tmp_path, overwrite=True).fields.sizes["time"] == 2
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_repeats_are_numbered_and_restart_takes_the_newest(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = [run(shipped("test5", 4, t_end=0.1)).path.name for _ in range(3)]
    assert names == ["case", "case-002", "case-003"]
    run(shipped("test5", 4, t_end=0.1), "runs/case-128")
    resumed = run(shipped("test5", 4, t_end=0.2), restart=True)
    assert (resumed.path.name, resumed.summary["steps"]) == ("case-003", 2)


def test_anothers_summary_is_not_overwritten(tmp_path):
    (tmp_path / "summary.json").write_text('{"mine": 1}')
    with pytest.raises(InputError, match="did not write"):
        run(shipped("test5", 4, t_end=0.1), tmp_path, overwrite=True)


def test_a_full_log_does_not_end_the_run(tmp_path):
    words = python_command("-m", "hm_fenicsx", "-ksp_monitor_cancel", "test5", *SMALL)
    with open("/dev/full", "w") as full:
        subprocess.run(words, cwd=tmp_path, env=ENVIRONMENT, stdout=full, stderr=full, check=True)
    assert Result(tmp_path / "runs/test5").summary["status"] == "finished"
