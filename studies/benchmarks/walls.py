"""What walls and nonlinear terms cost: against the periodic grid and Dedalus, in memory, on ranks.

`--rows` chooses among `ROWS`.
"""

import math
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.interpolate import barycentric_interpolate

from ..cases import relative_error
from ..options import Options
from ..tables import header, row
from . import cases
from .accuracy import Code, climb, print_points, seconds_to_reach
from .turns import Run, Worker, must_agree, ratios, side_by_side, take_turns

# The flow sets every step, since `dt` is out of its reach.
ADAPTIVE = {"equation": "mhw", "hyperviscosity": "auto", "cfl": 1, "dt": 1}
STEPS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {  # What both runs have, and the one.
    "channel": ({}, {"shape": "channel"}),
    "channel-auto": (ADAPTIVE, {"shape": "channel"}),
    "disc": ({}, {"shape": "disc"}),
    "disc-auto": (ADAPTIVE, {"shape": "disc"}),
    "cubic": ({}, {"term": "cubic"}),
    "sheath": ({}, {"term": "sheath"}),
}
# The grid sets the error. Each code takes about 7% more steps than the fewest found to be stable.
OURS = Code("imex, degree 3", "hm_fenicsx", {"channel": 1.4})
DEDALUS = [
    Code(f"Dedalus, {scheme}", "dedalus", {"channel": steps}, {"scheme": scheme})
    for scheme, steps in (("RK443", 2.45), ("RKSMR", 2.15))
]
LARGE, MEDIUM, TRIAL = 260_000, 66_000, 2_000  # Nodes.


def steps(names: list[str], options: Options) -> None:
    """A median would hide a rare, slow step, so the ratio of the sums stands beside it."""
    header(
        *("Against the periodic grid", "Nodes", "Step (ms)", "The grid's (ms)"),
        *("Ratio per node", "Least", "Most", "Of the sums", "Set-up and three steps (s)"),
    )
    with Worker() as worker:
        start = partial(Run, worker, case="drift_waves", scale=0.25 if options.trial else 1)
        for name in names:
            shared, own = STEPS[name]
            grid, started = start(**shared), time.perf_counter()
            run = start(**shared, **own)
            set_up = time.perf_counter() - started
            take_turns([grid, run], steps=3 if options.trial else 25, turns=options.turns or 11)
            nodes = run.potential().size
            scaled = np.array(grid.seconds) * nodes / grid.potential().size
            costs = *ratios(run.seconds, scaled), sum(run.seconds) / scaled.sum()
            row(name, f"{nodes:,}", run.milliseconds, grid.milliseconds, *costs, set_up)


def against_dedalus(options: Options) -> None:
    """The reference is Dedalus on a finer grid. Errors are taken at evenly spaced nodes. Each
    code's first step, which factorizes, counts as a usual one."""
    error, modes = (0.1, 48) if options.trial else (1e-3, 128)
    with Worker() as ours, Worker("dedalus") as dedalus:
        exact = _in_dedalus(dedalus, modes, 3 * modes, scheme="RKSMR")

        def solve(
            worker: Worker, code: Code, _: str, nodes: int, steps: int
        ) -> tuple[float, float]:
            if code is OURS:
                run = Run(worker, warm_up=1, case="free_slip", cells=nodes // 3, steps=steps)
                run.take_turn(steps - 1)
                u, seconds = run.potential(), steps * run.seconds[0]
            else:
                answer = _in_dedalus(worker, nodes, steps, **code.settings)
                u, seconds = _at_even_nodes(answer, nodes), answer["seconds"]
            with np.errstate(all="ignore"):
                found = relative_error(u, _at_even_nodes(exact, nodes))
            return found if found < 2 else math.nan, seconds

        workers, codes = {"hm_fenicsx": ours, "dedalus": dedalus}, [OURS, *DEDALUS]
        curves = climb(workers, "channel", error, options.turns or 3, codes, solve)
    print_points("channel", curves)
    times = {code: seconds_to_reach(error, curve) for code, curve in curves.items()}
    if lost := [code.name for code, seconds in times.items() if seconds is None]:
        sys.exit(f"These do not come within {error:g} in the channel: {'; '.join(lost)}.")
    header(f"To reach {error:.0e}", "Seconds", "Ours (s)", "Over ours", "Least", "Most")
    for code in DEDALUS:
        pair = times[code], times[OURS]
        row(code.name, *map(np.median, pair), *ratios(*pair))


def _in_dedalus(worker: Worker, modes: int, steps: int, scheme: str) -> dict[str, Any]:
    case = cases.free_slip(1, steps)
    side = case.domain.size[0]
    x = side * np.sin(np.pi / 2 * (np.arange(modes) + 0.5) / modes) ** 2  # Chebyshev's points.
    u0 = case.u0(*np.meshgrid(x, side * np.arange(modes) / modes))
    given = {"side": side, "viscosity": case.viscosity, "t_end": case.t_end}
    return worker.ask("in_channel", u0=u0, steps=steps, scheme=scheme, **given) | {"x": x / side}


def _at_even_nodes(answer: dict[str, Any], nodes: int) -> np.ndarray:
    u = barycentric_interpolate(answer["x"], answer["u"], np.linspace(0, 1, nodes + 1), axis=1)
    phases = np.outer(np.arange(nodes) / nodes, np.fft.fftfreq(len(u), 1 / len(u)))
    return (np.exp(2j * np.pi * phases) @ np.fft.fft(u, axis=0, norm="forward")).real


def two_ranks(options: Options) -> None:
    start = partial(Run, case="tokamak", nodes=TRIAL if options.trial else LARGE)
    with Worker() as serial, Worker(ranks=2) as parallel:
        one, two = side_by_side(partial(start, serial), partial(start, parallel))
        take_turns([one, two], steps=5, turns=options.turns or 7)
        u = one.potential()
        difference = must_agree("two ranks", two.potential(), u, tolerance=1e-4)
    header(
        *("`tokamak`: nodes", "One rank (ms)", "Two ranks (ms)"),
        *("Speed-up", "Least", "Most", "Answers differ by"),
    )
    times = one.milliseconds, two.milliseconds
    row(f"{u.size:,}", *times, *ratios(one.seconds, two.seconds), difference)


def memory(case: str, options: Options) -> None:
    header("Case", "Nodes", "Peak memory (GB)", "Set-up and a step (s)", "Step (ms)")
    with Worker() as worker:
        started = time.perf_counter()
        run = Run(worker, warm_up=1, case=case, nodes=TRIAL if options.trial else LARGE)
        set_up = time.perf_counter() - started
        run.take_turn(20)
        peak = worker.ask("peak_memory")["gb"]
        row(f"`{case}`", f"{run.potential().size:,}", peak, set_up, run.milliseconds)


def many_ranks(options: Options) -> None:
    """Nothing is timed, so the ranks may outnumber the cores. The memory is that of imex."""
    header(
        *("`tokamak`: ranks", "Nodes", "Largest peak of a rank (GB)", "Smallest", "After imports"),
        *("Krylov iterations a step, `imex`", "`midpoint`", "Answers differ by"),
    )
    serial: list[np.ndarray] = []
    for ranks in (1, 2, 4, 8):
        with Worker(ranks=ranks) as worker:
            idle, runs, peaks = worker.ask("memory_of_ranks")["gb"].max(), [], []
            for scheme in ("imex", "midpoint"):
                nodes = TRIAL if options.trial else MEDIUM
                runs.append(Run(worker, warm_up=1, case="tokamak", nodes=nodes, scheme=scheme))
                runs[-1].take_turn(2)
                peaks.append(worker.ask("memory_of_ranks")["gb"])
            answers = np.array([run.potential() for run in runs])
        serial = serial or list(answers)
        difference = must_agree(f"{ranks} ranks", answers, serial, tolerance=1e-4)
        counts = (run.median("linear_iterations") for run in runs)
        row(
            ranks, f"{answers[0].size:,}", peaks[0].max(), peaks[0].min(), idle, *counts, difference
        )


OTHERS: dict[str, Callable[[Options], None]] = {
    "dedalus": against_dedalus,
    "two-ranks": two_ranks,
    "channel-memory": partial(memory, "channel"),
    "tokamak-memory": partial(memory, "tokamak"),
    "many-ranks": many_ranks,
}
ROWS = [*STEPS, *OTHERS]


def with_walls(options: Options) -> None:
    """With `brief`, only the steps are timed."""
    names = options.rows or (list(STEPS) if options.brief else ROWS)
    if unknown := [name for name in names if name not in ROWS]:
        sys.exit(f"There is no row {unknown[0]}, only {', '.join(ROWS)}.")
    if timed := [name for name in names if name in STEPS]:
        steps(timed, options)
    for name in names:
        if name in OTHERS:
            OTHERS[name](options)
