"""A zonal flow is unstable: a ripple grows at the rate 0.64, and breaks the jets into vortices.

python -m hm_fenicsx cases/zonal_breakup.py                               # about five seconds
python -m hm_fenicsx modes cases/zonal_breakup.py --count 3 --cells 16    # about ten seconds
"""

import numpy as np

from hm_fenicsx import Case, Domain

case = Case(
    domain=Domain(size=(2 * np.pi, 2 * np.pi), cells=(24, 24)),
    u0=lambda x, y: np.cos(2 * x) + 1e-4 * np.cos(y) * (1 + np.sin(x)),
    p=lambda x, y: x,
    dt=0.025,
    t_end=18,
    scheme="midpoint",
    degree=3,
    hyperviscosity=1e-7,
    hyperviscosity_order=3,
)
