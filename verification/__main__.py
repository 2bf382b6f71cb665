"""Prints the tables of docs/verification.md, and draws its picture."""

import os
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
from matplotlib.figure import Figure

from benchmarks.measure import header, row
from hm_fenicsx import Simulation, load_case

from . import problems

PICTURE = Path(__file__).parent.parent / "docs/images/verification-plots.png"
METHODS = ("newton", "chord", "modified")
PAPER_SECONDS = {
    "test1": (304.6, 146.8, 1.35),
    "test2": (282.0, 138.8, 1.38),
    "test3": (141.3, 140.7, 0.76),
    "test4": (274.9, 139.0, 1.33),
    "test5": (277.5, 138.5, 1.39),
}


def listed(values: Any, form: str) -> str:
    return ", ".join(format(value, form) for value in values)


def orders(errors: Any) -> str:
    return listed(-np.diff(np.log2(errors)), ".2f")


def orders_in_time(axes: Any) -> None:
    header("Scheme", "Steps to T = 1", "Errors of u", "Orders")
    for scheme, coarsest in (("euler", 16), ("midpoint", 8), ("gauss4", 2)):
        steps = coarsest * 2 ** np.arange(3)
        errors = [problems.manufactured_errors(64, 3, scheme, n)[0] for n in steps]
        row(scheme, listed(steps, "d"), listed(errors, ".1e"), orders(errors))
        axes.loglog(1 / steps, errors, "o-", label=scheme)
    axes.set(title="Manufactured solution: time", xlabel="dt", ylabel="error of u")


def orders_in_space(axes: Any) -> None:
    header("Degree", "Cells", "Errors of u", "Orders of u", "Orders of w")
    for degree, coarsest in ((1, 16), (2, 16), (3, 16)):
        cells = coarsest * 2 ** np.arange(3)
        u, w = np.transpose([problems.manufactured_errors(n, degree, "gauss4", 40) for n in cells])
        row(degree, listed(cells, "d"), listed(u, ".1e"), orders(u), orders(w))
        axes.loglog(cells, u, "o-", label=f"degree {degree}")
    axes.set(title="Manufactured solution: space", xlabel="cells a side", ylabel="error of u")


def modon_convergence(axes: Any) -> None:
    header("Degree", "Cells", "Midpoint steps", "Error of u", "Speed")
    for degree, sizes in ((1, (96, 192, 384)), (2, (48, 96, 144)), (3, (32, 64, 96, 112))):
        errors = []
        for cells in sizes:
            steps = cells * degree * 2 // 3
            case = problems.modon_case(cells, steps, degree=degree, scheme="midpoint", tol=1e-3)
            error, speed = problems.modon_error_and_speed(case)
            errors.append(error)
            row(degree, f"{cells}²", steps, f"{error:.1e}", f"{speed:.4f}")
        axes.loglog(np.multiply(sizes, degree), errors, "o-", label=f"degree {degree}")
    axes.set(title="Modon at T = 3", xlabel="nodes a side", ylabel="error of u")


def zonal_growth(axes: Any) -> None:
    times, amplitudes = problems.zonal_amplitudes()
    header("Growth rate of the zonal mode", "Theory")
    row(f"{problems.growth_rate(times, amplitudes):.4f}", f"{problems.ZONAL_GROWTH_RATE}")
    axes.semilogy(times, amplitudes, label="mode (1, 0)")
    axes.semilogy(times, 3e-11 * np.exp(problems.ZONAL_GROWTH_RATE * times), "k:", label="theory")
    axes.set(title="Modulational instability", xlabel="t", ylabel="amplitude", ylim=(1e-12, 3))


def history(name: str, cells: int, steps: int, **changes: Any) -> tuple[list[Any], float]:
    """The diagnostics of every step, and the seconds the steps took."""
    case = replace(load_case(name), **changes)
    case = replace(case, domain=replace(case.domain, cells=cells), t_end=steps * case.dt)
    with Simulation(case) as simulation:
        started = time.perf_counter()
        rows = [simulation.diagnostics, *(simulation.step() for _ in range(steps))]
        return rows, time.perf_counter() - started


def conservation() -> None:
    header("Case", "Scheme", "Energy drift: Newton, Chord, Modified", "Enstrophy drift")
    for name in ("vortices", "test5"):
        for scheme in ("midpoint", "gauss4"):
            drifts = []
            for method in METHODS:
                rows, _ = history(name, 64, 1000, scheme=scheme, method=method, tol=1e-12)
                values = np.array([(step.energy, step.enstrophy) for step in rows])
                drifts.append(np.abs(values / values[0] - 1).max(axis=0))
            row(name, scheme, *(listed(drift, ".0e") for drift in np.transpose(drifts)))


def table_2() -> None:
    header(
        "Case",
        "Iterations a step",
        "Largest last change",
        "Seconds",
        "Seconds in the paper",
        "Seconds, semi-linear",
    )
    for name, paper in PAPER_SECONDS.items():
        runs = [history(name, 16, 100, method=method) for method in METHODS]
        counts = [np.mean([step.iterations for step in rows[1:]]) for rows, _ in runs]
        changes = [max(step.change for step in rows) for rows, _ in runs]
        seconds = [taken for _, taken in runs]
        columns = map(listed, (counts, changes, seconds, paper), ("g", ".0e", ".3f", "g"))
        row(name, *columns, f"{history(name, 16, 100, method='semilinear')[1]:.3f}")


table_2()
figure = Figure(figsize=(9, 6.6), layout="constrained")
studies = orders_in_time, orders_in_space, modon_convergence, zonal_growth
for study, axes in zip(studies, figure.subplots(2, 2).flat, strict=True):
    study(axes)
    axes.legend()
    axes.grid(alpha=0.3)
figure.savefig(PICTURE, dpi=100)
conservation()
