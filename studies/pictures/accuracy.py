"""Error against seconds, drawn from the points that the benchmark stored."""

import csv
import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from hm_fenicsx.plotting.sheet import Sheet, tidy

from ..options import Options
from .drawing import shrink

POINTS = Path(__file__).with_name("accuracy.csv")
COLUMNS = ("problem", "code", "nodes", "steps", "error", "seconds")
TITLES = {"vortices": "Vortices, to T = 2", "modon": "Modon, to T = 3"}
PEER_PENS = {
    "pyqg": {"color": "black", "linestyle": "--", "marker": "s"},
    "Dedalus": {"color": "grey", "linestyle": "--", "marker": "^"},
}


def store(points: Iterable[Sequence[object]]) -> None:
    with POINTS.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([COLUMNS, *points])


def draw(options: Options) -> None:
    if not POINTS.exists():
        sys.exit(f"There is no {POINTS}. Make it with: python -m studies accuracy")
    curves = {problem: defaultdict(list) for problem in TITLES}
    for point in csv.DictReader(POINTS.read_text().splitlines()):
        place = float(point["seconds"]), float(point["error"])
        curves[point["problem"]][point["code"]].append(place)
    sheet = Sheet(9.5, 4.2)
    for axes, (problem, title) in zip(sheet.subplots(1, 2), TITLES.items(), strict=True):
        for code, places in curves[problem].items():
            label = code if code in PEER_PENS else f"hm_fenicsx: {code}"
            pen = PEER_PENS.get(code, {"marker": "o"})
            axes.loglog(*zip(*places, strict=True), label=label, markersize=4, **pen)
        axes.set(title=title, xlabel="seconds on one core", ylabel="relative error of u")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.3)
        tidy(axes)
    entries = axes.get_legend_handles_labels()
    sheet.legend(*entries, loc="outside lower center", ncols=5, frameon=False, fontsize=9)
    sheet.savefig(picture := options.out / "accuracy.png", dpi=110)
    shrink(picture)
