"""A program for test_linear_modes.py. The last rank saves, since every rank gets the results."""

import sys

import numpy as np
from mpi4py import MPI

from hm_fenicsx import Domain, modes, travelling_wave
from studies.verification.waves import box, case_on

found = {}
for walls in ("", "x"):
    wave = travelling_wave(box(4, 9, walls), power=1.25, degree=3)
    found[f"wave {walls}"] = wave(*np.meshgrid(*box(4, 9).axes(3))) * wave.coefficient

for name, domain, near in [
    ("growing", box(2 * np.pi, 5), None),
    ("near", box(2 * np.pi, 5, "x"), 0.3 + 0.6j),
    ("a rank with no cells", Domain(size=2 * np.pi, cells=(6, 2)), None),
]:
    result = modes(case_on(domain, u0=lambda x, y: np.sin(2 * x)), 1, near)
    found[name] = (result.frequency + 1j * result.growth_rate).values
    found[f"u of {name}"] = result.u.values

if MPI.COMM_WORLD.rank == MPI.COMM_WORLD.size - 1:
    np.savez(sys.argv[1], **found)
