"""Modified Hasegawa-Wakatani: the turbulence drives zonal flows, which then quench it.

python -m hm_fenicsx cases/zonal_flows.py        # about 30 seconds on one core
"""

import numpy as np

from hm_fenicsx import Case, Domain, random_field

side = 2 * np.pi / 0.15
domain = Domain(size=(side, side), cells=(64, 64))

case = Case(
    domain=domain,
    equation="mhw",  # all else is as in hasegawa_wakatani.py
    adiabaticity=1,
    u0=random_field(domain, spectrum=lambda k: k * np.exp(-(k**2)), energy=1, seed=1),
    p=lambda x, y: -x,  # the density falls with x
    dt=0.25,
    cfl=2,
    t_end=250,
    scheme="imex",
    degree=2,
    hyperviscosity="auto",
    hyperviscosity_order=3,
)
