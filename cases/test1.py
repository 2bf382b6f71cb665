"""Test 1: a short drift wave travels down the y axis.

mpirun -n 2 python -m hm_fenicsx cases/test1.py        # a few seconds
"""

import numpy as np

from hm_fenicsx import Case, Domain

case = Case(
    domain=Domain(size=(1, 1), cells=(64, 64)),
    u0=lambda x, y: 1e-5 * np.sin(10 * np.pi * y),
    p=lambda x, y: 12 * x,
    dt=0.1,
    t_end=20,
    method="modified",
    cap=0.3,
)
