"""Dedalus with 3/2 dealiasing: hm in a periodic box, and hw in a channel."""

import logging
import time
from typing import Any

import dedalus.public as d3
import numpy as np

from .protocol import serve


def solve(u0: np.ndarray, side: float, t_end: float, steps: int) -> dict[str, Any]:
    """With p = x, by RKSMR, the fastest scheme here. `u0` is [y, x] on a grid twice as fine as the
    modes. The final u has one node a mode."""
    coords = d3.CartesianCoordinates("x", "y")
    bases = [
        d3.RealFourier(coords[name], size=len(u0) // 2, bounds=(0, side), dealias=3 / 2)
        for name in "xy"
    ]
    u = d3.Distributor(coords, dtype=np.float64).Field(name="u", bases=bases)
    dx = lambda a: d3.Differentiate(a, coords["x"])
    dy = lambda a: d3.Differentiate(a, coords["y"])
    problem = d3.IVP([u], namespace={"u": u, "dx": dx, "dy": dy, "z": d3.lap(u)})
    problem.add_equation("dt(u - z) - dy(u) = dx(u) * dy(z) - dy(u) * dx(z)")
    # One matrix for each column of modes, not each mode, makes Dedalus several times faster.
    solver = problem.build_solver(d3.RKSMR, matrix_coupling=[False, True])

    u.change_scales(2)
    u["g"] = u0.T
    u.change_scales(1)
    seconds = _timed(solver, t_end, steps)
    u.change_scales(1)
    return {"u": u["g"].T, "seconds": seconds}


def in_channel(
    u0: np.ndarray, side: float, viscosity: float, t_end: float, steps: int, scheme: str
) -> dict[str, Any]:
    """With p = −x, α = 1, free slip and n = u at first. u is [y, x], at Chebyshev's points in x."""
    coords = d3.CartesianCoordinates("y", "x")
    new = d3.Distributor(coords, dtype=np.float64).Field
    along = d3.RealFourier(coords["y"], size=len(u0), bounds=(0, side), dealias=3 / 2)
    across = d3.ChebyshevT(coords["x"], size=len(u0), bounds=(0, side), dealias=3 / 2)
    u, z, n = fields = [new(name=name, bases=(along, across)) for name in "uzn"]
    taus = [new(bases=along) for _ in range(6)]
    lifted = [d3.Lift(tau, across.derivative_basis(2), -1 - i % 2) for i, tau in enumerate(taus)]
    of_u, of_z, of_n = (lifted[i] + lifted[i + 1] for i in (0, 2, 4))
    dx = lambda a: d3.Differentiate(a, coords["x"])
    dy = lambda a: d3.Differentiate(a, coords["y"])
    u_x, u_y = dx(u), dy(u)  # Shared, so that each is transformed once.
    problem = d3.IVP([*fields, *taus])
    problem.add_equation((d3.lap(u) - z + of_u, 0))
    for f, rest in ((z, of_z), (n, of_n + u_y)):
        linear = d3.dt(f) - viscosity * d3.lap(f) - (u - n) + rest
        problem.add_equation((linear, u_y * dx(f) - u_x * dy(f)))
    for f in fields:
        problem.add_equation((f(x=0), 0))
        problem.add_equation((f(x=side), 0))
    solver = problem.build_solver(getattr(d3, scheme))

    u["g"] = n["g"] = u0
    vorticity = d3.lap(u).evaluate()
    vorticity.change_scales(1)
    z["g"] = vorticity["g"]
    seconds = _timed(solver, t_end, steps)
    u.change_scales(1)
    return {"u": u["g"], "seconds": seconds}


def _timed(solver: Any, t_end: float, steps: int) -> float:
    solver.step(t_end / steps)  # The first step plans the transforms and factorizes: set-up.
    started = time.perf_counter()
    for _ in range(steps - 1):
        solver.step(t_end / steps)
    return (time.perf_counter() - started) * steps / (steps - 1)


if __name__ == "__main__":
    logging.disable(logging.INFO)
    np.seterr(all="ignore")  # A blow-up shows in the answer.
    serve(solve, in_channel)
