"""A Larichev-Reznik modon: a dipole that travels up the y axis without changing shape.

python -m hm_fenicsx cases/modon.py        # about 10 seconds on one core
"""

from hm_fenicsx import Case, Domain, modon

domain = Domain(size=(12, 12), cells=(80, 80), origin=(-6, -6))

case = Case(
    domain=domain,
    u0=modon(domain, radius=1, speed=1, kappa=1),  # also the exact solution, given (x, y, t)
    p=lambda x, y: x,
    dt=0.015,
    cfl=1,
    t_end=3,
    scheme="imex",
    degree=3,
)
