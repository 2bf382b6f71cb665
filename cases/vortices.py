"""Vortices of order one wind each other up. Unlike the paper's tests, this case is nonlinear.

mpirun -n 2 python -m hm_fenicsx cases/vortices.py        # about ten seconds
"""

import numpy as np

from hm_fenicsx import Case, Domain

case = Case(
    domain=Domain(size=(2 * np.pi, 2 * np.pi), cells=(64, 64)),
    u0=lambda x, y: np.sin(x) * np.cos(y) + 0.6 * np.cos(2 * x + y) + 0.4 * np.sin(x - 3 * y),
    p=lambda x, y: x,
    dt=0.025,
    t_end=10,
    method="newton",
)
