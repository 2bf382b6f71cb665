"""Drift-wave turbulence (modified Hasegawa-Wakatani) between two walls gives way to zonal jets.

python -m hm_fenicsx cases/channel.py        # a few seconds
"""

import numpy as np

from hm_fenicsx import Case, Domain, random_field

domain = Domain(size=(32, 24), cells=(40, 30), walls="x")

case = Case(
    domain=domain,
    equation="mhw",
    adiabaticity=1,
    u0=random_field(domain, spectrum=lambda k: np.exp(-4 * (k - 1) ** 2), energy=200, seed=1),
    p=lambda x, y: -x,
    dt=0.125,
    cfl=1.5,
    t_end=100,
    scheme="imex",
    degree=2,
    hyperviscosity=0.002,
)
