"""Time per step, start-up and memory."""

import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path

from ..options import Options
from ..tables import header, row
from .measure import median_of, must_agree, product

DIRECT = ("--linear-solver", "direct")
REPEATS = 3
# A shared machine has fast and slow spells, so both sides of a ratio are measured in each turn.
TURNS = 5


def freefem(case: str, cells: int, dt: float, steps: int, method: str) -> dict[str, float]:
    script = Path(__file__).with_name("baseline.edp")
    words = ["FreeFem++-nw", "-v", 0, script, case, cells, dt, steps, method]
    printed = subprocess.check_output([str(word) for word in words], text=True).split()
    return dict(zip(printed[::2], map(float, printed[1::2]), strict=True))


def against_freefem(options: Options) -> None:
    if not shutil.which("FreeFem++-nw"):
        sys.exit("The baseline needs FreeFEM++: apt-get install freefem++")
    header(
        *("Case", "Cells", "Method", "FreeFEM++ (ms)", "`direct` (ms)", "`auto` (ms)"),
        *("Against FreeFEM++", "Against `direct`", "Answers differ by"),
    )
    for case, cells, dt, steps in [
        ("test5", 16, 0.1, 100),
        ("test5", 256, 0.1, 1),
        ("vortices", 256, 1 / 160, 1),
    ]:
        for method in ("newton", "chord", "modified"):
            size, flags = (case, cells, dt), ("--method", method)
            turns = [
                (freefem(*size, steps, method), product(*size, max(steps, 30), *flags))
                for _ in range(REPEATS)
            ]
            peer = sorted((p for p, _ in turns), key=lambda p: p["seconds_per_step"])[REPEATS // 2]
            fast = median_of([run for _, run in turns])
            plain = product(*size, max(steps, 2), *flags, *DIRECT)
            difference = max(
                must_agree(case, run.max_u[steps], peer["max_u"]) for run in (plain, fast)
            )
            times = peer["seconds_per_step"], plain.step_seconds, fast.step_seconds
            ratios = times[0] / times[2], times[1] / times[2]
            row(case, f"{cells}²", method, *(1e3 * t for t in times), *ratios, f"{difference:.0e}")


def _import_seconds() -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, "-c", "import dolfinx"], check=True)
    return time.perf_counter() - started


def growth(options: Options) -> None:
    product("test5", 8, 0.1, 1)  # Fills the cache of forms.
    sizes = {64: 300, 256: 150, 1024: 10}
    turns = [
        (_import_seconds(), {n: product("test5", n, 0.1, steps) for n, steps in sizes.items()})
        for _ in range(TURNS)
    ]
    header(
        *("Cells", "Step (ms)", "Against 256²", "Krylov iterations a step", "Peak memory (GB)"),
        *("Start (s)", "In own steps", "In `import dolfinx`"),
    )
    for n in sizes:
        figures = []
        for importing, runs in turns:
            run, step, start = runs[n], runs[n].step_seconds, runs[n].start_seconds
            costs = 1e3 * step, step / runs[256].step_seconds, run.linear_iterations, run.peak_gb
            figures.append((*costs, start, start / step, start / importing))
        row(f"{n}²", *map(statistics.median, zip(*figures, strict=True)))
    growths = sorted(runs[1024].step_seconds / runs[256].step_seconds for _, runs in turns)
    print(f"\n1024² against 256² ranged from {growths[0]:.1f} to {growths[-1]:.1f}.")


def ranks(options: Options) -> None:
    pairs = [[product("test5", 512, 0.1, 30, ranks=n) for n in (1, 2)] for _ in range(TURNS)]
    must_agree("two ranks", pairs[0][1].u, pairs[0][0].u)
    times = (1e3 * median_of(list(runs)).step_seconds for runs in zip(*pairs, strict=True))
    gains = sorted(one.step_seconds / two.step_seconds for one, two in pairs)
    header("Test 5, 512², one rank (ms)", "Two ranks (ms)", "Speed-up", "Least", "Most")
    row(*times, statistics.median(gains), gains[0], gains[-1])
    counts = (1, 2, 4, 8)
    header("Krylov iterations a step, 128²", *(f"{n} rank{'s' * (n > 1)}" for n in counts))
    for case, dt in (("test5", 0.1), ("vortices", 1 / 80)):
        row(case, *(product(case, 128, dt, 5, ranks=n).linear_iterations for n in counts))


def large_steps(options: Options) -> None:
    header("Case", "Cells", "dt", "Method", "`direct` (ms)", "`auto` (ms)", "`auto` / `direct`")
    for case, cells, dt, method, steps in [
        ("vortices", 16, 0.1, "chord", 100),
        ("vortices", 32, 0.5, "newton", 40),
        ("vortices", 64, 0.1, "chord", 20),
        ("vortices", 64, 0.4, "newton", 10),
        ("vortices", 128, 0.1, "chord", 8),
        ("vortices", 128, 0.5, "newton", 5),
        ("test5", 96, 50, "modified", 10),
    ]:
        size = case, cells, dt, steps, "--method", method
        pairs = [(product(*size, *DIRECT), product(*size)) for _ in range(REPEATS)]
        plain, auto = (median_of(list(runs)) for runs in zip(*pairs, strict=True))
        must_agree(case, auto.u, plain.u)
        times = plain.step_seconds, auto.step_seconds
        row(case, f"{cells}²", dt, method, 1e3 * times[0], 1e3 * times[1], times[1] / times[0])


def long_run(options: Options) -> None:
    header("10,000 steps of Test 5, 16²", "MB after a tenth", "MB after nine tenths", "Ratio")
    for flags in (("--method", "newton"), DIRECT, ("--scheme", "gauss4", "--cfl", "1")):
        samples = product("test5", 16, 0.1, 10_000, *flags).resident
        early, late = (
            next(gb for size, gb in samples if size >= share * samples[-1][0])
            for share in (0.1, 0.9)
        )
        row(f"`{' '.join(flags)}`", 1e3 * early, 1e3 * late, f"{late / early:.3f}")
