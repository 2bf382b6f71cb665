"""The `scan` command."""

import os
import re
from argparse import Namespace
from pathlib import Path

from ..case.files import find_case, load_case
from ..errors import InputError, suggestion
from ..running.stopping import EXIT_STATUS, StopRequest
from ..stack import libraries
from ..stack.parallel import on_each
from . import arguments
from .parser import Parser

_EPILOG = """\
example:
  mpirun -n 4 python -m hm_fenicsx scan turbulence drag=0,0.01,0.1 cells=64,128 --out runs/drag

Repeat the command to go on, to try failed runs again, or with more values.
Options with one dash, such as -ksp_monitor, go to PETSc.
Exit status: 0 done, 1 a run failed, 2 bad input, 75 stopped early.
"""


def main(words: list[str]) -> int:
    with StopRequest() as stop:
        flags, petsc_options = arguments.parse(_parser(), words)
        values = _values(flags)
        comm = libraries.start(petsc_options)
        # The flags alone may make no valid case, as with --equation hm and the file's n0.
        first = Namespace(**vars(flags) | {name: listed[0] for name, listed in values.items()})
        case = on_each(comm, lambda: arguments.with_flags(load_case(flags.case), first))
        libraries.require_all()
        from ..running.scan_job import ScanJob

        folder = Path(os.path.expanduser(flags.out or f"runs/{find_case(flags.case).stem}-scan"))
        job = ScanJob(case, values, folder, comm, stop, flags.wall_limit)
        status = job.execute(flags.quiet)
    if comm.allreduce(job.has_worked):
        arguments.warn_of_unread(petsc_options, comm)
    return {"finished": 0, "failed": 1, "interrupted": EXIT_STATUS}[status]


def _values(flags: Namespace) -> dict[str, list[str]]:
    """Spaces may stand around the commas and the equals signs."""
    values = {}
    for word in re.sub(r"\s*([=,])\s*(?![\w-]+\s*=)", r"\1", " ".join(flags.values)).split():
        name, is_pair, listed = word.partition("=")
        name = name.replace("-", "_")
        if not is_pair:
            raise InputError(f"{word} must look like viscosity=0.01,0.02.")
        if name not in arguments.CASE_FLAGS:
            known = arguments.CASE_FLAGS
            hint = suggestion(name, known) or f" It takes {', '.join(known)}; Python takes more."
            raise InputError(f"The command cannot scan {name!r}.{hint}")
        if name in values or getattr(flags, name) is not None:
            raise InputError(f"{name} is given twice. List all of its values in one place.")
        values[name] = listed.strip("[],").split(",")
    return values


def _parser() -> Parser:
    parser = Parser(
        prog="python -m hm_fenicsx scan",
        usage="%(prog)s CASE NAME=A,B,... [NAME=A,B,...] [flags]",
        description="Run a case with every combination of some values. Each rank takes whole runs.",
        epilog=_EPILOG,
    )
    add = parser.add_argument
    add("case", metavar="CASE", help="a case file, or a shipped case's name")
    add("values", metavar="NAME=A,B,...", nargs="+", help="a flag below, and its values")
    add("--out", metavar="DIR", help="the scan's folder (default: runs/<case name>-scan)")
    add("--wall-limit", metavar="TIME", help="save and stop after 90 (seconds), 30m, 2h or 1:30:00")
    add("--quiet", action="store_true", help="print only warnings and errors")
    arguments.add_case_flags(parser)
    return parser
