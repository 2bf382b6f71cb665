"""A biased electrode spins up a turbulent plasma column, and the sheared flow quenches the eddies.

python -m hm_fenicsx cases/biased_column.py        # about twenty seconds
python -m hm_fenicsx plot runs/biased_column --profile particle_flux
"""

import numpy as np

from hm_fenicsx import Annulus, Case, Wall, random_field

INNER, OUTER = 6, 18

domain = Annulus(radii=(INNER, OUTER), spacing=0.8)
ripples = random_field(domain, spectrum=lambda k: np.exp(-4 * (k - 1) ** 2), energy=400, seed=1)


def start(x, y):
    return ripples(x, y) * np.sin(np.pi * (np.hypot(x, y) - INNER) / (OUTER - INNER))


def bias(t):
    """The electrode is grounded until t = 60, and reaches its full potential at t = 65."""
    return 40 * np.clip((t - 60) / 5, 0, 1)


case = Case(
    domain=domain,
    equation="mhw",
    adiabaticity=0.1,
    u0=start,
    p=lambda x, y: -np.hypot(x, y),
    boundary={"inner": Wall(u=bias)},
    viscosity=0.02,
    drag=0.02,  # damps the zonal flow of the eddies, which would quench them with no bias
    dt=0.2,
    cfl=1.5,
    t_end=100,
    scheme="imex",
    degree=2,
)
