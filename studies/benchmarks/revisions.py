"""This checkout against another revision or folder of the project."""

import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from ..options import ROOT, Options
from ..tables import header, row
from . import freefem
from .command import Command
from .scaling import GROWTH, LARGE_STEPS
from .turns import must_agree, ratios

ROWS = list(dict.fromkeys([*freefem.ROWS, *GROWTH, *LARGE_STEPS]))
MAIN_ROWS = [*freefem.MAIN_ROWS, freefem.ROWS[-1], GROWTH[0], LARGE_STEPS[0], LARGE_STEPS[3]]


def against(options: Options) -> None:
    folder = Path(options.revision).expanduser().absolute()
    if (folder / "hm_fenicsx").is_dir():
        compare(folder, options)
        return
    archive = subprocess.run(
        ["git", "archive", options.revision], cwd=ROOT, stdout=subprocess.PIPE, check=False
    )
    if archive.returncode:
        sys.exit(
            f"{options.revision} is neither a folder that holds hm_fenicsx nor a git revision."
        )
    with tempfile.TemporaryDirectory() as copy:
        subprocess.run(["tar", "-x", "-C", copy], input=archive.stdout, check=True)
        compare(Path(copy), options)


def compare(other: Path, options: Options) -> None:
    commands = [command.sized(options) for command in (MAIN_ROWS if options.brief else ROWS)]
    for command in {(command.case, command.method): command for command in commands}.values():
        command.warm_up()
        command.warm_up(checkout=other)
    header(
        *("Case", "Cells", "dt", "Method", "Step here (ms)", "Step there (ms)"),
        *("Step, here over there", "Start, the same", "Memory, the same", "Answers differ by"),
    )
    for command in commands:
        compare_one(command, other, options.turns or 3)


def compare_one(command: Command, other: Path, turns: int) -> None:
    pairs = [(command.measure(), command.measure(checkout=other)) for _ in range(turns)]
    here, there = zip(*pairs, strict=True)
    difference = must_agree(command.case, here[0].u, there[0].u, 1e-5)
    steps = (1e3 * median(run.step_seconds for run in runs) for runs in (here, there))
    shares = (
        ratios(*([getattr(run, name) for run in runs] for runs in (here, there)))[0]
        for name in ("step_seconds", "start_seconds", "peak_gb")
    )
    row(command.case, f"{command.cells}²", command.dt, command.method, *steps, *shares, difference)
