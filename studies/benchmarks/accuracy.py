"""Error against seconds, for us, pyqg and Dedalus, on one ladder of square grids.

No code looks for a lucky grid: each climbs the same ladder, with steps in proportion to the nodes
a side. Only the time loops are timed. An error is the relative L2 norm of u over the code's nodes.
"""

import math
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from statistics import median
from typing import Any

import numpy as np

from ..cases import relative_error
from ..options import Options
from ..pictures import accuracy as picture
from ..tables import header, row
from . import cases, reference
from .turns import Worker, ratios

LADDER = (24, 36, 48, 72, 96, 144, 192, 288, 384)  # Nodes a side.
ERRORS = {"vortices": (1e-2, 1e-3, 1e-4), "modon": (3e-2, 1e-2)}
TRIAL_ERRORS = {"vortices": (5e-2,), "modon": (0.5,)}


@dataclass(frozen=True, eq=False)
class Code:
    name: str
    worker: str
    steps_per_node: dict[str, float]
    settings: dict[str, Any] = field(default_factory=dict)
    smallest_error: float = 0.0  # Going further would take longer than all the rest.


# Each constant is near the code's best: fewer steps blow up, or lose more accuracy than time.
IMEX_2_STEPS = {"vortices": 0.95, "modon": 1.2}
IMEX_3_STEPS = {"vortices": 1.1, "modon": 1.3}
MIDPOINT_STEPS = {"vortices": 1.2, "modon": 0.6}
PYQG_STEPS = {"vortices": 2.35, "modon": 3.1}
DEDALUS_STEPS = {"vortices": 1.4, "modon": 1.6}

MIDPOINT = {"scheme": "midpoint", "degree": 3, "method": "modified", "tol": 3e-3}
OURS = [
    Code("imex, degree 2", "hm_fenicsx", IMEX_2_STEPS, {"scheme": "imex", "degree": 2}),
    Code("imex, degree 3", "hm_fenicsx", IMEX_3_STEPS, {"scheme": "imex", "degree": 3}),
    Code("midpoint, degree 3", "hm_fenicsx", MIDPOINT_STEPS, MIDPOINT, smallest_error=1e-3),
]
PYQG = Code("pyqg", "pyqg", PYQG_STEPS)
DEDALUS = Code("Dedalus", "dedalus", DEDALUS_STEPS, smallest_error=1e-3)
CODES = [*OURS, PYQG, DEDALUS]


@dataclass(frozen=True)
class Point:
    nodes: int
    steps: int
    error: float  # NaN after a blow-up.
    seconds: list[float]  # In each turn.


def solve(worker: Worker, code: Code, problem: str, nodes: int, steps: int) -> tuple[float, float]:
    """The error and the seconds."""
    if code in OURS:
        cells = nodes // code.settings["degree"]
        answer = worker.ask("solve", case=problem, cells=cells, steps=steps, **code.settings)
    else:
        answer = reference.solve_spectrally(worker, getattr(cases, problem)(nodes, steps), steps)
    with np.errstate(all="ignore"):
        error = relative_error(answer["u"], reference.exact(problem, nodes))
    return error if error < 2 else math.nan, answer["seconds"]


def climb(
    workers: dict[str, Worker],
    problem: str,
    smallest_error: float,
    turns: int,
    codes: list[Code] = CODES,
    solve: Callable[..., tuple[float, float]] = solve,
) -> dict[Code, list[Point]]:
    """Each code's points, up to the first that is accurate enough."""
    curves: dict[Code, list[Point]] = {code: [] for code in codes}
    for code in codes:  # Compiling is not timed.
        solve(workers[code.worker], code, problem, LADDER[0], 4 * LADDER[0])
    climbing = codes
    for nodes in LADDER:
        steps = {code: round(code.steps_per_node[problem] * nodes) for code in climbing}
        for turn in range(turns):
            for code in climbing:
                error, seconds = solve(workers[code.worker], code, problem, nodes, steps[code])
                if turn == 0:
                    curves[code].append(Point(nodes, steps[code], error, []))
                curves[code][-1].seconds.append(seconds)
        climbing = [
            code
            for code in climbing
            if not curves[code][-1].error <= max(smallest_error, code.smallest_error)
        ]
    return curves


def seconds_to_reach(error: float, curve: Sequence[Point]) -> np.ndarray | None:
    """In each turn, where the curve first falls to this error, by log-log interpolation."""
    stable = [point for point in curve if not math.isnan(point.error)]
    for before, point in zip([None, *stable], stable, strict=False):
        if point.error <= error:
            if before is None:
                return np.array(point.seconds)
            share = math.log(before.error / error) / math.log(before.error / point.error)
            return np.power(before.seconds, 1 - share) * np.power(point.seconds, share)
    return None


def print_points(problem: str, curves: dict[Code, list[Point]]) -> None:
    header(f"{problem}: code", "Nodes a side", "Steps", "Error", "Seconds")
    for code, curve in curves.items():
        for point in curve:
            found = f"{point.error:.1e}", median(point.seconds)
            found = ("blows up", "") if math.isnan(point.error) else found
            row(code.name, point.nodes, point.steps, *found)


def print_times(problem: str, curves: dict[Code, list[Point]], errors: Sequence[float]) -> None:
    times = {code: [seconds_to_reach(e, curve) for e in errors] for code, curve in curves.items()}
    columns = [f"{error:.0e}" for error in errors]
    header(f"{problem}: seconds to reach", *columns)
    for code, each in times.items():
        row(code.name, *("" if seconds is None else median(seconds) for seconds in each))
    header(f"{problem}: ratio of the times", *columns)
    for above, below in [*((code, PYQG) for code in OURS), *((DEDALUS, code) for code in OURS)]:
        pairs = zip(times[above], times[below], strict=True)
        cells = ("" if a is None or b is None else ratios(a, b)[0] for a, b in pairs)
        row(f"{above.name} over {below.name}", *cells)
    if lost := [code.name for code, each in times.items() if each[0] is None]:
        sys.exit(f"These do not come within {errors[0]:g} of {problem}: {'; '.join(lost)}.")


def time_to_accuracy(options: Options) -> None:
    wanted = TRIAL_ERRORS if options.trial else ERRORS
    points = []
    with ExitStack() as stack:
        names = {code.worker for code in CODES}
        workers = {name: stack.enter_context(Worker(name)) for name in names}
        for problem, errors in wanted.items():
            curves = climb(workers, problem, min(errors), options.turns or 3)
            print_points(problem, curves)
            print_times(problem, curves, errors)
            points += [
                (problem, code.name, p.nodes, p.steps, f"{p.error:.2e}", f"{median(p.seconds):.3g}")
                for code, curve in curves.items()
                for p in curve
                if not math.isnan(p.error)
            ]
    if not options.trial:
        picture.store(points)
        picture.draw(options)
