"""A program for test_same_plasma_run.py: solves a case of each kind, and saves the fields."""

import sys

import numpy as np
from mpi4py import MPI
from plasmas import eddies, evolve

from hm_fenicsx import ring_noise

short = {"t_end": 0.1, "forcing": ring_noise(k=2, width=2, rate=0.5)}
cases = [
    eddies("hm", (7, 6), walls="x", **short),
    eddies("mhm", (6, 5), scheme="midpoint", degree=2, method="chord", **short),
    eddies("hw", (9, 10), cfl=0.05, hyperviscosity="auto", **short),
    eddies("hw", (7, 6), scheme="gauss4", method="modified", **short),
    eddies("mhw", (7, 6), scheme="euler", hyperviscosity="auto", linear_solver="direct", **short),
]
found = {
    f"{name} of case {number}": values
    for number, case in enumerate(cases)
    for name, values in evolve(case)[0].items()
}
if MPI.COMM_WORLD.rank == 0:
    np.savez(sys.argv[1], **found)
