"""Exact solutions at walls that float or do not slip. As a program, it prints what it measures."""

import json
from dataclasses import replace

import numpy as np
import ufl
from mpi4py import MPI
from scipy.special import j0, jn_zeros

from hm_fenicsx import Annulus, Case, Disc, Domain, Simulation, Wall, curvature, modes

NU, MU, K = 0.1, 0.3, jn_zeros(1, 1)[0]
FLOATS, STICKS = Wall(u="floating"), Wall(vorticity="no_slip")


def channel(cells):
    return Domain(size=(1, 0.5), cells=(cells, cells // 2), walls="x")


def forced_annulus(cells):
    def exact(x, y, t):
        r = np.hypot(x, y)
        return t * ((1 - r**2) / 4 + 0.08 * np.log(r))

    domain = Annulus(radii=(0.4, 1), spacing=1 / (3 * cells))
    return exact, {"domain": domain, "forcing": 1, "boundary": {"inner": FLOATS}}


def sticking_channel(cells):
    def exact(x, y, t):
        return (1 - np.cos(np.pi * x)) * np.exp(-NU * np.pi**2 * t)

    boundary = {"left": STICKS, "right": replace(STICKS, u="floating")}
    return exact, {"domain": channel(cells), "viscosity": NU, "boundary": boundary}


def slipping_channel(cells):
    def exact(x, y, t):
        return (0.7 * x + np.sin(np.pi * x) * np.exp(-NU * np.pi**2 * t)) * np.exp(-MU * t)

    damping = {"viscosity": NU, "drag": MU}
    return exact, {"domain": channel(cells), "boundary": {"right": FLOATS}, **damping}


def sticking_disc(cells):
    def exact(x, y, t):
        return (j0(K * np.hypot(x, y)) - j0(K)) * np.exp(-NU * K**2 * t)

    return exact, {"domain": Disc(radius=1, spacing=1 / cells), "viscosity": NU, "boundary": STICKS}


SOLUTIONS = [forced_annulus, sticking_channel, slipping_channel, sticking_disc]


def error(solution, degree, cells):
    """Relative, in the L2 norm of u at t = 0.2."""
    exact, arguments = solution(cells)
    case = Case(
        equation="ns",
        u0=lambda x, y: exact(x, y, 0),
        coefficients={"exact": lambda x, y: exact(x, y, 0.2)},
        integrals={
            "miss": lambda s: (s.u - s.exact) ** 2 * ufl.dx,
            "size": lambda s: s.exact**2 * ufl.dx,
        },
        degree=degree,
        scheme="gauss4",
        tol=1e-10,
        dt=0.04,
        t_end=0.2,
        **arguments,
    )
    with Simulation(case) as simulation:
        while not simulation.finished:
            row = simulation.step()
    return (row.miss / row.size) ** 0.5


# Chandrasekhar, Hydrodynamic and Hydromagnetic Stability (1961): the Rayleigh and wave numbers.
ONSETS = {"free_slip": (27 * np.pi**4 / 4, np.pi / 2**0.5), "no_slip": (1707.762, 3.1163)}


def onset(vorticity, prandtl=2):
    """Where the growth rate passes through zero, over Chandrasekhar's Rayleigh number."""
    rayleigh, k_y = ONSETS[vorticity]

    def growth(share):
        case = Case(
            domain=Domain(size=(1, 2 * np.pi / k_y), cells=(6, 10), walls="x"),
            equation="hw",
            adiabaticity=0,
            u0=0,
            p=lambda x, y: -x,
            viscosity=prandtl,
            diffusivity=1,
            coefficients={"g": share * rayleigh * prandtl},
            terms=[curvature(lambda s: s.g)],
            boundary=Wall(vorticity=vorticity),
            degree=3,
            dt=1,
            t_end=1,
        )
        return float(modes(case, 1, near=0.3j).growth_rate[0])

    below, above = growth(0.998), growth(1.002)
    return 0.998 - 0.004 * below / (above - below)


if __name__ == "__main__":
    found = {f.__name__: [error(f, 2, cells) for cells in (4, 8)] for f in SOLUTIONS}
    found |= {name: onset(name) for name in ONSETS}
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(found))
