"""Libraries that get in each other's way, and disks that allow no programs."""

import os
import tempfile
from types import SimpleNamespace

import numpy as np
import pyfftw
import pytest
from petsc4py import PETSc
from scipy import sparse
from screens import x_server
from support import distance, python, shipped, solve

from hm_fenicsx import RunError, run
from hm_fenicsx.linear.factorization import direct_solver, factorize
from hm_fenicsx.stack.cache import cache_folder

DRAWS_AFTER = """
import sys
import hm_fenicsx
hm_fenicsx.{name}
assert "vtkmodules" not in sys.modules
from support import shipped
result = hm_fenicsx.run(shipped("test5", 4, t_end=0.1), "run")
import pyvista
result.mesh().plot(off_screen=True, screenshot="mesh.png")
"""
IMPORTS_DOLFINX_FIRST = """
import dolfinx
from hm_fenicsx import InputError, Result
result = Result("run")
mesh = result.mesh()
try:
    mesh.plot(off_screen=True, screenshot="mesh.png")
except InputError:
    result.plot()
"""


@pytest.fixture(scope="module")
def display():
    with x_server() as screen:
        yield {"DISPLAY": screen.display}


@pytest.mark.parametrize("name", ["run", "Simulation"])  # Each has its own way to load DOLFINx.
def test_pyvista_draws_after_the_solver_is_loaded(name, display, tmp_path):
    done = python("-c", DRAWS_AFTER.format(name=name), cwd=tmp_path, env=display)
    assert done.returncode == 0 and (tmp_path / "mesh.png").exists(), done.stderr


def test_after_the_users_own_dolfinx_it_draws_or_says_why_not(display, tmp_path):
    run(shipped("test5", 4, t_end=0.1), tmp_path / "run")
    done = python("-c", IMPORTS_DOLFINX_FIRST, cwd=tmp_path, env=display)
    if (tmp_path / "mesh.png").exists():
        assert done.returncode == 0 and "cannot draw" not in done.stderr
    else:
        assert done.returncode == 1 and "Warning: pyvista cannot draw" in done.stderr
        assert "InputError: pyvista cannot draw" in done.stderr.splitlines()[-1]


def test_mumps_is_asked_again_with_more_workspace():
    # With next to nothing on its diagonal, the pivots cannot be taken in the planned order.
    skew = sparse.diags([1.0, -1.0], [-1, 1], shape=(20, 20))
    rows = (sparse.kronsum(skew, 1.37 * skew) + 1e-6 * sparse.eye(400)).tocsr()
    csr = rows.indptr, rows.indices, rows.data
    matrix = PETSc.Mat().createAIJ(rows.shape, csr=csr, comm=PETSc.COMM_SELF)
    ksp, (found, load) = direct_solver(matrix), matrix.createVecs()
    for control in (6, 14):  # No matching, and no spare workspace.
        ksp.getPC().getFactorMatrix().setMumpsIcntl(control, 0)
    known = np.cos(np.arange(400))
    load.array[:] = rows @ known
    ksp.solve(load, found)
    assert ksp.getConvergedReason() < 0
    factorize(ksp)
    ksp.solve(load, found)
    assert distance(found.array, known) < 1e-8


def test_every_transform_is_one_that_mkl_can_plan(monkeypatch):
    plans, plan = [], pyfftw.FFTW
    monkeypatch.setattr(pyfftw, "FFTW", lambda *a, **k: plans.append(plan(*a, **k)) or plans[-1])
    solve(shipped("vortices", 6, degree=2, t_end=0))
    assert {len(plan.input_shape) - len(plan.axes) for plan in plans} == {1}


def test_a_cache_that_allows_no_programs_is_passed_over(monkeypatch, tmp_path):
    def flags(folder):
        return SimpleNamespace(f_flag=os.ST_NOEXEC * folder.is_relative_to(noexec))

    monkeypatch.setattr(os, "statvfs", flags)  # Mounting a disk takes root.
    monkeypatch.setenv("XDG_CACHE_HOME", str(noexec := tmp_path / "home"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    assert cache_folder.__wrapped__().parent == tmp_path / "scratch"
    noexec = tmp_path
    with pytest.raises(RunError, match=r"XDG_CACHE_HOME.*noexec"):
        cache_folder.__wrapped__()
