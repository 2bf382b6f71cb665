"""The paper's experiments: its Table 2 beside ours, and its figures.

The paper is Moufawad and Nassif, "Newton Type Methods for solving a Hasegawa-Mima Plasma Model".
"""

import logging
from itertools import zip_longest
from pathlib import Path
from statistics import mean

from hm_fenicsx import Result
from hm_fenicsx.plotting.charts import pens
from hm_fenicsx.plotting.sheet import Sheet, tidy
from hm_fenicsx.plotting.style import AXES

from ..options import Options
from ..tables import header, row
from ..verification.problems import history
from .drawing import plot, shrink, solved

METHODS = {
    "newton": "Newton",
    "chord": "Chord",
    "modified": "Modified Newton",
    "semilinear": "semi-linear",
}
# The iterations a step, RelErr and the seconds, for Newton, Chord and Modified Newton.
TABLE_2 = {
    "test1": [(2, 1e-14, 304.6), (2, 1e-10, 146.8), (2, 1e-14, 1.35)],
    "test2": [(2, 1e-16, 282.0), (2, 1e-12, 138.8), (2, 1e-16, 1.38)],
    "test3": [(1, 1e-15, 141.3), (1, 1e-15, 140.7), (1, 1e-16, 0.76)],
    "test4": [(2, 1e-14, 274.9), (2, 1e-12, 139.0), (2, 1e-12, 1.33)],
    "test5": [(2, 1e-14, 277.5), (2, 1e-10, 138.5), (2, 1e-10, 1.39)],
}
# When the paper's semi-linear runs reach the cap.
BLOW_UP_TIMES = {"test1": 260.4, "test2": 9.6, "test3": 42.0}


def draw_blow_up(runs: Path, t_end: float, picture: Path) -> None:
    sheet = Sheet(10, 3.6)
    for axes, (test, printed) in zip(sheet.subplots(1, 3), BLOW_UP_TIMES.items(), strict=True):
        for (method, label), pen in zip(METHODS.items(), pens(len(METHODS)), strict=True):
            folder = runs / f"{test}-{method}-to-{t_end:g}"
            result = Result(solved(test, folder, cells=16, method=method, t_end=t_end))
            table, summary = result.diagnostics, result.summary
            axes.semilogy(table.time.values, table.max_u.values, label=label, **pen)
            if summary["status"] == "capped":
                note = f"capped at t = {summary['time']:.1f} (paper: {printed:g})"
                axes.text(0.03, 0.93, note, transform=axes.transAxes, fontsize=8.5)
                print(f"{test}, {label}: {note}")
        axes.axhline(summary["settings"]["cap"], color="grey", linewidth=0.7)
        axes.set(title=f"Test {test[-1]}", xlabel=AXES["t"], xlim=(0, t_end), ylim=(1e-6, 10))
        tidy(axes)
    sheet.axes[0].set_ylabel("max |u|")
    sheet.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    sheet.savefig(picture, dpi=110)
    shrink(picture)
    print(f"Saved {picture}")


def table_2() -> None:
    """On 16² cells to T = 10. RelErr is the largest relative change of U in a last iteration."""
    header(
        *("Test", "Method", "Iterations a step", "The paper's iterations"),
        *("RelErr", "RelErr with `direct`", "The paper's RelErr", "Seconds", "The paper's seconds"),
    )
    for test, printed in TABLE_2.items():
        for (method, label), theirs in zip_longest(METHODS.items(), printed):
            history(test, 16, 1, method=method)  # Compiling is no part of the seconds.
            rows, seconds = history(test, 16, 100, method=method)
            if theirs is None:  # The semi-linear scheme does not iterate, and is not in the table.
                row(test[-1], label, *[""] * 5, seconds, "")
                continue
            iterations = mean(step.iterations for step in rows[1:])
            direct = history(test, 16, 100, method=method, linear_solver="direct")[0]
            largest = (max(step.change for step in run) for run in (rows, direct))
            changes = (f"{change:.0e}" for change in (*largest, theirs[1]))
            row(test[-1], label, iterations, theirs[0], *changes, seconds, f"{theirs[2]:g}")
    print()


def paper(options: Options) -> None:
    logging.disable(logging.WARNING)  # Test 4 is not periodic, and is run as printed.
    table_2()
    folders = [solved(test, options.runs / test) for test in TABLE_2]
    titles = [f"Test {test[-1]}" for test in TABLE_2]
    plot(folders, options.out / "paper-tests.png", titles=titles, width=1400)
    draw_blow_up(options.runs, options.t_end, options.out / "paper-blow-up.png")
