"""Run the paper's experiments and draw its figures: python figures/paper.py

The paper is Moufawad and Nassif, "Newton Type Methods for solving a Hasegawa-Mima Plasma Model".
"""

from pathlib import Path

from common import parser, plot, shrink, solved

from hm_fenicsx import Result
from hm_fenicsx.plotting.curves import pens
from hm_fenicsx.plotting.sheet import Sheet, tidy

TESTS = ("test1", "test2", "test3", "test4", "test5")
METHODS = {
    "newton": "Newton",
    "chord": "Chord",
    "modified": "Modified Newton",
    "semilinear": "semi-linear",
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
        axes.set(title=f"Test {test[-1]}", xlabel="t", xlim=(0, t_end), ylim=(1e-9, 10))
        tidy(axes)
    sheet.axes[0].set_ylabel("max |u|")
    sheet.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    sheet.savefig(picture, dpi=110)
    shrink(picture)
    print(f"Saved {picture}")


def main() -> None:
    arguments = parser(__doc__, runs="runs/paper", out=Path("runs/paper"))
    arguments.add_argument("--t-end", type=float, default=300, help="of the long runs (300)")
    flags = arguments.parse_args()
    folders = [solved(test, flags.runs / test) for test in TESTS]
    plot(folders, "--width 1200", flags.out / "paper-tests.png")
    draw_blow_up(flags.runs, flags.t_end, flags.out / "paper-blow-up.png")


if __name__ == "__main__":
    main()
