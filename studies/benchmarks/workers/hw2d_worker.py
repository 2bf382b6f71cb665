"""Hasegawa-Wakatani with p = −x in hw2d, by RK4 with numba, as its own command runs it."""

import time
from typing import Any

import numpy as np
from hw2d.model import HW, periodic_arakawa
from hw2d.poisson_bracket.numba_arakawa import periodic_arakawa_stencil
from hw2d.utils.namespaces import Namespace

from .protocol import serve

runs: list[dict[str, Any]] = []


def start(
    u0: np.ndarray, n0: np.ndarray, side: float, dt: float, **parameters: Any
) -> dict[str, Any]:
    """The fields are [y, x]. `parameters` go to hw2d under its own names."""
    dx = side / len(u0)
    model = HW(dx=dx, k0=2 * np.pi / side, **parameters)
    k = 2 * np.pi * np.fft.fftfreq(len(u0), dx)
    omega = np.fft.ifft2(-(k**2 + k[:, None] ** 2) * np.fft.fft2(u0)).real.copy()
    plasma = Namespace(density=n0, omega=omega, phi=model.get_phi(omega, dx), age=0)
    runs.append({"model": model, "plasma": plasma, "dt": dt})
    return {"run": len(runs) - 1}


def advance(run: int, steps: int) -> dict[str, Any]:
    state = runs[run]
    started = time.perf_counter()
    for _ in range(steps):
        state["plasma"] = state["model"].rk4_step(state["plasma"], state["dt"], state["model"].dx)
    return {"seconds": (time.perf_counter() - started) / steps}


def potential(run: int) -> dict[str, Any]:
    return {"u": runs[run]["plasma"].phi}


if __name__ == "__main__":
    if periodic_arakawa is not periodic_arakawa_stencil:
        raise SystemExit("hw2d has fallen back on NumPy, which would flatter us.")
    serve(start, advance, potential)
