"""A blob of plasma crosses the scrape-off layer, and curls into a mushroom.

python -m hm_fenicsx cases/blob.py        # a few seconds
python -m hm_fenicsx plot runs/blob --field n
"""

import numpy as np

from hm_fenicsx import Case, Domain, Wall, curvature, sheath

case = Case(
    domain=Domain(size=(16, 16), cells=(32, 32), walls="x"),
    equation="hw",
    adiabaticity=0,
    u0=0,
    n0=lambda x, y: np.exp(-((x - 6) ** 2 + (y - 8) ** 2) / 2),
    terms=[curvature(1), sheath(0.1)],
    boundary=Wall(n="no_flux", vorticity="no_flux"),
    viscosity=0.05,
    diffusivity=0.02,
    dt=0.05,
    t_end=8,
    scheme="imex",
    degree=3,
)
