"""What a run tells the person who started it: progress on stderr, the outcome on stdout."""

from __future__ import annotations

import os
import shlex
import shutil
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np
from tqdm import tqdm

from ..case.schemes import SCHEMES
from ..case.settings import Case
from ..display import in_notebook
from ..errors import worded
from ..folder import DIAGNOSTICS, table
from .stopping import Request

if TYPE_CHECKING:
    from ..simulation.recordable import Recordable

_SECONDS_BETWEEN_LINES = 5.0
_SLOW_FIRST_STEPS = 2  # They compile and factorize, so say nothing of the pace.
_NOTABLE_LOSS = 0.05
_NOTABLE_ERROR = 0.02
_SETTLING_STEPS = 2  # What decays within a step leaves a harmless budget error in these.


def say(text: str, stream: TextIO) -> None:
    """A log on a full disk, or a closed pipe, must not end the run."""
    try:
        print(text, file=stream, flush=True)
    except OSError:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def describe(case: Case) -> str:
    """The domain, with its cells as --cells takes them, and the degree."""
    return f"{case.domain.describe().replace(' × ', 'x')}, degree {case.degree}"


class ProgressLine:
    """A bar on a terminal or in a notebook, and otherwise lines that thin out as it goes on."""

    def __init__(self, simulation: Recordable) -> None:
        self._simulation, self._steps = simulation, 0
        self._started = time.monotonic()
        self._paced_from = self._started, simulation.time
        self._next_line = self._started + 1.0
        case, ranks, mesh = simulation.case, simulation.comm.size, simulation.triangulation
        nodes = f", {len(mesh.points):,} nodes" if mesh else ""
        method = f"{case.method}, " if SCHEMES[case.scheme].iterates else ""
        self._bar = start_bar(
            f"{case.equation} in {describe(case)}{nodes}; "
            f"{method}{case.scheme}, dt = {case.dt:g}, "
            f"t = {simulation.time:g} to {case.t_end:g}, on {ranks} rank{'s' * (ranks > 1)}",
            total=case.t_end,
            initial=simulation.time,
            bar_format="{percentage:3.0f}%|{bar}| t = {n:.4g}{postfix}",
        )

    def __call__(self) -> Request:
        row, end = self._simulation.diagnostics, self._simulation.case.t_end
        now, state = time.monotonic(), f"max|u| = {row.max_u:.3g}"
        self._steps += 1
        if self._steps <= _SLOW_FIRST_STEPS:
            self._paced_from = now, row.time
        elif done := row.time - self._paced_from[1]:
            left = (now - self._paced_from[0]) * (end - row.time) / done
            state += f", {tqdm.format_interval(left)} left"
        if not self._bar.disable:
            self._bar.set_postfix_str(state, refresh=False)
            self._bar.update(min(row.time, end * (1 - 1e-12)) - self._bar.n)
        elif now >= self._next_line:
            elapsed = now - self._started
            self._next_line = now + max(_SECONDS_BETWEEN_LINES, min(elapsed / 10, 600))
            say(f"{row.time / end:4.0%}  step {row.step}, t = {row.time:.6g}, {state}", sys.stderr)
        return Request.NONE

    def close(self) -> None:
        self._bar.close()


def start_bar(heading: str, **options: Any) -> tqdm:
    """Print the heading. The bar is of text, so needs no widgets, and is disabled in a log."""
    stream = sys.stdout if in_notebook() else sys.stderr  # A notebook paints stderr as a warning.
    say(heading, stream)
    return tqdm(
        file=stream,
        disable=not (in_notebook() or _is_on_terminal()),
        # tqdm draws nothing on a terminal that reports no size, as a container's may.
        ncols=(shutil.get_terminal_size().columns or 80) - 1,
        nrows=20,
        **options,
    )


def _is_on_terminal() -> bool:
    """mpirun puts its own pipes between a rank and the terminal, so ask about mpirun's output."""
    if sys.stderr.isatty():
        return True
    if "OMPI_COMM_WORLD_RANK" not in os.environ and "PMI_RANK" not in os.environ:
        return False
    try:
        launcher = str(os.getppid())
        name, _, rest = Path(f"/proc/{launcher}/stat").read_text().rpartition(")")
        if "(hydra_pmi_proxy" in name:  # MPICH's mpirun is this one's parent.
            launcher = rest.split()[1]
        return os.readlink(f"/proc/{launcher}/fd/2").startswith(("/dev/pts/", "/dev/tty"))
    except OSError:
        return False


def closing_summary(simulation: Recordable, status: str, folder: Path, seconds: float) -> str:
    row = simulation.diagnostics
    reached = f"t = {row.time:g} after {row.step} step{'s' * (row.step != 1)} ({seconds:.3g} s)"
    outcome = {
        "finished": f"Finished at {reached}{', as on_step asked' * (not simulation.finished)}.",
        "capped": f"Stopped at {reached}: max|u| = {row.max_u:.3g} reached the cap.",
        "interrupted": f"Stopped early at {reached}. Repeat the run with --restart to go on.",
    }[status]
    about_step = _about_step(simulation, folder)
    lines = [worded(line) for line in (outcome, *_about_energy(simulation), *about_step)]
    if blown_up := " and ".join(simulation.blown_up):
        lines.append(f"Do not trust {blown_up}, which blew up: the step is too long for imex.")
    if unresolved := " and ".join(simulation.unresolved):
        is_too_long = about_step or blown_up
        advice = "Shorten the step first." if is_too_long else "The warning above says what to do."
        lines.append(
            f"The run lost its resolution: part of {unresolved} is noise at the grid's scale, "
            f"whatever the energy. {advice}"
        )
    lines.append(f"Output: {folder}")
    field = " --field n" * ("curvature" in simulation.case.term_names)  # Blobs show in n.
    lines.append(f"To see it: python -m hm_fenicsx plot {shlex.quote(str(folder))}{field}")
    return "\n".join(lines)


def _about_step(simulation: Recordable, folder: Path) -> list[str]:
    """A step that is too long need not blow up: damping or `cfl` can hold the noise that it makes,
    and it damps fast waves. The budget shows both."""
    case, row = simulation.case, simulation.diagnostics
    scale = max(row.initial_energy, row.energy, abs(row.injected), abs(row.drift_work))
    if SCHEMES[case.scheme].iterates or abs(row.budget_error) <= _NOTABLE_ERROR * scale:
        return []
    rows = table.read_columns(folder / DIAGNOSTICS)
    is_own = rows["iterations"][1:] == 0  # Another scheme may have begun the run.
    error = np.diff(rows["budget_error"])[is_own][_SETTLING_STEPS:].sum()
    share = abs(error) / max(scale, rows["energy"].max())
    if share <= _NOTABLE_ERROR:
        return []
    # Where dt is what limits adaptive steps, a slightly lower cfl changes nothing.
    is_at_dt = not case.cfl or np.median(rows["dt"][1:][is_own]) > case.dt / 2
    flags = ["--dt"] * bool(is_at_dt) + ["--cfl"] * bool(case.cfl)
    return [
        f"The scheme's error is large: it {'made' if error > 0 else 'lost'} {share:.0%} of the "
        f"energy (see budget_error). Lower {' and '.join(flags)}."
    ]


def _about_energy(simulation: Recordable) -> list[str]:
    case, row = simulation.case, simulation.diagnostics
    initial = row.initial_energy
    # It comes from the budget, whose round-off hides a start from faint noise.
    if initial <= 1e-12 * max(row.energy, abs(row.injected), abs(row.dissipated)):
        return [f"Energy: {row.energy:.6g}, from {'next to ' * bool(row.energy)}none at the start."]
    sources = {
        "was injected": max(row.injected, 0),
        "was taken out by forcing, terms or drive": max(-row.injected, 0),
        "came through the edges with ∇p": row.drift_work,
    }
    work = [
        f"{amount:.6g} {how}" for how, amount in sources.items() if abs(amount) > 1e-7 * initial
    ]
    if work:
        work += [f"{row.dissipated:.6g} was dissipated"] * bool(row.dissipated)
        return [f"Energy: {row.energy:.6g}, from {initial:.3g} at the start; {' and '.join(work)}."]
    kept = row.energy / initial
    lines = [f"Energy kept: {100 * kept:.6g}% of the initial {initial:.6g}."]
    if case.scheme == "euler" and not row.dissipated and kept < 1 - _NOTABLE_LOSS:
        method = "--method newton with " * (case.method == "semilinear")
        lines.append(
            f"Implicit Euler's damping lost {1 - kept:.0%} of the energy. "
            f"{method}--scheme midpoint keeps it; add --hyperviscosity auto, to damp only what the "
            "grid cannot resolve."
        )
    return lines
