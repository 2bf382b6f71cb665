"""Two modons meet almost head on, swap partners and fly apart.

python -m hm_fenicsx cases/modon_collision.py        # about 10 seconds on one core
"""

from hm_fenicsx import Case, Domain, modon

domain = Domain(size=(16, 16), cells=(72, 72), origin=(-8, -8))
rising = modon(domain, speed=1, kappa=0, centre=(-0.1, -2.5))
falling = modon(domain, speed=-1, kappa=0, centre=(0.1, 2.5))

case = Case(
    domain=domain,
    u0=lambda x, y: rising(x, y) + falling(x, y),
    dt=0.02,
    cfl=1,
    t_end=6,
    scheme="imex",
    degree=3,
    hyperviscosity=1e-6,  # removes the filaments that are too thin for the grid
)
