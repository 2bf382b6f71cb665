"""Test 5: a dipole circles the peak of a Gaussian density, once.

mpirun -n 2 python -m hm_fenicsx cases/test5.py        # about ten seconds
"""

import numpy as np

from hm_fenicsx import Case, Domain

case = Case(
    domain=Domain(size=(20, 20), cells=(64, 64)),
    u0=lambda x, y: -1e-5 * (x - 10) * np.exp(-((x - 10) ** 2 + (y - 10) ** 2) / 2),
    p=lambda x, y: np.log(1e13) - ((x - 10) ** 2 + (y - 10) ** 2) / 64,
    dt=0.1,
    t_end=200,
    method="modified",
    cap=0.3,
)
