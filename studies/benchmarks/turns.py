"""Codes kept alive in processes of their own, and timed in turns.

A shared machine has fast and slow spells. So both sides of a ratio are measured in each turn, and
the figure is the median of the turns' ratios.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from ..options import ROOT
from .workers.protocol import REPLY, decode, encode


def launcher(ranks: int) -> list[str]:
    return ["mpirun", "-n", str(ranks)] if ranks > 1 else []


def _python(code: str) -> str:
    if code == "hm_fenicsx":
        return sys.executable
    python = Path(os.environ.get("HM_FENICSX_PEERS", ROOT / "studies/peers"), code, "bin/python")
    if not python.exists():
        sys.exit(f"There is no {python}. Run studies/install-peers, or set HM_FENICSX_PEERS.")
    return str(python.absolute())


class Worker:
    """A script of workers/, kept running so that a code is imported and compiled only once."""

    def __init__(self, code: str = "hm_fenicsx", ranks: int = 1) -> None:
        self.code = code
        module = f"{__package__}.workers.{code}_worker"
        self._process = subprocess.Popen(
            [*launcher(ranks), _python(code), "-m", module],
            cwd=ROOT,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, *_: object) -> None:
        self._process.communicate()

    def ask(self, function: str, **arguments: Any) -> dict[str, Any]:
        with suppress(BrokenPipeError):
            print(encode({"function": function, **arguments}), file=self._process.stdin, flush=True)
        for line in self._process.stdout:
            if line.startswith(REPLY):
                return decode(line.removeprefix(REPLY))
            print(line, end="", file=sys.stderr)
        sys.exit(f"{self.code} failed in {function}.")


class Run:
    """A simulation in a worker. Its first steps, which compile and factorize, are not timed."""

    def __init__(self, worker: Worker, warm_up: int = 3, **arguments: Any) -> None:
        self._worker = worker
        self._number = worker.ask("start", **arguments)["run"]
        self.turns: list[dict[str, float]] = []
        worker.ask("advance", run=self._number, steps=warm_up)

    def take_turn(self, steps: int) -> None:
        self.turns.append(self._worker.ask("advance", run=self._number, steps=steps))

    def potential(self) -> np.ndarray:
        return self._worker.ask("potential", run=self._number)["u"]

    def median(self, name: str) -> float:
        return median(turn[name] for turn in self.turns)

    @property
    def seconds(self) -> list[float]:
        """The time of a step in each turn."""
        return [turn["seconds"] for turn in self.turns]

    @property
    def milliseconds(self) -> float:
        return 1e3 * self.median("seconds")


class Copies:
    """Serial runs that step at the same time, each in a worker of its own. They exchange nothing,
    so they show how far the machine's cores hold each other back."""

    def __init__(self, *runs: Run) -> None:
        self._runs = runs

    def take_turn(self, steps: int) -> None:
        side_by_side(*(partial(run.take_turn, steps) for run in self._runs))

    @property
    def seconds(self) -> list[float]:
        """The slowest copy's time, shared among them."""
        turns = zip(*(run.seconds for run in self._runs), strict=True)
        return [max(turn) / len(turn) for turn in turns]


def side_by_side(*jobs: Callable[[], Any]) -> list[Any]:
    """Each job must have a worker to itself."""
    with ThreadPoolExecutor(len(jobs)) as pool:
        return list(pool.map(lambda job: job(), jobs))


def take_turns(runs: Sequence[Run | Copies], steps: int, turns: int) -> None:
    for _ in range(turns):
        for run in runs:
            run.take_turn(steps)


def ratios(above: Iterable[float], below: Iterable[float]) -> tuple[float, float, float]:
    """The median, the least and the most of the turns' ratios."""
    each = [a / b for a, b in zip(above, below, strict=True)]
    return median(each), min(each), max(each)


def must_agree(what: str, found: Any, expected: Any, tolerance: float = 1e-6) -> str:
    """The largest difference over the largest value. Too large a one ends the section."""
    difference = float(np.abs(found - expected).max() / np.abs(expected).max())
    if not difference < tolerance:
        sys.exit(f"{what}: the answers differ by {difference:.1e}, more than {tolerance:g}.")
    return f"{difference:.0e}"
