"""Signals, kills, full disks and rival runs. HM_KILLS sets the kills for each rank count."""

import json
import os
import random
import resource
import signal
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest
import xarray
from support import ENVIRONMENT, assert_same_run, command, python, python_command, shipped

from hm_fenicsx import Result, run

ENDLESS = ["test5", "--cells", 8, "--t-end", 1e6]


@contextmanager
def started(*words, ranks=1, env=None):
    with subprocess.Popen(
        python_command("-m", "hm_fenicsx", *words, ranks=ranks),
        env=ENVIRONMENT | (env or {}),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
    ) as process:
        try:
            yield process
        finally:
            kill(process)


def children(pid):
    with suppress(OSError):
        lists = Path(f"/proc/{pid}/task").glob("*/children")  # One for each thread.
        return [int(word) for file in lists for word in file.read_text().split()]
    return []


def last_rank(launcher):
    """MPICH puts a proxy between its mpirun and the ranks."""
    last = children(launcher)[-1]
    return last_rank(last) if "hydra" in Path(f"/proc/{last}/comm").read_text() else last


def is_alive(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


def kill(process):
    """kill -9 a process and all that it started."""
    if process.poll() is not None:
        return
    process.send_signal(signal.SIGSTOP)  # So that it starts no more.
    family = [process.pid]
    for pid in family:
        family += children(pid)
    for pid in reversed(family):
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    process.wait()
    while any(map(is_alive, family)):
        time.sleep(0.01)


def wait_until(condition, process):
    while not condition():
        assert process.poll() is None, "the run ended first"
        time.sleep(0.005)


def rows_in(folder):
    with suppress(FileNotFoundError):
        return (folder / "diagnostics.csv").read_bytes().count(b"\n")
    return 0


@pytest.mark.parametrize(
    ("number", "ranks", "whom"),
    [
        (signal.SIGINT, 1, "command"),
        (signal.SIGTERM, 1, "command"),
        (signal.SIGUSR1, 1, "command"),
        (signal.SIGUSR1, 2, "command"),
        (signal.SIGTERM, 2, "last rank"),
    ],
)
def test_a_signal_saves_and_exits_with_75(number, ranks, whom, tmp_path):
    with started(*ENDLESS, "--out", tmp_path, ranks=ranks) as process:
        wait_until(lambda: rows_in(tmp_path) > 5, process)
        os.kill(process.pid if whom == "command" else last_rank(process.pid), number)
        assert process.wait(120) == 75
    summary = Result(tmp_path).summary
    assert summary["status"] == "interrupted" and summary["steps"] == rows_in(tmp_path) - 2
    case = shipped("test5", 8, t_end=summary["time"] + 0.2)
    assert run(case, tmp_path, restart=True).summary["steps"] == summary["steps"] + 2


@pytest.mark.parametrize("ranks", [1, 2])
def test_kill_at_random_moments(ranks, tmp_path):
    """Every step writes a frame, so that many kills fall in the middle of a write."""
    words = ["test5", "--cells", 32, "--t-end", 60, "--tol", 1e-12, "--save-every", 0.1]
    case = shipped("test5", 32, t_end=60, tol=1e-12, save_every=0.1)
    whole, chance = run(case, tmp_path / "whole"), random.Random(ranks)
    for trial in range(int(os.environ.get("HM_KILLS", 2))):
        folder = tmp_path / str(trial)
        with started(*words, "--out", folder, ranks=ranks) as process:
            if trial % 4 == 1:  # While the first files are being made.
                wait_until(lambda f=folder: any(f.glob("*fields.nc*")), process)
            else:
                rows = chance.randrange(550)
                wait_until(lambda f=folder, n=rows: rows_in(f) >= n, process)
            time.sleep(chance.uniform(0, 0.01))
        assert_every_file_opens(folder)
        done = command(*words, "--out", folder, "--restart", ranks=chance.choice([1, 2]))
        assert done.returncode == 0, done.stderr
        assert_same_run(Result(folder), whole)


def assert_every_file_opens(folder):
    readers = {
        "summary.json": lambda path: json.loads(path.read_text())["status"] == "running",
        "fields.nc": lambda path: np.isfinite(xarray.load_dataset(path).w).all(),
        "diagnostics.csv": lambda path: np.loadtxt(path, delimiter=",", skiprows=1).size,
        "checkpoint.npz": lambda path: np.load(path)["state"].any(),
    }
    for path in folder.glob("[!.]*"):
        assert readers[path.name](path), path


def test_a_kill_during_compilation_does_not_block_the_next_start(tmp_path):
    words, cache = ["test5", "--cells", 4, "--t-end", 0.1], {"XDG_CACHE_HOME": str(tmp_path)}

    def unfinished():
        return [c for c in tmp_path.glob("*/*forms*.c") if not c.with_suffix(".c.cached").exists()]

    with started(*words, "--out", tmp_path / "out", env=cache) as process:
        wait_until(unfinished, process)
    assert unfinished()
    assert command(*words, "--out", tmp_path / "out", "--restart", env=cache).returncode == 0


def test_two_runs_cannot_write_one_folder(tmp_path):
    with started(*ENDLESS, "--out", tmp_path) as process:
        wait_until(lambda: rows_in(tmp_path) > 5, process)
        for flag in ("--overwrite", "--restart"):
            done = command(*ENDLESS, "--out", tmp_path, flag)
            assert done.returncode == 2 and "Another run is writing" in done.stderr
        assert Result(tmp_path).summary["status"] == "running" and process.poll() is None


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_full_disk_keeps_the_earlier_frames(ranks, tmp_path):
    words = ["test5", "--cells", "32", "--t-end", "5", "--tol", "1e-12"]
    (tmp_path / "disk").mkdir()
    script = 'mount -t tmpfs -o size=300k none disk || exit; "$@"; s=$?; cp -r disk copy; exit $s'
    run_there = python_command("-m", "hm_fenicsx", *words, "--out", "disk", ranks=ranks)
    own_mounts = ["unshare", "-m"] if os.geteuid() == 0 else ["unshare", "-rm"]
    done = subprocess.run(
        [*own_mounts, "sh", "-c", script, "sh", *run_there],
        cwd=tmp_path,
        env=ENVIRONMENT,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert done.stderr.count("Cannot write to disk: No space left on device") == 1
    whole = run(shipped("test5", 32, t_end=5, tol=1e-12), tmp_path / "whole")
    kept = Result(tmp_path / "copy").fields.load()
    assert kept.sizes["time"] > 10
    assert np.allclose(kept.u, whole.fields.u[: kept.sizes["time"]], rtol=0, atol=1e-16)
    assert command(*words, "--out", tmp_path / "copy", "--restart").returncode == 0
    assert_same_run(Result(tmp_path / "copy"), whole)


@pytest.mark.parametrize("ranks", [1, 2])
def test_an_unwritable_folder(ranks, tmp_path):
    (tmp_path / "file").touch()  # Even root can make no folder inside a file.
    done = command("test5", "--out", tmp_path / "file/out", ranks=ranks)
    assert done.returncode == 1 and done.stderr.count("Error: Cannot write to") == 1


def test_a_memory_limit_is_respected(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (4_000_000_000, 4_000_000_000))

    done = command("test5", "--cells", 4096, cwd=tmp_path, preexec_fn=limit)
    assert done.returncode == 2 and "but 3.8 GB is available" in done.stderr


def test_no_petsc_object_outlives_its_simulation():
    program = (
        "import gc, petsc4py; petsc4py.init(['', '-log_view']); gc.disable()\n"
        "from petsc4py import PETSc\n"
        "from support import shipped, solve\n"
        "for solver in 'auto', 'direct':\n"
        "    solve(shipped('vortices', 4, scheme='gauss4', t_end=0.1, linear_solver=solver))\n"
        "kinds = (PETSc.Mat, PETSc.KSP, PETSc.SNES)\n"
        "print('alive', sum(isinstance(o, kinds) and bool(o) for o in gc.get_objects()))\n"
    )
    assert "alive 0\n" in python("-c", program).stdout
