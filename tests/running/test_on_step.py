"""The user's callback, and what a run says to a caller in Python."""

import numpy as np
import pytest
from support import assert_same_run, python, shipped

from hm_fenicsx import InputError, Result, RunError, run


def small(**changes):
    return shipped("vortices", 6, **{"dt": 0.025, "t_end": 0.1, "save_every": 0.1} | changes)


def test_it_sees_every_step_and_only_true_ends_the_run(tmp_path):
    seen, answers = [], iter([None, 17, [True], np.False_])
    result = run(small(), tmp_path, on_step=lambda s: seen.append(s.steps) or next(answers))
    assert seen == [1, 2, 3, 4] and result.summary["time"] == 0.1


def test_true_ends_the_run_saved_and_it_can_go_on(tmp_path, capsys):
    result = run(small(), tmp_path / "parts", on_step=lambda s: np.float64(s.time) > 0.04)
    assert "as on_step asked" in capsys.readouterr().out
    assert (result.summary["status"], result.summary["steps"]) == ("finished", 2)
    assert result.fields.time.values.tolist() == [0, 0.05]
    run(small(save_every=0.05), result.path, restart=True)
    assert_same_run(result, run(small(save_every=0.05), tmp_path / "whole"))


@pytest.mark.parametrize("error", [InputError("keep my --dt"), SystemExit("keep my --dt")])
def test_its_error_comes_through_unchanged_after_a_save(error, tmp_path):
    def fail(simulation):
        if simulation.steps == 3:
            raise error

    with pytest.raises(type(error), match=r"^keep my --dt$"):
        run(small(), tmp_path, on_step=fail)
    summary = Result(tmp_path).summary
    assert (summary["status"], summary["steps"]) == ("failed", 3) and "on_step" in summary["error"]
    assert run(small(), tmp_path, restart=True).diagnostics.step.values.tolist() == [0, 1, 2, 3, 4]


def test_one_rank_can_end_or_fail_the_run(tmp_path):
    program = """
from support import shipped
from hm_fenicsx import run
from pathlib import Path
from mpi4py import MPI
case, rank = shipped("vortices", 6, dt=0.025, t_end=1), MPI.COMM_WORLD.rank
run(case, "ended", quiet=True, on_step=lambda s: rank == 1 and s.steps == 2)
try:
    run(case, "failed", quiet=True, on_step=lambda s: 1 / (rank != 2 or s.steps < 3))
except Exception as error:
    Path(f"{rank}.txt").write_text(repr(error))
"""
    done = python("-c", program, ranks=3, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    for name, status, steps in (("ended", "finished", 2), ("failed", "failed", 3)):
        result = Result(tmp_path / name)
        assert (result.summary["status"], result.summary["steps"]) == (status, steps)
        assert result.fields.time[-1] == result.summary["time"]
    errors = [(tmp_path / f"{rank}.txt").read_text() for rank in range(3)]
    assert errors[0] == errors[1] and "RunError" in errors[0] and "on rank 2" in errors[0]
    assert errors[2].startswith("ZeroDivisionError")


@pytest.mark.parametrize("on_step", [3, lambda: True])
def test_a_bad_callback_is_refused_before_the_run(on_step, tmp_path):
    with pytest.raises(InputError, match=r"on_step must be a function of \(simulation\)"):
        run(small(), tmp_path / "out", on_step=on_step)


def test_advice_names_arguments(tmp_path, capsys):
    folder = tmp_path / "a--dt"
    run(small(), folder, wall_limit=1e-9)
    assert "with restart=True to go on" in capsys.readouterr().out
    with pytest.raises(InputError, match=r"a--dt already .* restart=True .* another out\."):
        run(small(), folder)
    with pytest.raises(InputError, match=r"Give a later t_end\."):
        run(small(t_end=0), folder, restart=True)
    with pytest.raises(RunError, match=r'smaller dt.* method="newton"') as failure:
        run(small(dt=1, t_end=1, max_iterations=2, method="chord"), tmp_path / "other")
    assert "--" not in str(failure.value)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"forcing": lambda x, y, t: np.sin(x) * np.cos(y)}, "was injected"),
        ({"forcing": lambda x, y, t: -np.sin(x) * np.cos(y), "drag": 1}, "was taken out"),
        ({"p": lambda x, y: x * y, "scheme": "midpoint"}, "came through the edges"),
        ({"u0": 0, "forcing": 1}, "none at the start"),
    ],
)
def test_a_driven_run_reports_its_energy_and_no_share(changes, words, tmp_path, capsys):
    energy = float(run(small(**changes), tmp_path).diagnostics.energy[-1])
    summary = capsys.readouterr().out
    assert f"Energy: {energy:.6g}" in summary and words in summary and "kept" not in summary
