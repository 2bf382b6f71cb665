"""A program for test_paper_demo.py: runs the demo with each set of flags, and saves its last u."""

import runpy
import sys

import numpy as np
from mpi4py import MPI
from support import ROOT

for number, flags in enumerate(sys.argv[1:]):
    sys.argv[1:] = flags.split()
    u = runpy.run_path(str(ROOT / "demo/paper.py"))["potential"]
    x, y, _ = u.function_space.tabulate_dof_coordinates().T
    pieces = MPI.COMM_WORLD.gather([x, y, u.x.array])
    if pieces:
        np.save(f"{number}.npy", np.hstack(pieces))
