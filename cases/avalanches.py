"""Flux-driven turbulence: a source piles up plasma, which avalanches into the scrape-off layer.

python -m hm_fenicsx cases/avalanches.py        # about 30 seconds
python -m hm_fenicsx plot runs/avalanches --profile particle_flux
"""

import numpy as np
import ufl

from hm_fenicsx import Case, Domain, Wall, curvature, particle_source, random_field, sheath

domain = Domain(size=(48, 24), cells=(96, 48), walls="x")

case = Case(
    domain=domain,
    equation="hw",
    adiabaticity=0,
    u0=random_field(domain, spectrum=lambda k: np.exp(-4 * (k - 1) ** 2), energy=0.1, seed=1),
    n0=0,  # There is no background p: the source alone builds the gradient.
    terms=[particle_source(lambda s: 0.1 * ufl.exp(-((s.x / 3) ** 2))), curvature(1), sheath(0.02)],
    boundary=Wall(n="no_flux"),
    viscosity=0.025,
    dt=0.25,
    cfl=1.5,
    t_end=300,
    save_every=1,
    scheme="imex",
    degree=2,
)
