"""A Simulation that is stepped by hand, and what it gives back when it is closed."""

import gc
from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI
from support import distance, shipped

from hm_fenicsx import Case, Domain, InputError, Simulation

WAVE = Case(
    domain=Domain(size=2 * np.pi, cells=12),
    u0=lambda x, y: np.cos(y),
    degree=2,
    scheme="gauss4",
    dt=0.1,
    t_end=1,
)


@pytest.mark.parametrize(
    ("changes", "factor"),
    [
        ({"dt": 0.05}, 1),
        ({"drag": 1}, np.exp(-0.5)),
        ({"viscosity": 0.4, "scheme": "imex"}, np.exp(-0.2)),
        ({"hyperviscosity": 0.2}, np.exp(-0.1)),
        ({"forcing": lambda x, y, t: 4 * t * np.cos(y)}, 1.75),
        ({"p": lambda x, y: 2 * x}, np.exp(0.5j)),
    ],
)
def test_each_change_takes_effect_from_then_on(changes, factor):
    with Simulation(WAVE) as simulation:
        u = simulation.u
        for _ in range(5):
            simulation.step()
        simulation.case = replace(WAVE, **changes)
        while not simulation.finished:
            simulation.step()
        found = simulation.gather()[0]
    y, held = WAVE.domain.axes(2)[1][:, None], u.function_space.tabulate_dof_coordinates()[:, 1]
    assert distance(found, (factor * np.exp(1j * y)).real) < 2e-3
    assert distance(u.x.array, (factor * np.exp(1j * held)).real) < 2e-3
    assert simulation.steps == 5 + round(0.5 / simulation.case.dt)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"degree": 1}, "its degree"),
        ({"equation": "mhm"}, "its equation"),
        ({"tracers": {"dye": 1}}, "names of its tracers"),
        ({"drag": 1, "probes": [(0, 0)]}, "number of its probes"),
        ({"drag": 1, "p": lambda x, y: np.log(x - 1)}, "p is not finite"),
    ],
)
def test_a_refused_change_leaves_the_simulation_as_it_was(changes, cause):
    with Simulation(WAVE) as simulation:
        energy = simulation.step().energy
        with pytest.raises(InputError, match=cause):
            simulation.case = replace(WAVE, **changes)
        assert simulation.case is WAVE and simulation.step().energy == pytest.approx(energy)


@pytest.mark.parametrize("linear_solver", ["iterative", "direct"])
def test_no_communicator_outlives_its_simulation(linear_solver):
    def in_use_after(count):
        for _ in range(count):
            case = shipped("vortices", 4, linear_solver=linear_solver)
            with Simulation(case) as simulation:
                simulation.step()
                simulation.case = replace(case, tol=1e-8)
                assert simulation.u.x.array.size
        del simulation
        gc.collect()
        # MPI hands out the lowest free handle, so the last of many new ones counts those taken.
        probes = [MPI.COMM_SELF.Dup() for _ in range(500)]
        highest = max(probe.py2f() for probe in probes)
        for probe in probes:
            probe.Free()
        return highest

    before = in_use_after(2)
    assert in_use_after(5) - before < 5
