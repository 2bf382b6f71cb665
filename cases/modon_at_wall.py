"""A modon meets a round wall and splits. Its vortices follow the wall, and pair up again.

python -m hm_fenicsx cases/modon_at_wall.py        # a few seconds
"""

import numpy as np

from hm_fenicsx import Case, Disc, modon

RADIUS = 4

domain = Disc(radius=RADIUS, spacing=0.2)
dipole = modon(domain, radius=1, speed=1, kappa=0)

case = Case(
    domain=domain,
    # The modon's faint tail is tapered, because u is zero at a wall.
    u0=lambda x, y: dipole(x, y) * (1 - (np.hypot(x, y) / RADIUS) ** 6),
    dt=0.05,
    cfl=1.5,
    t_end=20,
    scheme="imex",
    degree=2,
    hyperviscosity=1e-5,
)
