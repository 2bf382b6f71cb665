"""The nonlinear run of reference/equations.npz, for tests of all four equations."""

import numpy as np

from hm_fenicsx import Case, Domain
from hm_fenicsx.simulation.recordable import Recordable

EQUATIONS = ["hm", "mhm", "hw", "mhw"]


def eddies(equation, cells=8, walls="", **changes):
    arguments = {
        "domain": Domain(size=2 * np.pi, cells=cells, walls=walls),
        "equation": equation,
        "u0": lambda x, y: np.sin(x) * np.cos(y) + 0.6 * np.cos(2 * x + y),
        "p": lambda x, y: -x,
        "dt": 0.05,
        "t_end": 1,
        "scheme": "imex",
        "tol": 1e-12,
    }
    if walls:
        arguments["u0"] = lambda x, y: np.sin(x) * (np.cos(y) + 0.6 * np.sin(x + y) + 0.5)
    if "hw" in equation:
        arguments["n0"] = lambda x, y: 0.5 * np.cos(x - 2 * y) + np.sin(x)
    return Case(**arguments | changes)


def evolve(case):
    """The final fields, and the diagnostics of the start and of every step, each by name."""
    with Recordable(case) as simulation:
        rows = [vars(simulation.diagnostics)]
        while not simulation.finished:
            rows.append(vars(simulation.step()))
        fields = simulation.frame()
    return fields, {name: np.array([row[name] for row in rows]) for name in rows[0]}
