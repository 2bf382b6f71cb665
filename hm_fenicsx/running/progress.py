"""What a run tells the person who started it: progress on stderr, the outcome on stdout."""

from __future__ import annotations

import os
import shlex
import shutil
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from tqdm import tqdm

if TYPE_CHECKING:
    from ..simulation.simulation import Simulation

_SECONDS_BETWEEN_LINES = 5.0
_NOTABLE_LOSS = 0.05


def say(text: str, stream: TextIO) -> None:
    """A log on a full disk, or a closed pipe, must not end the run."""
    try:
        print(text, file=stream, flush=True)
    except OSError:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


class Progress:
    """A bar on a terminal, and otherwise plain lines that thin out as the run goes on."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation, self._first_time = simulation, simulation.time
        self._started = time.monotonic()
        self._next_line = self._started + 1.0
        case, ranks = simulation.case, simulation.comm.size
        say(
            "{}x{} cells".format(*case.domain.cells)
            + f" of degree {case.degree}, {case.method}, {case.scheme}, dt = {case.dt:g}, "
            f"t = {simulation.time:g} to {case.t_end:g}, on {ranks} rank{'s' * (ranks > 1)}",
            sys.stderr,
        )
        self._bar = tqdm(
            total=case.t_end,
            initial=simulation.time,
            bar_format="{percentage:3.0f}%|{bar}| t = {n:.4g}, {remaining} left{postfix}",
            disable=not _on_terminal(),
            # tqdm draws nothing on a terminal that reports no size, as a container's may.
            ncols=(shutil.get_terminal_size().columns or 80) - 1,
            nrows=20,
            smoothing=0.05,
        )

    def update(self) -> None:
        row, end = self._simulation.diagnostics, self._simulation.case.t_end
        if not self._bar.disable:
            self._bar.set_postfix_str(f"max|u| = {row.max_u:.3g}", refresh=False)
            self._bar.update(min(row.time, end * (1 - 1e-12)) - self._bar.n)
        elif (now := time.monotonic()) >= self._next_line:
            elapsed = now - self._started
            self._next_line = now + max(_SECONDS_BETWEEN_LINES, min(elapsed / 10, 600))
            left = tqdm.format_interval(elapsed * (end - row.time) / (row.time - self._first_time))
            say(
                f"{row.time / end:4.0%}  step {row.step}, t = {row.time:.6g}, "
                f"max|u| = {row.max_u:.3g}, {left} left",
                sys.stderr,
            )

    def close(self) -> None:
        self._bar.close()


def _on_terminal() -> bool:
    """mpirun puts its own pipes between a rank and the terminal, so ask about mpirun's output."""
    if sys.stderr.isatty():
        return True
    if "OMPI_COMM_WORLD_RANK" not in os.environ and "PMI_RANK" not in os.environ:
        return False
    try:
        return os.readlink(f"/proc/{os.getppid()}/fd/2").startswith(("/dev/pts/", "/dev/tty"))
    except OSError:
        return False


def closing_summary(simulation: Simulation, status: str, folder: Path, seconds: float) -> str:
    case, row = simulation.case, simulation.diagnostics
    reached = f"t = {row.time:g} after {row.step} step{'s' * (row.step != 1)} ({seconds:.3g} s)"
    lines = [
        {
            "finished": f"Finished at {reached}.",
            "capped": f"Stopped at {reached}: max|u| = {row.max_u:.3g} reached the cap.",
            "interrupted": f"Stopped early at {reached}. Add --restart to the command to go on.",
        }[status]
    ]
    if row.initial_energy > 1e-14 * row.energy:
        kept = row.energy / row.initial_energy
        lines.append(f"Energy kept: {100 * kept:.6g}% of the initial {row.initial_energy:.6g}.")
        undamped = not (case.viscosity or case.hyperviscosity or case.drag or row.injected)
        if undamped and case.scheme == "euler" and kept < 1 - _NOTABLE_LOSS:
            method = "--method newton " * (case.method == "semilinear")
            lines.append(
                f"Implicit Euler's damping lost {1 - kept:.0%} of the energy. "
                f"{method}--scheme midpoint keeps it."
            )
    else:
        lines.append(f"Energy: {row.energy:.6g}, from none at the start.")
    lines.append(f"Output: {folder}")
    lines.append(f"To see it: python -m hm_fenicsx plot {shlex.quote(str(folder))}")
    return "\n".join(lines)
