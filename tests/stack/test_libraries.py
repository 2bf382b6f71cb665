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
    "srun in a batch job": STEP | {"ENVIRONMENT": "BATCH"},
}
DELIBERATE = {
    "a batch script": BATCH,
    "srun -n 1": STEP | {"SLURM_STEP_NUM_TASKS": "1"},
    "mpirun -n 1 in a job on four nodes": STEP | {"OMPI_COMM_WORLD_SIZE": "1"},
    "salloc's shell": STEP | {"SLURM_STEP_ID": "4294967290"},
    "an empty variable": {"PMI_SIZE": ""},
    "a batch job sent from a step": STEP | {"ENVIRONMENT": "BATCH", "SLURM_NTASKS": "1"},
    "the same, since Slurm 26.05": STEP | {"ENVIRONMENT": "BATCH", "SLURM_STEP_ID": "-5"},
    "a task on its own": {"PALS_RANKID": "3", "PALS_LOCAL_SIZE": "4", "PMI_SIZE": "1"},
    "the only task": {"PALS_RANKID": "0", "PALS_LOCAL_SIZE": "1"},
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
        assert ("--mpi=" in str(refusal.value)) == launcher.startswith("srun")
    assert not list(tmp_path.iterdir())
    Simulation(case, MPI.COMM_SELF).close()


@pytest.mark.parametrize(
    "variables",
    [{"PALS_RANKID": "1"}, {"PMIX_RANK": "1"}, {"PMI_ID": "0", "MPI_LOCALNRANKS": "2"}],
)
def test_a_launcher_that_gives_no_size_is_found_out(variables, monkeypatch):
    launch(variables, monkeypatch)
    with pytest.raises(InputError, match=r"started 2 or more processes.*set PMI_SIZE=1"):
        libraries.require_all()


def test_a_task_on_its_own_works_and_fails_aloud_whatever_its_rank():
    task = {"PMI_RANK": "1", "PMI_SIZE": "1"}
    assert "test5" in command("cases", env=task).stdout
    misspelt = command("cases", "--cpoy", env=task)
    assert misspelt.returncode == 2 and "--copy" in misspelt.stderr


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
