"""Scans: what runs, what does not run twice, what is refused, and what comes back."""

import os
import signal
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray
from support import ENVIRONMENT, assert_same_run, command, python, python_command, shipped

from hm_fenicsx import Disc, InputError, Result, Scan, run, scan, time_average

# With no gradient, each implicit Euler step divides a single wave by 1 + drag × dt.
WAVE = shipped("vortices", 4, u0=lambda x, y: np.sin(x), p=0, dt=0.1, t_end=0.3)
FILE = """
import numpy as np
from hm_fenicsx import Case, Domain
case = Case(domain=Domain(size=2 * np.pi, cells=4), u0=lambda x, y: np.sin(x), dt=0.1, t_end=0.3)
"""


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def decay(result):
    return float(result.diagnostics.max_u[-1] / result.diagnostics.max_u[0])


def written(folder="out"):
    return {path: path.stat().st_mtime_ns for path in Path(folder).glob("*/summary.json")}


def test_every_combination_runs_once_and_more_values_extend_the_scan(capfd, caplog):
    found = scan(WAVE, "out", drag=[2, 0.1 + 0.2], cells=[4, (6, 4)])
    assert "4 finished" in capfd.readouterr().out
    ratio = found.collect(decay)
    assert (ratio.dims, ratio.cells.values.tolist()) == (("drag", "cells"), [4, "6x4"])
    np.testing.assert_allclose(ratio.T, [[1.03**-3, 1.2**-3]] * 2)
    alone = run(replace(WAVE, drag=2), "alone", quiet=True)
    assert_same_run(Result("out/cells=4,drag=2"), alone)

    before = written()
    scan(WAVE, "out", cells="4x4", drag=np.array([0.3, 1, 2, 2]), quiet=True)
    assert capfd.readouterr() == ("", "") and not caplog.text
    assert before.items() < written().items() and len(written()) == 5
    ratio = Scan("out").collect(decay)
    np.testing.assert_allclose(ratio.sel(drag=1), [1.1**-3, np.nan])
    assert ratio.drag.values == pytest.approx([0.3, 1, 2])
    assert "cells=6x4,drag=1 (waiting)" in caplog.text
    assert "drag = 0.3, 1, 2; cells = 4, 6x4: 5 finished, 1 waiting" in repr(found)


def test_arrays_and_datasets_are_stacked_and_read_without_fenicsx(caplog):
    found = scan(replace(WAVE, drag=1), "out", dt=[0.1, 0.15], quiet=True)
    rows = found.collect(lambda result: result.diagnostics[["max_u", "step"]])
    assert rows.step.dims == ("dt", "time")
    np.testing.assert_equal(rows.step.values, [[0, 1, np.nan, 2, 3], [0, np.nan, 1, np.nan, 2]])
    last = found.collect(lambda result: result.field("u", "last"))
    xarray.testing.assert_equal(
        last.sel(dt=0.15, drop=True), Result("out/dt=0.15").field("u", "last")
    )
    found.collect(lambda result: time_average(result.diagnostics.energy))
    assert "dt=0.15: energy is too short" in caplog.text
    with pytest.raises(InputError, match="not None"):
        found.collect(lambda result: None)
    with pytest.raises(InputError, match="named dt, which is a keyword"):
        found.collect(lambda result: result.diagnostics)
    with pytest.raises(InputError, match="not the folder of a scan"):
        Scan("out/dt=0.1")
    script = (
        "import sys; sys.modules.update(dolfinx=None, mpi4py=None, petsc4py=None, ufl=None)\n"
        "from hm_fenicsx import Scan, time_average\n"
        "print(Scan('out').collect(lambda r: time_average(r.diagnostics.step)).value.values)"
    )
    assert python("-c", script).stdout == "[1.5 1. ]\n"


def test_a_failed_run_stops_no_other_and_is_tried_again(caplog):
    broken = {"step", "start"}

    def make(kind):
        forcing = lambda x, y, t: 0 * x + (np.nan if t > 0.15 and kind in broken else 0)
        u0 = lambda x, y: np.sin(x) / (not (kind == "start" and broken))
        return replace(WAVE, drag=1, forcing=forcing, u0=u0)

    found = scan(make, "out", kind=["step", "start", "sound"], quiet=True)
    assert caplog.text.count("kind=step failed") == caplog.text.count("kind=start failed") == 1
    np.testing.assert_allclose(found.collect(decay), [np.nan, np.nan, 1.1**-3])
    assert "kind=step (failed), kind=start (failed)" in caplog.text
    assert "kind=step: " in found._repr_html_()
    broken.clear()
    found = scan(make, "out", kind=["step", "start", "sound"], quiet=True)
    np.testing.assert_allclose(found.collect(decay), 1.1**-3)
    assert not list(Path("out").glob("*/error.txt"))


def test_an_edited_case_is_refused_as_in_a_restart(caplog):
    scan(WAVE, "out", drag=[1, 2], quiet=True)
    before, listing = written(), Path("out/scan.json").read_text()
    one_edited = lambda drag: replace(WAVE, drag=drag, viscosity=drag - 1)
    for case, values, cause in [
        (replace(WAVE, viscosity=1), {"drag": [1, 2]}, "viscosity was 0.0 and is now 1.0"),
        (replace(WAVE, u0=lambda x, y: np.cos(x)), {"drag": [3]}, "u0 has changed"),
        (one_edited, {"drag": [1, 2, 3]}, "drag=2 with another grid or physics"),
        (one_edited, {"drag": [3]}, "drag=2 with another grid or physics"),
        (replace(WAVE, t_end=0.1), {"drag": [2]}, "already passed t_end"),
        (WAVE, {"viscosity": [1]}, "a scan over drag, not over viscosity"),
    ]:
        with pytest.raises(InputError, match=cause):
            scan(case, "out", **values)
    assert not caplog.text
    scan(replace(WAVE, dt=0.05), "out", drag=[1, 2], quiet=True)
    assert "dt was 0.1 and is now 0.05, but the finished runs stay" in caplog.text
    assert (written(), Path("out/scan.json").read_text()) == (before, listing)
    longer = scan(replace(WAVE, t_end=0.5), "out", drag=[1, 2], quiet=True)
    np.testing.assert_allclose(longer.collect(decay), [1.1**-5, 1.2**-5])


def test_an_edit_that_only_the_longest_run_felt_is_refused_and_checkpoints_may_be_deleted():
    late = lambda size: replace(WAVE, forcing=lambda x, y, t: size * np.sin(x) * (t > 0.15))
    scan(late(1), "out", t_end=[0.1, 0.3, 0.4], quiet=True)
    Path("out/t_end=0.4/checkpoint.npz").unlink()
    with pytest.raises(InputError, match="forcing has changed"):
        scan(late(5), "out", t_end=[0.1, 0.2], quiet=True)
    assert "4 finished" in repr(scan(late(1), "out", t_end=[0.2, 0.4], quiet=True))


def test_runs_that_do_not_compare_are_not_stacked_in_silence(caplog, capfd):
    scan(WAVE, "out", drag=np.arange(0.1, 0.35, 0.1), quiet=True).collect(decay).sel(drag=0.3)
    scan(WAVE, "other", drag=[2**0.5], quiet=True).collect(decay).sel(drag=2**0.5)
    assert not caplog.text
    found = scan(replace(WAVE, t_end=0.5), "out", drag=[0.1], quiet=True)
    assert "t_end was 0.3 and is now 0.5, but the finished runs stay" in caplog.text
    found.collect(decay)
    assert "The runs differ in t_end, which" in caplog.text
    scan(replace(WAVE, t_end=0.5), "out", drag=[0.1, 0.2, 0.3], wall_limit=1e-6)
    assert "Runs: 1 finished, 1 interrupted, 1 waiting" in capfd.readouterr().out


def test_a_job_with_other_physics_that_began_at_the_same_time_is_noticed():
    others = [lambda: run(replace(WAVE, drag=2, viscosity=1), "out/drag=2", quiet=True)]

    def u0(x, y):
        if others:
            others.pop()()
        return np.sin(x)

    with pytest.raises(InputError, match=r"drag=2 with another grid or physics: viscosity was 1"):
        scan(replace(WAVE, u0=u0), "out", drag=[1, 2], quiet=True)


def test_a_generator_that_runs_share_is_warned_of(caplog):
    def noisy(drag):
        rng = np.random.default_rng(0)
        return replace(WAVE, drag=drag, u0=lambda x, y: 1e-3 * rng.normal(size=(x + y).shape))

    starts = scan(noisy, "own", drag=[1, 2], quiet=True).collect(lambda r: r.diagnostics.energy[0])
    assert starts[0] == starts[1] and "random numbers" not in caplog.text
    scan(noisy(0), "shared", drag=[1, 2], quiet=True)
    assert caplog.text.count("u0 draws other random numbers in each run") == 1


@pytest.mark.parametrize(
    ("case", "values", "cause"),
    [
        (WAVE, {"cells": [4, 10**6]}, "Use fewer cells"),
        (WAVE, {"viscocity": [1]}, "Did you mean viscosity"),
        (WAVE, {"drag": [1, -1]}, "drag must be zero or positive"),
        (WAVE, {"drag": []}, "no values"),
        (WAVE, {}, "needs values"),
        (WAVE, {"spacing": [1]}, "spacing does not apply"),
        (WAVE, {"p": [np.sin]}, "give scan a function"),
        (WAVE, {"method": ["chord", "semilinear"], "scheme": ["euler", "imex"]}, "of its own"),
        (lambda size: WAVE, {"sise": [1]}, "Did you mean size"),
        (lambda size: WAVE, {"size": [np.nan]}, "finite"),
        (lambda size: replace(WAVE, drag=1 / size), {"size": [1, 0]}, "size=0: ZeroDivision"),
        (lambda size: None, {"size": [1]}, "not a Case"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(case, values, cause):
    with pytest.raises(InputError, match=cause):
        scan(case, "out", **values)
    assert not os.listdir()


def test_values_stay_text_and_warnings_name_their_run(caplog):
    words = ["../../up", "a/b", "a_b", "A_b", "<b>%s", "é" * 300, ""]
    make = lambda word: replace(WAVE, drag=words.index(word), u0=lambda x, y: x, t_end=0)
    found = scan(make, "deep/out", word=words, quiet=True)
    assert (
        len(written("deep/out")) == len({path.name.lower() for path in found.path.glob("w*")}) == 7
    )
    assert (os.listdir(), os.listdir("deep")) == (["deep"], ["out"])
    drags = found.collect(lambda result: result.summary["settings"]["drag"])
    assert drags.sel(word=words).values.tolist() == list(range(7))
    assert "&lt;b&gt;%s" in found._repr_html_()
    assert "word=a_b: u0 is not periodic" in caplog.text


def test_a_scan_of_meshes():
    case = replace(WAVE, domain=Disc(radius=1, spacing=1), u0=lambda x, y: 1 - x * x - y * y)
    for _ in range(2):
        found = scan(case, "out", spacing=[0.7, 0.4], quiet=True)
    fine, coarse = found.collect(lambda result: result.fields.sizes["node"])
    assert fine > coarse
    with pytest.raises(InputError, match=r"Result\.function"):
        found.collect(lambda result: result.field("u", "last"))


def test_a_wall_limit_or_a_signal_stops_the_scan_and_it_goes_on():
    stops = []

    def forcing(x, y, t):
        if t > 0.15 and stops:
            os.kill(os.getpid(), stops.pop())
        return 0 * x

    case = replace(WAVE, forcing=forcing)
    found = scan(case, "out", drag=[1, 2], wall_limit=1e-6, quiet=True)
    assert "1 interrupted, 1 waiting" in repr(found) and found.collect(decay).isnull().all()
    stops.append(signal.SIGUSR1)
    with pytest.raises(SystemExit, match="75"):
        scan(case, "out", drag=[1, 2], quiet=True)
    assert "1 interrupted, 1 waiting" in repr(found)
    found = scan(case, "out", drag=[1, 2], quiet=True)
    np.testing.assert_allclose(found.collect(decay), [1.1**-3, 1.2**-3])


# The first run waits, at its warning, until all others have ended: fixed shares would stall.
SHARED = """
import logging, pathlib, time
from dataclasses import replace

class Wait(logging.Handler):
    def emit(self, record):
        deadline = time.monotonic() + 60
        while record.getMessage().startswith("dt=0.15: u0"):
            summaries = pathlib.Path("out").glob("*/summary.json")
            if sum('"finished"' in path.read_text() for path in summaries) == 4:
                break
            assert time.monotonic() < deadline
            time.sleep(0.02)

logging.getLogger("hm_fenicsx").addHandler(Wait())
case = replace(case, u0=lambda x, y: x)
"""


@pytest.mark.parametrize(("jobs", "ranks"), [(1, 2), (2, 1)])
def test_ranks_and_jobs_take_runs_as_they_become_free(jobs, ranks):
    Path("shared.py").write_text(FILE + SHARED)
    words = ["-m", "hm_fenicsx", "scan", "shared.py", "dt=0.15,0.3,0.1,0.06,0.04", "--out", "out"]
    options = {"env": ENVIRONMENT, "stdin": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    started = [
        subprocess.Popen(python_command(*words, ranks=ranks), text=True, **options)
        for _ in range(jobs)
    ]
    log = "".join(job.communicate(timeout=600)[1] for job in started)
    assert [job.returncode for job in started] == [0] * jobs, log
    assert log.count("u0 is not periodic") == 5  # Each set-up of a run says it.
    assert "dt=0.15: u0" in log
    assert log.count("A scan on") == jobs
    steps = Scan("out").collect(lambda result: result.diagnostics.step.size - 1)
    assert steps.values.tolist() == [8, 5, 3, 2, 1]


def test_the_command_reports_a_failure_once_and_refuses_bad_words():
    Path("scan.py").write_text(FILE.replace("np.sin(x)", "np.sin(x) + np.cos(2 * x + y)"))
    words = ["scan", "scan.py", "max-iterations=1,", "20", "--drag", "1", "--quiet"]
    done = command(*words, "-ksp_monitr", ranks=2)
    assert (done.returncode, done.stderr.count("max_iterations=1 failed")) == (1, 1), done.stderr
    assert done.stderr.count("never read the option -ksp_monitr") == 1
    drags = Scan("runs/scan-scan").collect(lambda result: result.summary["settings"]["drag"])
    np.testing.assert_equal(drags.values, [np.nan, 1])
    assert command(*words, "--tol", "1", "--t-end", "1", "--wall-limit", "1e-6").returncode == 75
    assert command("scan.py", "--quiet").returncode == 0
    for bad, cause in [("dragg=1", "mean drag"), ("drag", "look like"), ("tol=1 tol=2", "twice")]:
        done = command("scan", "scan.py", *bad.split())
        assert done.returncode == 2 and cause in done.stderr
