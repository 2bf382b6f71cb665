"""What must hold on every DOLFINx release."""

import gc
import weakref
from pathlib import Path

import pytest
from mpi4py import MPI
from support import python, shipped

from hm_fenicsx import Simulation


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_curved_mesh_goes_where_it_is_sent_and_stays_joined(ranks):
    program = Path(__file__).with_name("curved_mesh_on_ranks.py")
    done = python("-m", "mpi4py", program, ranks=ranks)
    assert done.returncode == 0, done.stderr


def highest_handle():
    """MPI reuses the handles that are free, so this grows with the communicators in use."""
    gc.collect()
    probes = [MPI.COMM_SELF.Dup() for _ in range(200)]
    highest = max(probe.py2f() for probe in probes)
    for probe in probes:
        probe.Free()
    return highest


@pytest.mark.parametrize("linear_solver", ["iterative", "direct"])
def test_a_closed_simulation_gives_back_its_communicators(linear_solver):
    def sweep(count):
        for _ in range(count):
            with Simulation(shipped("test5", 4, linear_solver=linear_solver)) as simulation:
                simulation.step()
                assert simulation.u.x.array.any()

    sweep(2)
    before = highest_handle()
    sweep(8)
    assert highest_handle() - before < 4


def test_a_sweep_frees_its_meshes_without_waiting_for_pythons_collector():
    case, spaces = shipped("test5", 3), weakref.WeakSet()
    gc.disable()
    try:
        for _ in range(22):
            with Simulation(case) as simulation:
                spaces.add(simulation._setup.space)
        assert len(spaces) < 22
    finally:
        gc.enable()
