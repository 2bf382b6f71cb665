"""A drift wave feeds a zonal flow, which grows at the rate 0.6578 and bends the wave.

python -m hm_fenicsx cases/modulational_instability.py        # about 10 seconds on one core
"""

import numpy as np

from hm_fenicsx import Case, Domain

case = Case(
    domain=Domain(size=(2 * np.pi, 2 * np.pi), cells=(32, 32)),
    u0=lambda x, y: np.cos(2 * y) + 1e-11 * np.cos(x),
    p=lambda x, y: x,
    dt=0.05,
    cfl=1,
    t_end=41,
    scheme="imex",
    degree=3,
)
