"""How the cost depends on the grid, the ranks, the size of the step and the length of the run."""

import subprocess
import sys
import time
from functools import partial
from statistics import median

from ..options import Options
from ..tables import header, row
from .command import DIRECT, Command
from .turns import Copies, Run, Worker, must_agree, ratios, side_by_side, take_turns

GROWTH = [
    Command("test5", 64, 0.1, "modified", 200),
    Command("test5", 256, 0.1, "modified", 30),
    Command("test5", 1024, 0.1, "modified", 6),
]
LARGE_STEPS = [
    Command("vortices", 16, 0.1, "chord", 100),
    Command("vortices", 32, 0.5, "newton", 40),
    Command("vortices", 64, 0.1, "chord", 20),
    Command("vortices", 64, 0.4, "newton", 10),
    Command("vortices", 128, 0.1, "chord", 8),
    Command("vortices", 128, 0.5, "newton", 5),
    Command("test5", 96, 50, "modified", 10),
]


def _import_seconds() -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, "-c", "import dolfinx"], check=True)
    return time.perf_counter() - started


def growth(options: Options) -> None:
    commands = [command.sized(options) for command in GROWTH]
    commands[0].warm_up()
    turns = [
        (_import_seconds(), [command.measure() for command in commands])
        for _ in range(options.turns or 3)
    ]
    header(
        *("Cells", "Step (ms)", f"Against {commands[1].cells}²", "Krylov iterations a step"),
        *("Peak memory (GB)", "Start (s)", "In own steps", "In `import dolfinx`"),
    )
    for i, command in enumerate(commands):
        figures = []
        for importing, runs in turns:
            run, step, start = runs[i], runs[i].step_seconds, runs[i].start_seconds
            costs = 1e3 * step, step / runs[1].step_seconds, run.linear_iterations, run.peak_gb
            figures.append((*costs, start, start / step, start / importing))
        row(f"{command.cells}²", *map(median, zip(*figures, strict=True)))


def ranks(options: Options) -> None:
    cells = 16 if options.trial else 512
    header(
        *(f"Test 5, {cells}²", "One rank (ms)", "Two ranks (ms)"),
        *("Speed-up", "Least", "Most", "Two serial copies gain", "Answers differ by"),
    )
    variants = {"Modified Newton": {"method": "modified"}, "`imex`": {"scheme": "imex"}}
    with Worker() as serial, Worker() as second, Worker(ranks=2) as parallel:
        for label, settings in variants.items():
            start = partial(Run, case="test5", cells=cells, **settings)
            one, two = side_by_side(partial(start, serial), partial(start, parallel))
            copies = Copies(*side_by_side(partial(start, serial), partial(start, second)))
            take_turns([one, two, copies], steps=30, turns=options.turns or 11)
            difference = must_agree("two ranks", two.potential(), one.potential())
            gains = *ratios(one.seconds, two.seconds), ratios(one.seconds, copies.seconds)[0]
            row(label, one.milliseconds, two.milliseconds, *gains, difference)
    if options.brief:
        return
    counts = (1, 2, 4, 8)
    header("Krylov iterations a step, 128²", *(f"{n} rank{'s' * (n > 1)}" for n in counts))
    for command in (
        Command("test5", 128, 0.1, "modified", 5),
        Command("vortices", 128, 1 / 80, "newton", 5),
    ):
        runs = [command.sized(options).measure(ranks=n) for n in counts]
        for run in runs[1:]:
            must_agree("more ranks", run.u, runs[0].u)
        row(command.case, *(run.linear_iterations for run in runs))


def large_steps(options: Options) -> None:
    header("Case", "Cells", "dt", "Method", "`direct` (ms)", "`auto` (ms)", "`auto` / `direct`")
    for command in LARGE_STEPS:
        command = command.sized(options)
        turns = [(command.measure(*DIRECT), command.measure()) for _ in range(options.turns or 3)]
        must_agree(command.case, turns[0][1].u, turns[0][0].u)
        direct, auto = ([run.step_seconds for run in runs] for runs in zip(*turns, strict=True))
        figures = 1e3 * median(direct), 1e3 * median(auto), ratios(auto, direct)[0]
        row(command.case, f"{command.cells}²", command.dt, command.method, *figures)


def long_run(options: Options) -> None:
    command = Command("test5", 16, 0.1, "modified", 500 if options.trial else 10_000)
    title = f"{command.steps:,} steps of Test 5, 16²"
    header(title, "MB after a tenth", "MB after nine tenths", "Ratio")
    for flags in (("--method", "newton"), DIRECT, ("--scheme", "gauss4", "--cfl", "1")):
        # The last sample may be of a process that has already let its memory go.
        samples = command.measure(*flags).resident[:-1]
        early, late = (
            next(gb for size, gb in samples if size >= share * samples[-1][0])
            for share in (0.1, 0.9)
        )
        row(f"`{' '.join(flags)}`", 1e3 * early, 1e3 * late, f"{late / early:.3f}")
