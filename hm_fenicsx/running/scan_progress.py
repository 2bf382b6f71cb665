"""One display for a whole scan. It reads the runs' summaries, so it covers other ranks and jobs."""

import sys
import time
from pathlib import Path

from ..case.settings import Case
from ..folder.scan_index import standing, tally
from .progress import say, start_bar


class ScanProgress:
    """A bar on a terminal or in a notebook, and otherwise lines that thin out as it goes on."""

    def __init__(self, cases: dict[Path, Case], ranks: int) -> None:
        self._cases, self._started = cases, time.monotonic()
        self._next_look = self._started + 1
        share, runs = self._look()
        self._bar = start_bar(
            f"A scan on {ranks} rank{'s' * (ranks > 1)}: {runs}",
            total=1,
            initial=share,
            bar_format="{percentage:3.0f}%|{bar}| {remaining} left{postfix}",
            smoothing=0,
            miniters=0,
        )

    def __call__(self, *_: object) -> None:
        if (now := time.monotonic()) < self._next_look:
            return
        share, runs = self._look()
        pause = max(1, 50 * (time.monotonic() - now))  # Looking takes at most 2% of the time.
        if self._bar.disable:
            say(f"{share:4.0%}  {runs}", sys.stderr)
            pause = max(pause, 5, min((now - self._started) / 10, 600))
        self._draw(share, runs)
        self._next_look = now + pause

    def close(self) -> None:
        self._draw(*self._look())
        self._bar.close()

    def _draw(self, share: float, runs: str) -> None:
        self._bar.set_postfix_str(runs, refresh=False)
        self._bar.update(min(share, 1 - 1e-12) - self._bar.n)

    def _look(self) -> tuple[float, str]:
        shares, statuses = [], []
        for run, case in self._cases.items():
            found = standing(run, case.t_end)
            is_over = found.status in ("failed", "capped") or not case.t_end
            shares.append(1 if is_over else found.summary.get("time", 0) / case.t_end)
            statuses.append(found.status)
        return sum(shares) / len(shares), tally(statuses)
