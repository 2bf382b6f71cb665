"""The two ways a run goes wrong. Both are raised on every rank, with a message fit for users."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The case, a flag, the folder or the installation is at fault (exit status 2)."""


class RunError(RuntimeError):
    """The solver or the disk failed (exit status 1)."""


def suggestion(given: str, known: Iterable[str]) -> str:
    """' Did you mean ...?' for a near miss, or nothing."""
    by_lower_case = {name.lower(): name for name in known}
    close = get_close_matches(given.lower(), by_lower_case, n=1)
    return f" Did you mean {by_lower_case[close[0]]}?" if close else ""
