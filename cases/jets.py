"""Forced modified Hasegawa-Mima: random stirring at small scales builds steady zonal jets.

python -m hm_fenicsx cases/jets.py        # about 30 seconds on one core
"""

import numpy as np

from hm_fenicsx import Case, Domain, ring_noise

case = Case(
    domain=Domain(size=(8 * np.pi, 8 * np.pi), cells=(64, 64)),
    equation="mhm",
    u0=0,
    p=lambda x, y: -x,
    forcing=ring_noise(k=3, width=1, rate=4e-4, seed=1),
    drag=0.0015,  # the energy settles below rate / (2 drag) per area
    dt=0.25,
    cfl=2,
    t_end=1000,
    scheme="imex",
    degree=2,
    hyperviscosity="auto",
    hyperviscosity_order=3,
)
