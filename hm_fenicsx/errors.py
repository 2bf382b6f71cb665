"""Errors and warnings, in the words of whoever reads them.

Messages are written with the command's flags. In Python they name arguments instead.
"""

import logging
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from glob import glob
from typing import Any

_SWITCHES = ("restart", "overwrite", "plot")
_CHOICES = (
    "newton|chord|modified|semilinear|euler|midpoint|gauss4|imex|auto|direct|iterative|m?h[mw]|ns"
)
_FLAG = rf"(?<![^\s(])--([a-z][a-z-]*)(?![\w/=-]|\.\w)(?: (?:(\d[\d.e-]*)|({_CHOICES}))\b)?"
# Not ours to reword: a quotation, a path up to the end of its clause, and the lines after the
# first, which hold commands or another program's words.
_VERBATIM = r"""(?<!\w)'[^']*'|"[^"]*"|`[^`]*`|/[^\W\d].*?(?=[.,:;] |$)|\n[\s\S]*"""

_logger = logging.getLogger(__package__)
_is_command = False


class _Worded(Exception):
    def __init__(self, *args: object) -> None:
        # What a user's own code raises stays as it is, and cli/ speaks of flags themselves.
        module = sys._getframe(1).f_globals.get("__name__", "")
        is_ours = re.match(rf"{__package__}\.(?!cli\.)", module)
        super().__init__(*(worded(str(arg)) if is_ours else arg for arg in args))


class InputError(_Worded, ValueError):
    """The case, a flag, the folder or the installation is at fault (exit status 2).

    Raised on every rank.
    """


class RunError(_Worded, RuntimeError):
    """The solver or the disk failed (exit status 1). Raised on every rank."""


def suggestion(given: str, known: Iterable[str]) -> str:
    """' Did you mean ...?' for a near miss, or nothing."""
    by_lower_case = {name.lower(): name for name in known}
    close = get_close_matches(given.lower(), by_lower_case, n=1)
    return f" Did you mean {by_lower_case[close[0]]}?" if close else ""


@contextmanager
def as_command() -> Iterator[None]:
    """Messages keep their flags."""
    global _is_command
    _is_command = True
    try:
        yield
    finally:
        _is_command = False


def worded(message: str) -> str:
    """In Python, `--t-end` becomes `t_end`, and `--method newton` becomes `method="newton"`."""
    if _is_command or "--" not in message:
        return message
    paths_here = map(re.escape, glob("*--*"))  # No slash gives these away.
    return re.sub("|".join([*paths_here, _VERBATIM, _FLAG]), _as_argument, message)


def _as_argument(match: re.Match[str]) -> str:
    flag, number, choice = match.groups()
    if flag is None:
        return match[0]
    name = flag.replace("-", "_")
    value = f'"{choice}"' if choice else "True" if name in _SWITCHES else number
    return f"{name}={value}" if value else name


class _Warnings(logging.Handler):
    """Words each record on its way to the user's own handlers. Prints it if there are none, and in
    place of logging's default one, which importing DOLFINx 0.5 sets up."""

    def emit(self, record: logging.LogRecord) -> None:
        record.msg, record.args = worded(record.getMessage()), ()
        handlers = [*_logger.handlers, *logging.root.handlers]
        others = [h for h in handlers if not isinstance(h, _Warnings | logging.NullHandler)]
        defaults = list(filter(_is_default, others))
        for handler in defaults:
            handler.addFilter(_is_not_ours)
        if defaults or not others or _is_command:
            try:
                print(f"{record.levelname.title()}: {record.msg}", file=sys.stderr, flush=True)
            except OSError:
                self.handleError(record)


def _is_default(handler: logging.Handler) -> bool:
    layout = handler.formatter and handler.formatter._fmt
    is_on_screen = getattr(handler, "stream", None) in (sys.stderr, sys.__stderr__)
    return is_on_screen and layout == logging.BASIC_FORMAT


def _is_not_ours(record: logging.LogRecord) -> bool:
    return record.name.partition(".")[0] != __package__


_logger.addHandler(_Warnings())


@contextmanager
def warnings_named(name: str) -> Iterator[None]:
    """Begin each of a run's warnings with its name."""
    plain = logging.getLogRecordFactory()

    def named(*arguments: Any, **options: Any) -> logging.LogRecord:
        record = plain(*arguments, **options)
        if str(record.name).startswith("hm_fenicsx"):
            record.msg = f"{name}: {record.msg}"
        return record

    logging.setLogRecordFactory(named)
    try:
        yield
    finally:
        logging.setLogRecordFactory(plain)
