"""Problems whose answers theory knows. The tests run small versions of them."""

import time
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from hm_fenicsx import Case, Domain, Simulation
from hm_fenicsx.stack.jit import compile_form

from ..cases import relative_error, shipped

ZONAL_GROWTH_RATE = 0.6578


def manufactured(x: Any, y: Any, t: float, lib: Any = np) -> tuple[Any, Any]:
    """Two modes with different |k|, so that {u, w} is not zero. Returns u and w."""
    first = np.cos(3 * t) * lib.sin(x) * lib.cos(y)
    second = 0.5 * np.sin(2 * t + 1) * lib.cos(2 * x + y)
    return first + second, 3 * first + 6 * second


def manufactured_forcing(x: np.ndarray, y: np.ndarray, t: float) -> np.ndarray:
    """w_t + {u, w} − {p, u} for p = x."""
    a, b = np.cos(3 * t), 0.5 * np.sin(2 * t + 1)
    first_x, first_y = a * np.cos(x) * np.cos(y), -a * np.sin(x) * np.sin(y)
    second_y = -b * np.sin(2 * x + y)
    w_t = -9 * np.sin(3 * t) * np.sin(x) * np.cos(y) + 6 * np.cos(2 * t + 1) * np.cos(2 * x + y)
    return w_t + 3 * (first_x * second_y - first_y * 2 * second_y) - (first_y + second_y)


def manufactured_case(cells: int, degree: int, scheme: str, steps: int, t_end: float = 1.0) -> Case:
    return Case(
        domain=Domain(size=(2 * np.pi, 2 * np.pi), cells=(cells, cells)),
        u0=lambda x, y: manufactured(x, y, 0)[0],
        p=lambda x, y: x,
        forcing=manufactured_forcing,
        dt=t_end / steps,
        t_end=t_end,
        scheme=scheme,
        degree=degree,
        tol=1e-6 if scheme == "imex" else 1e-9,
    )


def error_of_the_steps(scheme: str, steps: int) -> float:
    """Of u, on a grid too fine to matter. There imex would need steps so short that the grid's
    error hides its own, so it gets 16² cells, and far shorter steps on those to compare with."""
    if scheme != "imex":
        return manufactured_errors(64, 3, scheme, steps)[0]
    found, exact = _last_u(scheme, steps), _last_u("gauss4", 128)
    return float(np.linalg.norm(found - exact) / np.linalg.norm(exact))


@cache
def _last_u(scheme: str, steps: int) -> np.ndarray:
    with Simulation(manufactured_case(16, 3, scheme, steps)) as simulation:
        while not simulation.finished:
            simulation.step()
        return simulation.gather()[0]


def manufactured_errors(
    cells: int, degree: int, scheme: str, steps: int, t_end: float = 1.0
) -> tuple[float, float]:
    """The relative L2 errors of u and w, by quadrature: at the nodes they can be much smaller."""
    with Simulation(manufactured_case(cells, degree, scheme, steps, t_end)) as simulation:
        while not simulation.finished:
            simulation.step()
        x, y = ufl.SpatialCoordinate(simulation.u.function_space.mesh)
        u, w = manufactured(x, y, t_end, ufl)

        def norm(field: Any) -> float:
            form = compile_form(field**2 * ufl.dx(degree=10), simulation.comm)
            return float(np.sqrt(simulation.comm.allreduce(fem.assemble_scalar(form))))

        return norm(simulation.u - u) / norm(u), norm(simulation.w - w) / norm(w)


def modon_error_and_speed(case: Case) -> tuple[float, float]:
    """The speed is that of the centre of u² along y, taken on the periodic circle."""
    with Simulation(case) as simulation:
        while not simulation.finished:
            simulation.step()
        u = simulation.gather()[0]
    x, y = np.meshgrid(*case.domain.axes(case.degree))
    k = 2 * np.pi / case.domain.size[1]
    travelled = np.angle((u**2 * np.exp(1j * k * y)).sum()) / k
    return relative_error(u, case.u0(x, y, case.t_end)), travelled / case.t_end


def zonal_amplitudes(**changes: Any) -> tuple[np.ndarray, np.ndarray]:
    """Times, and the size of the mode (1, 0), in the shipped modulational instability."""
    case, samples = shipped("modulational_instability", **changes), []
    with Simulation(case) as simulation:
        while not simulation.finished:
            simulation.step()
            u = simulation.gather()[0]
            samples.append((simulation.time, 2 * abs(np.fft.fft(u.mean(axis=0))[1]) / u.shape[1]))
    return tuple(np.transpose(samples))


def growth_rate(times: np.ndarray, amplitudes: np.ndarray) -> float:
    """Fitted after the other eigenmodes are left behind, and before the growth saturates."""
    linear = (times >= 12) & (times <= 28)
    return float(np.polyfit(times[linear], np.log(amplitudes[linear]), 1)[0])


def history(name: str, cells: int, steps: int, **changes: Any) -> tuple[list[Any], float]:
    """The diagnostics of every step, and the seconds the steps took."""
    case = shipped(name, cells, **changes)
    case = replace(case, t_end=steps * case.dt)
    with Simulation(case) as simulation:
        started = time.perf_counter()
        rows = [simulation.diagnostics, *(simulation.step() for _ in range(steps))]
        return rows, time.perf_counter() - started
