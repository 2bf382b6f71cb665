"""Drift-wave turbulence (Hasegawa-Wakatani) in the D-shaped cross-section of a tokamak.

python -m hm_fenicsx cases/tokamak.py        # about 30 seconds
"""

import numpy as np

from hm_fenicsx import Case, Polygon, random_field

WIDTH, HEIGHT, TRIANGULARITY = 20, 33, 0.45  # half-axes, in ρs

angle = np.linspace(0, 2 * np.pi, 48, endpoint=False)
wall = zip(
    WIDTH * (np.cos(angle) - TRIANGULARITY * np.sin(angle) ** 2),
    HEIGHT * np.sin(angle),
    strict=True,
)
domain = Polygon(points=wall, smooth=True, spacing=0.75)
ripples = random_field(domain, spectrum=lambda k: np.exp(-4 * (k - 1) ** 2), energy=1000, seed=1)


def surface(x, y):
    """Labels the magnetic surfaces: 0 on the axis, and 1 at the wall."""
    return (x / WIDTH + TRIANGULARITY * (y / HEIGHT) ** 2) ** 2 + (y / HEIGHT) ** 2


case = Case(
    domain=domain,
    equation="hw",
    adiabaticity=0.5,
    u0=lambda x, y: ripples(x, y) * np.tanh(6 * (1 - surface(x, y))),
    p=lambda x, y: -1.3 * WIDTH * np.sqrt(surface(x, y) + 0.05),  # the density falls outwards
    dt=0.1,
    cfl=1.5,
    t_end=60,
    scheme="imex",
    degree=2,
    hyperviscosity=0.002,
)
