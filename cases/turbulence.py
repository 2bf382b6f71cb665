"""Decaying drift-wave turbulence: small eddies merge, and then line up in zonal bands.

python -m hm_fenicsx cases/turbulence.py        # about 25 seconds on one core
"""

import numpy as np

from hm_fenicsx import Case, Domain, random_field

domain = Domain(size=(4 * np.pi, 4 * np.pi), cells=(192, 192))

case = Case(
    domain=domain,
    # The energy starts near k = 6, with a mean of 0.125 over the domain.
    u0=random_field(domain, spectrum=lambda k: np.exp(-((k - 6) ** 2) / 2), energy=20, seed=1),
    p=lambda x, y: 4 * x,
    dt=0.1,
    cfl=2,
    t_end=200,
    scheme="imex",
    hyperviscosity="auto",
    hyperviscosity_order=3,
)
