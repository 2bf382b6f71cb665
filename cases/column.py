"""Test 5 in a round plasma column: a dipole turns about the density's peak, and winds up.

python -m hm_fenicsx cases/column.py        # a few seconds
"""

import numpy as np

from hm_fenicsx import Case, Disc

case = Case(
    domain=Disc(radius=10, spacing=lambda x, y: 0.25 + 0.004 * (x**2 + y**2)),
    u0=lambda x, y: -1e-5 * x * np.exp(-(x**2 + y**2) / 2),
    p=lambda x, y: np.log(1e13) - (x**2 + y**2) / 64,
    dt=0.5,
    t_end=200,
    method="modified",
    scheme="midpoint",
    degree=2,
)
