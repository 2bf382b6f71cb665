"""How well the Gauss-Legendre schemes keep the invariants, over 1,000 steps on 64² cells."""

from itertools import product

import numpy as np

from ..options import Options
from ..tables import header, row
from .problems import history


def conservation(options: Options) -> None:
    header("Case", "Scheme", "Method", "Energy drift", "Enstrophy drift")
    for name, scheme, method in product(
        ("vortices", "test5"), ("midpoint", "gauss4"), ("newton", "chord", "modified")
    ):
        rows, _ = history(name, 64, 1000, scheme=scheme, method=method, tol=1e-12)
        values = np.array([(step.energy, step.enstrophy) for step in rows])
        drifts = np.abs(values / values[0] - 1).max(axis=0)
        row(name, scheme, method, *(f"{drift:.0e}" for drift in drifts))
