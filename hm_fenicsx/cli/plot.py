"""The `plot` command."""

import shlex
from pathlib import Path

from ..analysis.run import Run
from ..errors import InputError
from ..folder import FIELDS, SUMMARY
from ..plotting.dispatch import plot
from ..plotting.options import CONTOURS, checked
from .parser import Parser

_EPILOG = """\
examples:
  python -m hm_fenicsx plot runs/test5
  python -m hm_fenicsx plot runs/test5 --time 50 --save t50.png
  python -m hm_fenicsx plot runs/test5 --field vorticity --contours --save test5.mp4
  python -m hm_fenicsx plot runs/newton runs/chord --diagnostics --save methods.png
"""


def main(words: list[str]) -> int:
    flags = vars(_parser().parse(words))
    folders = flags.pop("folders")
    if flags["time"]:
        flags["time"] = [time for word in flags["time"] for time in word.split(",") if time]
    options = checked(**flags)
    if len(folders) > 1 and options.save is None and not options.is_sheet:
        raise InputError(
            "The window shows one run. Compare several with --diagnostics, or with --save FILE."
        )
    how_to_save = "--save FILE.png" + (
        "" if options.diagnostics or options.profile else " (or .gif, .mp4)"
    )
    plot([_open(folder) for folder in folders], options, how_to_save)
    if options.save:
        print(f"Saved {options.save}")
    return 0


def _parser() -> Parser:
    parser = Parser(
        prog="python -m hm_fenicsx plot",
        usage="%(prog)s DIR [DIR ...] [flags]",
        description="Show a finished or running run in a window, or save a picture or a movie.",
        epilog=_EPILOG,
    )
    add = parser.add_argument
    add("folders", nargs="+", metavar="DIR", help="a run folder, or several to compare")
    add(
        "--field",
        metavar="NAME",
        help="u (default), w, n, a tracer, vorticity, velocity_x, velocity_y, or pv for w + p",
    )
    add(
        "--time",
        nargs="+",
        action="extend",
        metavar="T",
        help="a time or 'last'; several make panels; a movie takes its start and end",
    )
    add("--surface", action="store_true", help="draw a warped surface, not a flat map")
    add("--limit", metavar="V", help="fix the colours to span -V to V")
    add(
        "--contours",
        nargs="?",
        const=True,
        metavar="N",
        help=f"draw N contours of u, the streamlines, over the colours (default {CONTOURS})",
    )
    add("--cmap", metavar="NAME", help="one of matplotlib's colour maps, such as viridis")
    add("--mesh", action="store_true", help="draw the cells' edges over the map")
    add("--diagnostics", action="store_true", help="draw invariants, budget, fluxes and spectra")
    add(
        "--profile",
        metavar="NAME",
        help="draw a field's mean on each flux surface, or particle_flux, zonal_flow or "
        "reynolds_stress, against time; --time gives a start and an end",
    )
    add("--save", metavar="FILE", help="write .png, .pdf, .svg, .gif or .mp4; needs no display")
    add("--frames", metavar="N", help="the most panels (default 6) or movie frames (300)")
    add("--fps", metavar="N", help="a movie's frames a second (default 15)")
    add("--width", metavar="PIXELS", help="the width of the saved picture or movie")
    return parser


def _open(word: str) -> Run:
    path = Path(word)
    if path.name == FIELDS and path.is_file():
        path = path.parent
    if path.suffix == ".py" and path.is_file():
        raise InputError(
            f"{word} is a case, and plot needs the folder of its run. To run it and watch:\n"
            f"  python -m hm_fenicsx {shlex.quote(word)} --plot"
        )
    if not (path / SUMMARY).exists() and (inside := sorted(path.glob(f"*/{SUMMARY}"))):
        example = shlex.quote(str(inside[0].parent))
        raise InputError(f"{word} is not a run folder, but it holds some. Name one: {example}")
    return Run(path)
