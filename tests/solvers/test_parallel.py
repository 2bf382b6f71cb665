"""Any number of ranks gives the serial answer."""

import numpy as np
import pytest
from support import ROOT, TESTS, command, distance, python

from hm_fenicsx import Result


def results_on(ranks, folder):
    done = python(TESTS / "on_ranks.py", folder / "found.npz", ranks=ranks)
    assert done.returncode == 0, done.stderr
    with np.load(folder / "found.npz") as found:
        return dict(found)


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    return results_on(1, tmp_path_factory.mktemp("serial"))


@pytest.mark.parametrize("ranks", [2, 3, 8])
def test_ranks_agree(ranks, serial, tmp_path):
    found = results_on(ranks, tmp_path)
    assert found.keys() == serial.keys()
    assert found.pop("krylov") == pytest.approx(serial["krylov"], rel=0.2)
    for name, fields in found.items():
        for field, expected in zip(fields, serial[name], strict=True):
            assert distance(field, expected) < 1e-10, name


def test_two_ranks_start_from_an_empty_cache(tmp_path):
    """Only rank 0 compiles, and a start without n0 sets up two equations on one space."""
    words = "vortices", "--equation", "hw", "--cells", 4, "--t-end", 0, "--out", tmp_path / "out"
    done = command(*words, ranks=2, env={"XDG_CACHE_HOME": str(tmp_path)})
    assert done.returncode == 0, done.stderr


def test_the_command_on_eight_ranks_writes_the_serial_folder(tmp_path):
    for ranks in (1, 8):
        done = command(ROOT / "cases/test5.py", "--t-end", 2, ranks=ranks, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        assert done.stdout.count("Energy kept") == 1
    one, eight = Result(tmp_path / "runs/test5"), Result(tmp_path / "runs/test5-002")
    assert eight.summary["ranks"] == 8
    for name in ("u", "w", "p", "x", "y", "time"):
        assert distance(eight.fields[name], one.fields[name]) < 1e-10
    assert distance(eight.diagnostics.energy, one.diagnostics.energy) < 1e-10


def test_an_unforeseen_error_on_one_rank_ends_them_all(tmp_path):
    (tmp_path / "case.py").write_text(
        "from mpi4py import MPI\n"
        "from hm_fenicsx import Simulation, load_case\n"
        "case = load_case('test5')\n"
        "if MPI.COMM_WORLD.rank == 1:\n"
        "    del Simulation.step\n"
    )
    done = command("case.py", "--cells", 8, ranks=3, cwd=tmp_path)
    assert done.returncode == 1
    assert "AttributeError" in done.stderr


@pytest.mark.parametrize("ranks", [1, 2])
def test_petscs_own_lu_stands_in_for_mumps(ranks, tmp_path):
    words = ["vortices", "--cells", 8, "--t-end", 0.05, "--linear-solver", "direct", "--out"]
    command(*words, "mumps", cwd=tmp_path)
    done = command(
        *words, "own", "-pc_factor_mat_solver_type", "petsc", "-ksp_view", ranks=ranks, cwd=tmp_path
    )
    assert "factorization: petsc" in done.stdout, done.stderr
    assert distance(Result(tmp_path / "own").fields.w, Result(tmp_path / "mumps").fields.w) < 1e-10
