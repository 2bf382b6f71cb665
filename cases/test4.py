"""Test 4: a very weak field drifts along y. It is not periodic, so expect a warning.

mpirun -n 2 python -m hm_fenicsx cases/test4.py        # a few seconds
"""

import numpy as np

from hm_fenicsx import Case, Domain

case = Case(
    domain=Domain(size=(np.pi, np.pi), cells=(32, 32)),
    u0=lambda x, y: 1e-10 * x * y * (x - 2) * np.sin(x),
    p=lambda x, y: 12 * x,
    dt=0.1,
    t_end=10,
    method="modified",
    cap=0.3,
)
