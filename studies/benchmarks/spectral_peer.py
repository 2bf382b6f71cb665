"""The same equation, with p = x, in Dedalus. Runs in Dedalus's own environment.

python spectral_peer.py FILE SIDE MODES_X MODES_Y DEALIAS TIMESTEPPER T_END STEPS

FILE holds u0 as [y, x] on a grid twice as fine as the modes, and gets the final u on that grid.
The seconds of the time loop are printed.
"""

import logging
import sys
import time

import dedalus.public as d3
import numpy as np

logging.disable(logging.INFO)
file, side, modes_x, modes_y, dealias, timestepper, t_end, steps = sys.argv[1:]

coords = d3.CartesianCoordinates("x", "y")
bases = [
    d3.RealFourier(coords[name], size=int(modes), bounds=(0, float(side)), dealias=float(dealias))
    for name, modes in (("x", modes_x), ("y", modes_y))
]
u = d3.Distributor(coords, dtype=np.float64).Field(name="u", bases=bases)
dx = lambda a: d3.Differentiate(a, coords["x"])
dy = lambda a: d3.Differentiate(a, coords["y"])
problem = d3.IVP([u], namespace={"u": u, "dx": dx, "dy": dy, "z": d3.lap(u)})
problem.add_equation("dt(u - z) - dy(u) = dx(u) * dy(z) - dy(u) * dx(z)")
# One matrix for each column of modes, not each mode, makes Dedalus several times faster.
solver = problem.build_solver(getattr(d3, timestepper), matrix_coupling=[False, True])

u.change_scales(2)
u["g"] = np.load(file).T
u.change_scales(1)
dt = float(t_end) / int(steps)
solver.step(dt)  # The first step plans the transforms and factorizes: that is set-up.
started = time.perf_counter()
for _ in range(int(steps) - 1):
    solver.step(dt)
print((time.perf_counter() - started) * int(steps) / (int(steps) - 1))
u.change_scales(2)
np.save(file, u["g"].T)
