"""The `modes` command."""

from typing import Any

from ..case.files import load_case
from ..plotting.modes import check_destination, save_modes
from ..stack import libraries
from ..stack.parallel import on_each, on_root
from ..waves.modes import checked, modes
from . import arguments
from .parser import Parser

_EPILOG = """\
examples:
  python -m hm_fenicsx modes zonal_breakup --count 2 --save modes.png
  python -m hm_fenicsx modes zonal_breakup --count 1 --near 0.35+0.6j --viscosity 0.01
  python -m hm_fenicsx modes CASE --ky 0.25 0.5 1 1.5 2 --count 2 --save curves.png

Options with one dash, such as -log_view, go to PETSc.
"""
_WIDTHS = {"mode": 5, "ky": 10}


def main(words: list[str]) -> int:
    flags, petsc_options = arguments.parse(_parser(), words)
    count, near = checked(flags.count, flags.near)

    comm = libraries.start(petsc_options)
    if flags.save is not None:
        on_root(comm, lambda: check_destination(flags.save))
    case = on_each(comm, lambda: arguments.with_flags(load_case(flags.case), flags))
    found = modes(case, count, near, ky=flags.ky)
    on_root(comm, lambda: _report(found, flags.save))
    return 0


def _report(found: Any, picture: str | None) -> None:
    table = found[["frequency", "growth_rate"]].to_dataframe().reset_index()
    print("".join(f"{name.replace('_', ' '):>{_WIDTHS.get(name, 16)}}" for name in table))
    for _, row in table.iterrows():
        print("".join(f"{row[name]:>{_WIDTHS.get(name, 16)}.6g}" for name in table), flush=True)
    if picture is not None:
        save_modes(found, picture)
        print(f"Saved {picture}")


def _parser() -> Parser:
    parser = Parser(
        prog="python -m hm_fenicsx modes",
        usage="%(prog)s CASE [flags]",
        description="Print the linear modes of a case's start, which go as exp(-i omega t).\n"
        "The fastest growing come first, and after all that grow, the highest frequencies.",
        epilog=_EPILOG,
    )
    add = parser.add_argument
    add("case", metavar="CASE", help="a case file, or a shipped case's name")
    add("--count", metavar="N", default=6, help="how many modes (default 6)")
    add("--near", metavar="OMEGA", help="give those nearest to this, such as 0.4 or 0.35+0.6j")
    add("--ky", metavar="K", nargs="+", help="give the modes at each of these wave numbers along y")
    add("--save", metavar="FILE", help="draw them, as .png, .pdf or .svg")
    arguments.add_case_flags(parser)
    return parser
