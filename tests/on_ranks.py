"""A program for test_parallel.py: solves many small cases, and saves what it finds."""

import sys
from dataclasses import replace

import numpy as np
from mpi4py import MPI
from support import shipped, solve

from hm_fenicsx import Domain, Simulation, random_field


def cases():
    direct = {"linear_solver": "direct", "t_end": 0.1}
    for method in ("newton", "chord", "modified", "semilinear"):
        yield shipped("vortices", (12, 11), method=method, **direct)
    yield shipped("vortices", (3, 2), **direct)
    yield shipped("test5", (3, 2), **direct)

    tight = {"tol": 1e-12, "t_end": 0.05, "p": lambda x, y: x + np.sin(x) * np.cos(y)}
    damped = {"hyperviscosity": 1e-3, "forcing": lambda x, y, t: np.sin(x + y + t)}
    yield shipped("vortices", (3, 2), **tight)
    yield shipped("vortices", (5, 4), degree=2, scheme="gauss4", linear_solver="direct", **tight)
    yield shipped("vortices", (5, 9), degree=3, scheme="gauss4", method="chord", **tight)
    yield shipped("vortices", (6, 5), degree=2, scheme="midpoint", method="modified", **tight)
    yield shipped(
        "vortices",
        (1800, 4),
        **tight | {"dt": 1e-3, "t_end": 1e-3, "p": 0, "u0": None, "w0": shipped("vortices").u0},
    )
    domain = Domain(size=(5, 7), cells=(9, 10), origin=(-3, 40))
    u0 = random_field(domain, spectrum=lambda k: np.exp(-k), energy=30, seed=5)
    yield replace(shipped("vortices", cfl=0.1, **tight, **damped), domain=domain, u0=u0)


def on_a_communicator_of_its_own():
    world = MPI.COMM_WORLD
    half = world.Split(world.rank % 2)
    case = shipped("vortices", 8, tol=1e-12, dt=0.1 / (1 + world.rank % 2))
    with Simulation(case, half) as simulation:
        simulation.step()
        largest = half.allreduce(np.abs(simulation.u.x.array).max(initial=0), MPI.MAX)
        assert largest == simulation.diagnostics.max_u
        return simulation.gather()[0]


found = {f"case{number}": np.array(solve(case)[:2]) for number, case in enumerate(cases())}
found["split"] = on_a_communicator_of_its_own()
found["krylov"] = solve(shipped("vortices", 48, t_end=0.05))[2]["linear_iterations"].sum()
if MPI.COMM_WORLD.rank == 0:
    np.savez(sys.argv[1], **found)
