"""Eddies mix a dye, and a sponge calms them at the edges: a term, a tracer and an integral.

python -m hm_fenicsx cases/mixing.py        # about ten seconds
python -m hm_fenicsx plot runs/mixing --field dye
"""

import numpy as np
import ufl

from hm_fenicsx import Case, Domain


def sponge(s, v):
    """Drag that acts near x = 0 and x = 2π. It is linear and steady, so the run stays fast."""
    return -(ufl.cos(s.x / 2) ** 8) * s.w * v.w * ufl.dx


case = Case(
    domain=Domain(size=(2 * np.pi, 2 * np.pi), cells=(64, 64)),
    u0=lambda x, y: np.sin(x) * np.cos(y) + 0.3 * np.cos(2 * x + y),
    p=lambda x, y: x,
    terms=[sponge],
    tracers={"dye": lambda x, y: np.cos(y)},
    integrals={"variance": lambda s: s.dye**2 / (2 * np.pi) ** 2 * ufl.dx},
    viscosity=2e-3,
    dt=0.05,
    t_end=12,
    degree=2,
    scheme="midpoint",
)
