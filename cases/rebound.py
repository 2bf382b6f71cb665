"""A dipole rebounds from a no-slip wall: the benchmark of Clercx and Bruneau (2006), at Re = 625.

python -m hm_fenicsx cases/rebound.py        # about twenty seconds
python -m hm_fenicsx plot runs/rebound --field vorticity
"""

import numpy as np

from hm_fenicsx import Case, Polygon, Wall

RADIUS, VORTICITY = 0.1, 299.528385  # of each vortex, which makes the energy 2


def vortex(x, y):
    return -VORTICITY * RADIUS**2 / 4 * np.exp(-(x**2 + y**2) / RADIUS**2)


def spacing(x, y):
    """Fine along the dipole's path, and finest in the boundary layer where it lands."""
    from_path = np.hypot(np.maximum(-0.1 - x, 0), np.maximum(abs(y) - 0.2, 0))
    from_landing = np.hypot(1 - x, np.maximum(abs(y) - 0.4, 0))
    return np.minimum(0.045 + 0.18 * from_path, 0.012 + 0.1 * from_landing).clip(max=0.11)


case = Case(
    domain=Polygon(points=[(-1, -1), (1, -1), (1, 1), (-1, 1)], spacing=spacing),
    equation="ns",
    u0=lambda x, y: vortex(x, y - RADIUS) - vortex(x, y + RADIUS),
    boundary=Wall(vorticity="no_slip"),
    viscosity=1 / 625,
    dt=0.002,
    cfl=1.5,
    t_end=0.75,
    scheme="imex",
    degree=3,
)
