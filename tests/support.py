"""Ways to run the product that many tests share."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import hm_fenicsx
from hm_fenicsx import load_case

TESTS = Path(__file__).parent
ROOT = TESTS.parent
# os.environ is a copy made at start-up, so it lacks what MPI_Init adds and mpirun would trip on.
ENVIRONMENT = {**os.environ, "PYTHONPATH": os.pathsep.join([str(ROOT), *sys.path])}


def shipped(name, cells=None, **changes):
    case = load_case(ROOT / "cases" / f"{name}.py")
    if cells:
        changes["domain"] = replace(case.domain, cells=cells)
    return replace(case, **changes)


def solve(case):
    """The final u and w, and the diagnostics of the start and of every step as arrays by name."""
    with hm_fenicsx.Simulation(case) as simulation:
        rows = [simulation.diagnostics]
        while not simulation.finished:
            rows.append(simulation.step())
        u, w = simulation.gather()
    return u, w, {name: np.array([getattr(row, name) for row in rows]) for name in vars(rows[0])}


def nodes(case):
    """x and y of the nodes, as [y, x]."""
    return np.meshgrid(*case.domain.axes(case.degree))


def distance(found, expected):
    """The largest difference, relative to the largest expected value."""
    return np.abs(np.asarray(found) - np.asarray(expected)).max() / np.abs(expected).max()


def python_command(*words, ranks=1):
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, sys.executable, *map(str, words)]


def python(*words, ranks=1, cwd=None, env=None, **options):
    return subprocess.run(
        python_command(*words, ranks=ranks),
        cwd=cwd,
        env=ENVIRONMENT | (env or {}),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=900,
        **options,
    )


def command(*words, **options):
    """Run `python -m hm_fenicsx`, under mpirun if `ranks` is more than one."""
    return python("-m", "hm_fenicsx", *words, **options)


def assert_same_run(found, expected):
    """Two results have the same frames and rows, none lost and none doubled."""
    assert found.summary["status"] == expected.summary["status"]
    for name in ("time", "u", "w"):
        assert distance(found.fields[name], expected.fields[name]) < 1e-10, name
    for name in ("step", "time", "energy", "enstrophy", "max_u"):
        assert distance(found.diagnostics[name], expected.diagnostics[name]) < 1e-10, name
