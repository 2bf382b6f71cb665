"""An on_step that fails on one rank while the others need it, and one that changes the case."""

from dataclasses import replace

import numpy as np
import pytest
import ufl
from support import distance, python, shipped

from hm_fenicsx import InputError, Result, run

PROGRAM = """
from mpi4py import MPI
from support import shipped
from hm_fenicsx import InputError, RunError, run
from hm_fenicsx.running import callback

world = MPI.COMM_WORLD
case = shipped("vortices", 6, dt=0.025, t_end=0.2, tol=1e-12, tracers={"dye": lambda x, y: x > 3})

def failing(rank, then):
    def on_step(simulation):
        if simulation.steps == 3 and world.rank == rank:
            raise KeyError("mine")
        then(simulation)
    return on_step

for name, on_step in {
    "root": failing(0, lambda s: s.gather()),
    "other": failing(2, lambda s: s.gather()),
    "stray": failing(2, lambda s: s.comm.bcast("mine")),  # The last rank passes it to nobody.
    "alone": lambda s: s.steps == 3 and world.rank == 0 and s.u,
}.items():
    try:
        run(case, name, quiet=True, on_step=on_step, comm=world.Dup())
    except (KeyError, InputError, RunError):
        continue
    world.Abort(3)
callback._PATIENCE = 1
run(case, "stuck", quiet=True, on_step=failing(1, lambda s: s.comm.allreduce(1)))
"""


def test_no_rank_waits_for_one_that_failed(tmp_path):
    done = python("-c", PROGRAM, ranks=3, cwd=tmp_path)
    assert done.returncode == 1
    assert "KeyError: 'mine'" in done.stderr and "on_step failed on rank 1" in done.stderr
    tracers = {"dye": lambda x, y: x > 3}
    case = shipped("vortices", 6, dt=0.025, t_end=0.2, tol=1e-12, tracers=tracers)
    whole = run(case, tmp_path / "whole")
    for name, cause in {"root": "0", "other": "2", "stray": "2", "alone": "Every rank"}.items():
        summary = Result(tmp_path / name).summary
        assert (summary["status"], summary["steps"]) == ("failed", 3)
        assert (f"on rank {cause}" if cause.isdigit() else cause) in summary["error"]
    for name in ("root", "other", "stray", "alone", "stuck"):
        fields = run(case, tmp_path / name, restart=True).fields
        for field in ("time", "w", "dye"):
            assert distance(fields[field], whole.fields[field]) < 1e-10


def damping(rate):
    def damping(s, v):
        return -rate * s.w * v.w * ufl.dx

    return damping


def test_it_can_change_the_case_and_the_run_restarts_with_the_new_one(tmp_path, caplog):
    first = shipped("vortices", 6, dt=0.05, t_end=0.4, scheme="gauss4", terms=[damping(1)])
    second = replace(first, terms=[damping(2)], p=lambda x, y: 2 * x, save_every=0.1)

    def switch(simulation):
        if simulation.steps == 2:
            simulation.case = second

    result = run(first, tmp_path, on_step=switch)
    assert caplog.text.count("keeps the first p") == 1
    assert result.fields.time.values.tolist() == [0, 0.05, 0.1, 0.2, 0.3, 0.4]
    with pytest.raises(InputError, match="p has changed; term damping has changed"):
        run(first, tmp_path, restart=True)
    energy = run(replace(second, t_end=0.5), tmp_path, restart=True).diagnostics.energy.values
    assert energy[-1] / energy[0] == pytest.approx(np.exp(-2 * (0.1 + 2 * 0.4)), rel=1e-5)


def test_it_cannot_step(tmp_path):
    with pytest.raises(InputError, match="on_step cannot take a step"):
        run(shipped("vortices", 4), tmp_path, on_step=lambda simulation: simulation.step())
