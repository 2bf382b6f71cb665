"""A stack or a launcher that would give a wrong run is refused."""

import numpy as np
import pytest
from mpi4py import MPI
from support import command, shipped

from hm_fenicsx import InputError, Simulation, run
from hm_fenicsx.stack import libraries

BATCH = {"SLURM_NTASKS": "4", "SLURM_PROCID": "0"}
STEP = BATCH | {"SLURM_STEP_NUM_TASKS": "4", "SLURM_STEP_ID": "0"}
SEPARATE_COPIES = {
    "Open MPI's mpirun": {"OMPI_COMM_WORLD_SIZE": "4"},
    "MPICH's mpiexec": {"PMI_SIZE": "4", "PMI_RANK": "3"},
    "srun": STEP,
}
DELIBERATE = {
    "a batch script": BATCH,
    "srun -n 1": STEP | {"SLURM_STEP_NUM_TASKS": "1"},
    "mpirun -n 1 in a job on four nodes": STEP | {"OMPI_COMM_WORLD_SIZE": "1"},
    "salloc's shell": STEP | {"SLURM_STEP_ID": "4294967290"},
    "an empty variable": {"PMI_SIZE": ""},
}


def launch(variables, monkeypatch):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)


@pytest.mark.parametrize("launcher", SEPARATE_COPIES)
def test_separate_copies_are_refused_unless_asked_for(launcher, monkeypatch, tmp_path):
    launch(SEPARATE_COPIES[launcher], monkeypatch)
    case = shipped("test5", 4)
    for attempt in (lambda: Simulation(case), lambda: run(case, tmp_path, comm=MPI.COMM_WORLD)):
        with pytest.raises(InputError, match="started 4 processes") as refusal:
            attempt()
        assert ("--mpi=" in str(refusal.value)) == (launcher == "srun")
    assert not list(tmp_path.iterdir())
    Simulation(case, MPI.COMM_SELF).close()


@pytest.mark.parametrize("place", DELIBERATE)
def test_a_deliberate_serial_run_is_accepted(place, monkeypatch):
    launch(DELIBERATE[place], monkeypatch)
    libraries.require_all()


def test_the_command_gives_separate_copies_a_status_that_does_not_requeue(tmp_path):
    done = command("test5", "--restart", cwd=tmp_path, env={"SLURM_STEP_NUM_TASKS": "4"})
    assert done.returncode == 2 and "srun --mpi=list" in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("scalar", "cause"),
    [(np.float32, "32-bit"), (np.complex64, "complex"), (np.complex128, "complex")],
)
def test_only_real_doubles_will_do(scalar, cause):
    with pytest.raises(InputError, match=cause):
        libraries.require_real_doubles(scalar)


def test_a_library_built_for_another_numpy_is_explained(monkeypatch, tmp_path):
    message = "numpy.dtype size changed, may indicate binary incompatibility"  # Cython's words.
    (tmp_path / "built_for_numpy_1.py").write_text(f"raise ValueError({message!r})")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match="built for an older NumPy"):
        libraries.require("built_for_numpy_1")
