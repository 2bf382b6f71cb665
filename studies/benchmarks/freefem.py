"""A step of the paper's methods, against the same methods in FreeFEM++ and against `direct`."""

import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from statistics import median

from ..options import Options
from ..tables import header, row
from .command import DIRECT, Command
from .turns import must_agree, ratios

MAIN_ROWS = [
    Command("test5", 256, 0.1, "modified", 30),
    Command("test5", 256, 0.1, "newton", 30),
    Command("vortices", 256, 1 / 160, "chord", 30),
]
ROWS = [
    *MAIN_ROWS,
    Command("test5", 256, 0.1, "chord", 30),
    Command("vortices", 256, 1 / 160, "newton", 30),
    Command("vortices", 256, 1 / 160, "modified", 30),
    *(Command("test5", 16, 0.1, method, 100) for method in ("newton", "chord", "modified")),
]


def baseline(command: Command) -> dict[str, float]:
    words = ["FreeFem++-nw", "-v", 0, Path(__file__).with_name("baseline.edp"), command.case]
    words += [command.cells, command.dt, command.steps, command.method]
    printed = subprocess.check_output([str(word) for word in words], text=True).split()
    return dict(zip(printed[::2], map(float, printed[1::2]), strict=True))


def against_freefem(options: Options) -> None:
    if not shutil.which("FreeFem++-nw"):
        sys.exit("FreeFEM++ is missing. Run studies/install-peers freefem.")
    header(
        *("Case", "Cells", "Method", "FreeFEM++ (ms)", "Ours (ms)"),
        *("FreeFEM++ over ours", "Least", "Most", "Answers differ by"),
        *(() if options.brief else ("`direct` (ms)", "`direct` over ours")),
    )
    for command in MAIN_ROWS if options.brief else ROWS:
        command = command.sized(options)
        command.warm_up()
        # On a fine grid, one step of a sparse direct solver takes seconds.
        short = replace(command, steps=1) if command.cells > 16 else command
        turns = [(baseline(short), command.measure()) for _ in range(options.turns or 3)]
        theirs = [peer["seconds_per_step"] for peer, _ in turns]
        ours = [run.step_seconds for _, run in turns]
        peer, run = turns[0]
        difference = must_agree(command.case, run.max_u[short.steps], peer["max_u"])
        cells = [1e3 * median(theirs), 1e3 * median(ours), *ratios(theirs, ours), difference]
        if not options.brief:
            direct = replace(short, steps=max(short.steps, 2)).measure(*DIRECT)
            must_agree("direct", direct.max_u[short.steps], peer["max_u"])
            cells += [1e3 * direct.step_seconds, direct.step_seconds / ours[-1]]
        row(command.case, f"{command.cells}²", command.method, *cells)
