"""Users' terms with exact answers. As a program, it saves their errors on any number of ranks.

A field of x alone has no bracket and no drift, so each point obeys an ordinary equation.
"""

import json
import os
import sys
from pathlib import Path

import numpy as np
import ufl
from mpi4py import MPI
from scipy.integrate import solve_ivp
from support import distance, nodes

from hm_fenicsx import Case, Domain, InputError, Simulation, run


def in_time(s, v):
    return -2 * s.t * s.w * v.w * ufl.dx


def in_space(s, v):
    return -(1 + ufl.cos(s.x)) * s.w * v.w * ufl.dx


def cubic(s, v):
    return -(s.w**3) * v.w * ufl.dx


def start(x, y):
    return 0.5 + np.sin(x)


def zonal(*terms, **changes):
    domain = Domain(size=(2 * np.pi, 0.5), cells=(48, 3))
    usual = {"w0": start, "dt": 0.05, "t_end": 0.5, "degree": 2, "scheme": "gauss4", "tol": 1e-10}
    return Case(domain=domain, p=lambda x, y: x, terms=terms, **usual | changes)


def with_all_three(x, t):
    def rate(t, w):
        return -(2 * t + 1 + np.cos(x) + w**2) * w

    return solve_ivp(rate, (0, t), start(x, 0), rtol=1e-11, atol=1e-13).y[:, -1]


EXACT = {
    in_time: lambda x, t: start(x, 0) * np.exp(-(t**2)),
    in_space: lambda x, t: start(x, 0) * np.exp(-(1 + np.cos(x)) * t),
    cubic: lambda x, t: start(x, 0) / np.sqrt(1 + 2 * t * start(x, 0) ** 2),
}


def error(case, exact):
    with Simulation(case) as simulation:
        while not simulation.finished:
            simulation.step()
        w = simulation.gather()[1]
    return distance(w, exact(nodes(case)[0][0], case.t_end)) if w.size else None


def sheared_tracer(folder):
    """u = cos x is steady, and its velocity is −sin x along y. The run changes its rank count."""
    case = {
        "domain": Domain(size=2 * np.pi, cells=(24, 16)),
        "u0": lambda x, y: np.cos(x),
        "tracers": {"dye": lambda x, y: np.cos(y)},
        "integrals": {"memory": lambda s: s.dye * ufl.cos(s.y) * ufl.dx},
        "probes": [(1, 2)],
    }
    case |= {"dt": 0.1, "degree": 2, "scheme": "gauss4", "tol": 1e-10}
    if MPI.COMM_WORLD.rank == 0:
        run(Case(**case, t_end=0.3), folder, quiet=True, comm=MPI.COMM_SELF)
    MPI.COMM_WORLD.Barrier()
    run(Case(**case, t_end=1), folder, quiet=True, restart=True)


def restart_with_all_three(folder):
    integrals = {"slope": lambda s: s.w.dx(0) * ufl.dx}  # Round-off alone.
    if MPI.COMM_WORLD.rank == 0:
        case = zonal(*EXACT, t_end=0.1, integrals=integrals)
        run(case, folder, quiet=True, comm=MPI.COMM_SELF)
    MPI.COMM_WORLD.Barrier()
    case = zonal(*EXACT, t_end=0.2, integrals=integrals)
    w = run(case, folder, quiet=True, restart=True).fields.w[-1]
    return distance(w, with_all_three(w.x.values, 0.2))


def refusals():
    rank = MPI.COMM_WORLD.rank

    def uncompilable(s, v):
        return s.w**2 * v.w * ufl.dx(metadata={"quadrature_rule": "no such rule"})

    def unseeded(s, v):
        return (rank + 2) * s.w * v.w * ufl.dx

    def lopsided(s, v):
        return 1 / (rank - 2) * s.w * v.w * ufl.dx

    def unbuilt(s, v):
        os.environ["CC"] = "false"  # The cache holds every other form by now.
        return s.w**7 * v.w * ufl.dx

    for term in (uncompilable, *(unseeded, lopsided)[: MPI.COMM_WORLD.size - 1], unbuilt):
        try:
            Simulation(zonal(term)).close()
        except InputError as refusal:
            yield MPI.COMM_WORLD.gather(str(refusal))


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    found = {term.__name__: error(zonal(term, t_end=0.2), exact) for term, exact in EXACT.items()}
    for name, settings in {
        "direct": {"linear_solver": "direct"},
        "chord": {"method": "chord"},
        "modified": {"method": "modified"},
        "imex": {"scheme": "imex", "dt": 0.01},
    }.items():
        found[name] = error(zonal(*EXACT, t_end=0.1, **settings), with_all_three)
    found["restarted"] = restart_with_all_three(folder / "three")
    sheared_tracer(folder / "tracer")
    found = {"errors": found, "refusals": list(refusals())}
    if MPI.COMM_WORLD.rank == 0:
        (folder / "found.json").write_text(json.dumps(found))
