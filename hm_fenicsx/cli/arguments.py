"""The flags of a run, and how they change its case."""

import argparse
import logging
import os
import re
from contextlib import nullcontext, redirect_stdout
from io import StringIO
from itertools import pairwise
from typing import Any

from .. import __version__
from .. import validation as check
from ..case.files import shipped_cases
from ..case.overrides import overridden
from ..case.settings import EQUATIONS, LINEAR_SOLVERS, METHODS, SCHEMES, Case
from ..errors import InputError, suggestion
from ..stack import launcher
from .parser import Parser

logger = logging.getLogger(__name__)

_OVERRIDES = {
    "equation": (
        "|".join(EQUATIONS),
        "Hasegawa-Mima or Hasegawa-Wakatani; m for modified; ns for Navier-Stokes",
    ),
    "adiabaticity": ("ALPHA", "the coupling of n to u in hw and mhw"),
    "dt": ("DT", "the time step; with --cfl, the largest one"),
    "t_end": ("T", "the time to stop at"),
    "method": ("|".join(METHODS), "how each step's equations are solved"),
    "scheme": (
        "|".join(SCHEMES),
        "the time scheme; midpoint and gauss4 conserve energy to the tolerance --tol, unless the "
        "gradient of p carries some through the edges",
    ),
    "degree": ("1|2|3", "the degree of the elements"),
    "cfl": ("C", "adapt the steps to this Courant number"),
    "tol": ("TOL", "the relative change in u that ends a step's iterations"),
    "max_iterations": ("N", "the iterations a step may take"),
    "cap": ("U", "stop when max|u| reaches this"),
    "linear_solver": ("|".join(LINEAR_SOLVERS), "how the linear systems are solved"),
    "viscosity": ("NU", "the coefficient of the Laplacian of w"),
    "diffusivity": ("D", "that of n and of the tracers (default: the viscosity)"),
    "hyperviscosity": ("NU_N|auto", "the coefficient of -(-Laplacian)^N w; auto follows the flow"),
    "hyperviscosity_order": ("2|3|4", "the power N in the hyperviscosity"),
    "drag": ("MU", "the coefficient of -w"),
    "save_every": ("T", "the simulated time between frames"),
}
CASE_FLAGS = ("cells", "spacing", *_OVERRIDES)
_SECONDS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}
_EPILOG = """\
other commands:
  python -m hm_fenicsx plot DIR     show a run (see: plot --help)
  python -m hm_fenicsx modes CASE   the linear modes of its start (see: modes --help)
  python -m hm_fenicsx scan CASE    run it with many values (see: scan --help)
  python -m hm_fenicsx cases        list the shipped cases, or copy them out

Options with one dash, such as -ksp_monitor or -log_view, go to PETSc.
Exit status: 0 done, 1 the solver or the disk failed, 2 bad input, 75 ready for --restart.
"""


def parser() -> Parser:
    result = Parser(
        prog="python -m hm_fenicsx",
        usage="%(prog)s CASE [flags]",
        description="Solve the Hasegawa-Mima, Hasegawa-Wakatani or Navier-Stokes equations, in a\n"
        "periodic box or between walls. Put `mpirun -n N` in front for N ranks.",
        epilog=_EPILOG,
    )
    result.add_argument("case", metavar="CASE", help="a case file, or a shipped case's name")
    result.add_argument("--version", action="version", version=f"hm_fenicsx {__version__}")
    add_case_flags(result)
    add = result.add_argument_group("the run").add_argument
    add("--out", metavar="DIR", help="the run folder (default: runs/<case name>)")
    add("--overwrite", action="store_true", help="replace the run in the folder")
    add("--restart", action="store_true", help="continue the run in the folder")
    add("--wall-limit", metavar="TIME", help="save and stop after 90 (seconds), 30m, 2h or 1:30:00")
    add("--plot", action="store_true", help="show the run in a window as it goes")
    add("--quiet", action="store_true", help="print only warnings and errors")
    return result


def add_case_flags(parser: Parser) -> None:
    """The flags that `with_flags` applies."""
    add = parser.add_argument_group("flags that win over the case file").add_argument
    add("--cells", metavar="N|NXxNY", help="a rectangle's cells a side, such as 64 or 128x32")
    add("--spacing", metavar="H", help="the size of the cells of a disc, annulus or polygon")
    for name, (metavar, text) in _OVERRIDES.items():
        add(f"--{name.replace('_', '-')}", metavar=metavar, help=text)


def parse(parser: Parser, words: list[str]) -> tuple[argparse.Namespace, list[str]]:
    """The flags of a command that solves, with any --wall-limit in seconds, and PETSc's words."""
    ours, petsc_options = _split_petsc_options(words, parser.flags)
    with nullcontext() if launcher.rank() == 0 else redirect_stdout(StringIO()):  # One --help.
        flags = parser.parse(ours)
    if getattr(flags, "wall_limit", None) is not None:
        flags.wall_limit = seconds(flags.wall_limit)
    if getattr(flags, "out", None) == "":
        raise InputError("--out needs a folder, but it is empty.")
    return flags, petsc_options


def _split_petsc_options(words: list[str], flags: list[str]) -> tuple[list[str], list[str]]:
    """Our words, and PETSc's: each option with one dash, and its value."""
    ours: list[str] = []
    theirs: list[str] = []
    may_be_value = False
    for word in words:
        if re.match(r"-[a-zA-Z]", word) and word not in ("-h", "-inf"):
            if (meant := "-" + word.partition("=")[0].replace("_", "-")) in flags:
                raise InputError(f"Unknown flag {word}. Did you mean {meant}?")
            if word in ("-n", "-np"):
                raise InputError(f"{word} belongs to mpirun: mpirun -n 8 python -m hm_fenicsx CASE")
            if "_" not in word and word not in ("-info", "-citations"):
                raise InputError(
                    f"Unknown flag {word}.{suggestion(meant, flags) or ' See --help.'}"
                )
            theirs.append(word)
            may_be_value = True
        else:
            is_case = word.endswith(".py") or word in shipped_cases()
            is_value = may_be_value and not word.startswith("--") and not is_case
            (theirs if is_value and word != "-h" else ours).append(word)
            may_be_value = False
    for option, value in pairwise([*theirs, ""]):
        if option == "-options_file" and not os.path.isfile(value):
            raise InputError(f"The -options_file {value} does not exist.")
    return ours, theirs


def is_solver_option(word: str) -> bool:
    """Whether PETSc should have read this word before the run ends. It reads some only at exit."""
    at_exit = ("-log_", "-options_", "-memory_", "-malloc_", "-objects_", "-citations")
    return bool(re.match(r"-[a-zA-Z]", word)) and not word.startswith(at_exit)


def warn_of_unread(petsc_options: list[str], comm: Any) -> None:
    """All ranks call, once they have solved."""
    from ..stack.compat import option_was_used

    for option in filter(is_solver_option, petsc_options):
        if not comm.allreduce(option_was_used(option[1:])) and comm.rank == 0:
            logger.warning("PETSc never read the option %s. Is it misspelt?", option)


def with_flags(case: Case, flags: argparse.Namespace) -> Case:
    given = {name: value for name in CASE_FLAGS if (value := getattr(flags, name)) is not None}
    return overridden(case, **given)


def seconds(text: str) -> float:
    text = text.strip().lower()
    if clock := re.fullmatch(r"(?:(\d+):)?(\d+):(\d+)", text):
        hours, minutes, rest = (int(part or 0) for part in clock.groups())
        return check.positive("--wall-limit", 3600 * hours + 60 * minutes + rest)
    if amount := re.fullmatch(r"([-+.\de]+) *([smhd]?)", text):
        return check.positive("--wall-limit", amount[1]) * _SECONDS[amount[2]]
    raise InputError(f"--wall-limit must look like 90 (seconds), 30m, 2h or 1:30:00, not {text!r}.")
