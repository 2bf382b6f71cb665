"""Error against seconds: the paper's scheme, our best settings, and Dedalus.

The settings were picked by trials of both codes, with non-square grids allowed. Both run on one
core, and only their time loops are timed. Errors are relative L2 norms on each code's own grid.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import resample

from hm_fenicsx import Case, Simulation, load_case

from ..options import Options
from ..tables import header, row
from ..verification.problems import modon_case, nodes, relative_error

HERE = Path(__file__).parent
REPEATS = 3
WORTH_REPEATING = 3.0  # Seconds. Longer runs average out the machine's noise by themselves.

# (cells, steps)
PAPER = {
    "modon": [(64, 200), (128, 800)],
    "vortices": [(32, 80), (64, 320), (128, 1280)],
}
# (cells, steps, degree, scheme, method, tol)
BEST = {
    "modon": [
        (32, 50, 3, "midpoint", "modified", 1e-2),
        ((48, 36), 70, 3, "midpoint", "modified", 1e-2),
        (48, 80, 3, "midpoint", "modified", 1e-2),
        ((52, 40), 80, 3, "midpoint", "modified", 1e-2),
        (52, 80, 3, "midpoint", "modified", 1e-2),
        (56, 90, 3, "midpoint", "modified", 1e-2),
        ((84, 64), 150, 3, "midpoint", "modified", 3e-3),
    ],
    "vortices": [
        (8, 16, 3, "midpoint", "newton", 1e-2),
        (12, 24, 3, "midpoint", "newton", 1e-2),
        (16, 40, 3, "midpoint", "modified", 1e-2),
        (24, 80, 3, "midpoint", "modified", 3e-3),
        (32, 160, 3, "midpoint", "modified", 1e-3),
        (40, 220, 3, "midpoint", "modified", 1e-3),
        (48, 320, 3, "midpoint", "modified", 3e-4),
        (48, 80, 3, "gauss4", "modified", 1e-3),
    ],
}
# (modes along x, along y, dealiasing, timestepper, steps)
SPECTRAL = {
    "modon": [
        (64, 64, 1.5, "RKSMR", 120),
        (72, 72, 1.5, "RKSMR", 140),
        (72, 56, 1.5, "RKSMR", 130),
        (84, 48, 1.5, "RKSMR", 140),
        (84, 56, 1.5, "RKSMR", 140),
        (84, 64, 1.5, "RKSMR", 150),
        (96, 48, 1.5, "RKSMR", 160),
        (80, 80, 1.5, "RKSMR", 150),
        (80, 80, 1.5, "SBDF3", 500),
        (84, 84, 1.5, "RK443", 160),
        (128, 128, 1.5, "RKSMR", 250),
    ],
    "vortices": [
        (16, 16, 1.5, "RKSMR", 16),
        (24, 24, 1.5, "RKSMR", 24),
        (32, 32, 1.5, "RKSMR", 36),
        (48, 48, 1.5, "RKSMR", 56),
        (64, 64, 1.5, "RKSMR", 100),
        (96, 96, 1.5, "RKSMR", 160),
        (128, 128, 1.5, "RKSMR", 220),
    ],
}
REFERENCE = (256, 256, 1.5, "RKSMR", 480)

Outcome = tuple[np.ndarray, float]  # The final u, and the seconds.


@dataclass(frozen=True)
class Point:
    code: str
    settings: str
    error: float
    seconds: float


def ours(case: Case) -> Outcome:
    with Simulation(case) as simulation:
        started = time.perf_counter()
        while not simulation.finished:
            simulation.step()
        seconds = time.perf_counter() - started
        return simulation.gather()[0], seconds


def dedalus(case: Case, nx: int, ny: int, dealias: float, stepper: str, steps: int) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "u.npy")
        np.save(file, case.u0(*nodes(case.domain, (2 * ny, 2 * nx))))
        words = [file, case.domain.size[0], nx, ny, dealias, stepper, case.t_end, steps]
        script = [dedalus_python(), HERE / "spectral_peer.py"]
        # An explicit environment leaves out what this process's MPI has added to the real one.
        printed = subprocess.check_output([*script, *map(str, words)], env=dict(os.environ))
        return np.load(file), float(printed.split()[-1])


def dedalus_python() -> Path:
    python = Path(os.environ.get("HM_FENICSX_PEERS", HERE.parent / "peers"), "dedalus/bin/python")
    if not python.exists():
        sys.exit("Dedalus is missing. Run studies/install-peers, or set HM_FENICSX_PEERS.")
    return python


def points(
    name: str, base: Case, exact: Callable[[tuple[int, ...]], np.ndarray]
) -> Iterator[Point]:
    def measure(code: str, settings: str, solve: Callable[..., Outcome], *arguments) -> Point:
        u, seconds = solve(*arguments)
        if seconds < WORTH_REPEATING:
            seconds = np.median([seconds, *(solve(*arguments)[1] for _ in range(REPEATS - 1))])
        if not np.isfinite(u).all():
            sys.exit(f"{code} blew up with {settings}.")
        return Point(code, settings, relative_error(u, exact(u.shape)), float(seconds))

    def variant(cells, steps, degree=1, scheme="euler", method="modified", tol=1e-6):
        domain = replace(base.domain, cells=cells)
        numerics = {"degree": degree, "scheme": scheme, "method": method, "tol": tol}
        label = "{}x{} cells".format(*domain.cells) + f", {steps} steps, "
        label += f"degree {degree}, {scheme}, {method}, tol {tol:g}"
        return label, ours, replace(base, domain=domain, dt=base.t_end / steps, **numerics)

    for settings in PAPER[name]:
        yield measure("The paper's scheme", *variant(*settings))
    for settings in BEST[name]:
        yield measure("hm_fenicsx, tuned", *variant(*settings))
    for nx, ny, dealias, stepper, steps in SPECTRAL[name]:
        label = f"{nx}x{ny} modes, {steps} steps, {stepper}"
        yield measure("Dedalus", label, dedalus, base, nx, ny, dealias, stepper, steps)


def time_to_accuracy(options: Options) -> None:
    dipole, vortices = modon_case(8, 1), replace(load_case("vortices"), t_end=2)
    reference = dedalus(vortices, *REFERENCE)[0]
    problems = {
        "modon": (dipole, lambda shape: dipole.u0(*nodes(dipole.domain, shape), dipole.t_end)),
        "vortices": (
            vortices,
            lambda shape: resample(resample(reference, shape[0]), shape[1], axis=1),
        ),
    }
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    for axes, (name, (case, exact)) in zip(figure.subplots(1, 2), problems.items(), strict=True):
        header(f"{name}: code", "Settings", "Error", "Seconds")
        found = []
        for point in points(name, case, exact):
            row(point.code, point.settings, f"{point.error:.1e}", point.seconds)
            found.append(point)
        header(f"{name}: seconds to reach", "1e-2", "3e-3", "1e-3")
        for code in dict.fromkeys(point.code for point in found):
            own = [point for point in found if point.code == code]
            within = ([p.seconds for p in own if p.error <= e] for e in (1e-2, 3e-3, 1e-3))
            row(code, *(min(seconds, default="not reached") for seconds in within))
            axes.loglog([p.seconds for p in own], [p.error for p in own], "o", label=code)
        axes.set(title=f"{name}, T = {case.t_end:g}", xlabel="seconds", ylabel="error of u")
        axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(options.out / "accuracy.png", dpi=100)
