"""A smooth modon, computed for this small box, crosses it once and keeps its shape.

python -m hm_fenicsx cases/smooth_modon.py        # about fifteen seconds
"""

from hm_fenicsx import Case, Domain, travelling_wave

domain = Domain(size=(4, 4), cells=(24, 24), origin=(-2, -2))

case = Case(
    domain=domain,
    u0=travelling_wave(domain, power=2, degree=3),  # also the exact solution, given (x, y, t)
    p=lambda x, y: x,
    dt=0.02,
    t_end=4,
    scheme="gauss4",
    degree=3,
)
