"""Small cases with walls. As a program, it solves them all and saves what it finds."""

import sys
from dataclasses import replace

import numpy as np
import pytest
import ufl
from mpi4py import MPI
from support import solve

from hm_fenicsx import Annulus, Case, Domain, Polygon, ring_noise
from hm_fenicsx.linear import pencil_groups


def cubic(s, v):
    return -0.1 * s.w**3 * v.w * ufl.dx


def leak(s, v):
    return -s.dye * v.dye * ufl.ds


def sponge(s, v):
    """Stiff, and in half of the channel."""
    return -ufl.conditional(s.x > 2, 100 * (s.x - 2), 0) * s.w * v.w * ufl.dx


RING = Case(
    domain=Annulus(radii=(1, 3), spacing=0.7),
    u0=lambda x, y: np.sin(np.pi * (np.hypot(x, y) - 1) / 2) * (x + np.sin(2 * y)) / 2,
    p=lambda x, y: x - y**2 / 4,
    dt=0.05,
    t_end=0.1,
    tol=1e-12,
    max_iterations=40,
)
CHANNEL = replace(
    RING,
    domain=Domain(size=(np.pi, 2 * np.pi), cells=(5, 7), walls="x"),
    u0=lambda x, y: np.sin(x) * (1 + np.cos(y)) + 0.5 * np.sin(2 * x) * np.sin(y),
    p=lambda x, y: -x,
)
# Five nodes and four cells, so that some of eight ranks have neither.
TINY = replace(
    RING,
    domain=Polygon(points=[(0, 0), (1, 0), (1, 1), (0, 1)], spacing=1),
    u0=None,
    w0=lambda x, y: 1 + x + y**2,
)
DYED = {"tracers": {"dye": lambda x, y: np.cos(x)}, "probes": [(1.5, 0.5)]}

CASES = {
    "newton": RING,
    "chord, stirred": replace(RING, method="chord", forcing=ring_noise(k=2, width=1, rate=1)),
    "semilinear": replace(RING, method="semilinear", viscosity=0.1),
    "modified, gauss4": replace(RING, method="modified", scheme="gauss4", degree=2, cfl=0.1),
    "terms": replace(RING, scheme="midpoint", terms=[cubic, leak], **DYED),
    "hw": replace(RING, equation="hw", hyperviscosity=0.01),
    "mhm": replace(CHANNEL, equation="mhm", scheme="midpoint", degree=2),
    "mhw": replace(CHANNEL, equation="mhw", viscosity=0.1),
    "mhw, imex": replace(CHANNEL, equation="mhw", scheme="imex", hyperviscosity="auto"),
    "mhm, curved": replace(RING, equation="mhm", scheme="gauss4", method="chord"),
    "mhm, curved, direct": replace(RING, equation="mhm", linear_solver="direct"),
    "mhw, curved": replace(RING, equation="mhw", scheme="imex", degree=2, hyperviscosity=0.01),
    "channel, sponge": replace(
        CHANNEL, equation="hw", scheme="imex", degree=3, terms=[sponge], forcing=1.0, **DYED
    ),
    "channel along x": replace(
        CHANNEL,
        domain=Domain(size=(2 * np.pi, np.pi), cells=(6, 9), walls="y"),
        u0=lambda x, y: CHANNEL.u0(y, x),
        p=lambda x, y: y**2 / 4,
        equation="hw",
        scheme="gauss4",
        degree=2,
        hyperviscosity=0.01,
        forcing=ring_noise(k=2, width=1, rate=1),
    ),
    "degree 3, imex": replace(RING, scheme="imex", degree=3, drag=0.1, forcing=1.0),
    "direct": replace(RING, linear_solver="direct"),
    "tiny": TINY,
    "tiny, direct": replace(TINY, linear_solver="direct", cfl=1),
    "tiny channel": replace(CHANNEL, domain=replace(CHANNEL.domain, cells=2), equation="mhm"),
}
JOINT = ("degree 3, imex", "mhw, curved", "tiny")
CHANNELS = [name for name, case in CASES.items() if isinstance(case.domain, Domain)]


def outcome(case):
    """u, w and the columns that do not count iterations, end to end."""
    u, w, table = solve(case)
    columns = [table[name] for name in table if "iterations" not in name and name != "change"]
    return np.concatenate([u.ravel(), w.ravel(), *columns])


def outcome_on_many_ranks(case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pencil_groups, "MOST_RANKS", 0)
        return outcome(case)


if __name__ == "__main__":
    found = {name: outcome(case) for name, case in CASES.items()}
    found |= {f"joint {name}": outcome_on_many_ranks(CASES[name]) for name in JOINT}
    if MPI.COMM_WORLD.rank == 0:
        np.savez(sys.argv[1], **found)
