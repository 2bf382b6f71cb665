"""Small cases with every kind of wall. As a program, it solves them all and saves the outcomes."""

import sys
from dataclasses import replace

import numpy as np
from mpi4py import MPI
from plasmas import evolve

from hm_fenicsx import Annulus, Case, Domain, Wall, curvature, particle_source, sheath


def bump(x, y):
    return np.exp(-((x - 1.2) ** 2) - 2 * np.sin(np.pi * (y - 0.3) / 3) ** 2)


CHANNEL = Case(
    domain=Domain(size=(2.5, 3), cells=(5, 4), walls="x"),
    equation="hw",
    w0=bump,
    p=lambda x, y: -x,
    viscosity=0.05,
    drag=0.1,
    degree=2,
    scheme="midpoint",
    dt=0.05,
    t_end=0.15,
    tol=1e-12,
    max_iterations=40,
)
RING = replace(CHANNEL, domain=Annulus(radii=(0.7, 2), spacing=0.7))
PERIODIC = replace(CHANNEL, domain=Domain(size=(2.5, 3), cells=(5, 4)))
PERIODIC = replace(PERIODIC, w0=None, u0=lambda x, y: 0.3 * np.cos(0.8 * np.pi * x) * bump(1.2, y))
FLOATS, RAMP = Wall(u="floating"), Wall(u=lambda t: np.sin(5 * t))
CASES = {
    "floating, hm": replace(RING, equation="hm", boundary={"inner": FLOATS}, method="modified"),
    "floating, edge": replace(
        RING,
        boundary={"inner": replace(FLOATS, n="no_flux"), "outer": replace(RAMP, n=bump)},
        terms=[curvature(1), sheath(0.3), particle_source(0.2)],
        diffusivity=0.02,
        scheme="gauss4",
    ),
    "no slip": replace(
        CHANNEL,
        boundary={
            "left": replace(RAMP, vorticity="no_slip", n=1, tracers={"dye": 2}),
            "right": replace(FLOATS, vorticity="no_slip"),
        },
        tracers={"dye": 0},
        method="chord",
    ),
    "hyperviscous": replace(
        CHANNEL,
        equation="mhw",
        hyperviscosity=1e-3,
        boundary={"left": replace(RAMP, vorticity="no_flux", n=0.5), "right": FLOATS},
    ),
    "biased, mhm": replace(CHANNEL, equation="mhm", viscosity=0, boundary={"left": RAMP}),
    "sheath": replace(PERIODIC, terms=[sheath(lambda s: 1 + s.x, exponential=True)]),
    "ns": replace(PERIODIC, equation="ns", forcing=0.3),
}


def outcome(case):
    """The fields and the columns that do not count iterations, end to end."""
    fields, table = evolve(case)
    columns = [table[name] for name in table if "iterations" not in name and name != "change"]
    return np.concatenate([*(values.ravel() for values in fields.values()), *columns])


def with_imex(case):
    return replace(case, scheme="imex", method="newton", tol=1e-6, max_iterations=20)


if __name__ == "__main__":
    found = {name: outcome(case) for name, case in CASES.items()}
    found |= {f"imex {name}": outcome(with_imex(case)) for name, case in CASES.items()}
    found["direct"] = outcome(replace(CASES["no slip"], linear_solver="direct"))
    if MPI.COMM_WORLD.rank == 0:
        np.savez(sys.argv[1], **found)
