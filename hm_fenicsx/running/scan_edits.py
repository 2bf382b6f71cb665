"""Whether a scan's runs come from one case, by a restart's checks on those that have begun."""

import logging
from collections.abc import Container, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from mpi4py import MPI

from ..case.settings import Case, settings
from ..errors import InputError
from ..folder import CHECKPOINT, checkpoint
from ..folder.scan_index import standing
from . import restart

logger = logging.getLogger(__name__)

Cases = dict[Path, Case]  # By the run's folder.


def changes_in(cases: Cases) -> dict[Path, dict[str, str]]:
    """How the plain settings differ from the summaries'. Refuses another grid or physics."""
    found = {}
    for run, case in cases.items():
        if before := standing(run).summary.get("settings"):
            now = settings(case) | {"save_every": case.save_every or before["save_every"]}
            with _advised():
                found[run] = restart.allowed_changes(run, before, now)
    return found


def compare_settings(cases: Cases, asked: Container[Path]) -> None:
    """A restart may change how a run is solved, but that does not reach one that stays ended."""
    unused: dict[str, str] = {}
    for run, changes in changes_in(cases).items():
        goes_on = run in asked and changes.keys() & {"t_end", "cap"}
        found = standing(run)
        if found.has_ended and not goes_on:
            unused |= changes
        elif run in asked and found.summary["time"] > cases[run].t_end:
            raise InputError(f"{run} has already passed t_end. Give a later --t-end.")
    if unused:
        logger.warning("%s, but the finished runs stay as they are.", "; ".join(unused.values()))


def to_set_up(cases: Cases, share_functions: bool) -> list[Path]:
    """Comparing functions costs a set-up. Where the runs share them, the longest speaks for all."""
    summaries = {run: standing(run).summary for run in cases if (run / CHECKPOINT).exists()}
    runs = sorted(filter(summaries.get, summaries), key=lambda run: -summaries[run]["time"])
    return runs[:1] if share_functions else runs


def compare_functions(cases: Cases) -> None:
    level = logging.root.manager.disable
    logging.disable(logging.WARNING)  # They were given when the run began.
    try:
        for run, case in cases.items():
            t_end = max(case.t_end, standing(run).summary["settings"]["t_end"])
            with _advised():
                restart.resume(run, replace(case, t_end=t_end), MPI.COMM_SELF)[0].close()
    finally:
        logging.disable(level)


def warn_of_noise(run: Path) -> None:
    """Runs that share a function share its generator too."""
    with suppress(InputError):
        fingerprints = checkpoint.load(run / CHECKPOINT)[0].fingerprints
        if noisy := [name for name, sums in fingerprints.items() if sums is None]:
            logger.warning(
                "%s draws other random numbers in each run, in an order that depends on the ranks. "
                "For the same in all, use random_field or ring_noise, or scan a function that "
                "makes the generator and the Case.",
                noisy[0],
            )


@contextmanager
def _advised() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        advice = "For a scan, that means another folder, or deleting the runs to be made anew."
        raise InputError(f"{error} {advice}") from error
