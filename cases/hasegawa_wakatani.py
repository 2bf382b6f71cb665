"""Hasegawa-Wakatani turbulence: drift waves grow from noise, break, and carry particles outwards.

python -m hm_fenicsx cases/hasegawa_wakatani.py        # about 30 seconds on one core
"""

import numpy as np

from hm_fenicsx import Case, Domain, random_field

side = 2 * np.pi / 0.15
domain = Domain(size=(side, side), cells=(64, 64))

case = Case(
    domain=domain,
    equation="hw",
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
