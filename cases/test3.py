"""Test 3: a wave that does not vary along y stands still.

mpirun -n 2 python -m hm_fenicsx cases/test3.py        # a few seconds
"""

import numpy as np

from hm_fenicsx import Case, Domain

case = Case(
    domain=Domain(size=(np.pi, np.pi), cells=(32, 32)),
    u0=lambda x, y: 1e-5 * np.sin(3 * x),
    p=lambda x, y: 12 * x,
    dt=0.1,
    t_end=10,
    method="modified",
    cap=0.3,
)
