"""Running the product as users do, and what that took."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hm_fenicsx import Result

from ..options import ROOT, Options
from .turns import launcher

DIRECT = ("--linear-solver", "direct")


@dataclass(frozen=True)
class Measured:
    step_seconds: float  # The mean, with diagnostics.
    start_seconds: float  # From launching Python to the first step.
    linear_iterations: float
    max_u: np.ndarray
    u: np.ndarray
    resident: list[tuple[int, float]]  # Samples of (bytes of diagnostics so far, GB in memory).
    peak_gb: float


@dataclass(frozen=True)
class Command:
    """A shipped case with flags: one row of a table."""

    case: str
    cells: int
    dt: float
    method: str
    steps: int

    def sized(self, options: Options) -> "Command":
        return replace(self, cells=min(self.cells, 16), steps=2) if options.trial else self

    def warm_up(self, *flags: str, checkout: Path = ROOT) -> None:
        """Fill the caches of compiled code."""
        replace(self, cells=16, dt=0.01, steps=1).measure(*flags, checkout=checkout)

    def measure(self, *flags: str, ranks: int = 1, checkout: Path = ROOT) -> Measured:
        t_end = self.dt * self.steps
        with tempfile.TemporaryDirectory() as out:
            words = [f"cases/{self.case}.py", "--cells", self.cells, "--method", self.method]
            words += ["--dt", self.dt, "--t-end", t_end, "--save-every", t_end, *flags]
            words = [sys.executable, "-m", "hm_fenicsx", *words, "--out", out, "--quiet"]
            started, ready, resident = time.perf_counter(), 0.0, []
            # Python looks for the package in the working directory first.
            process = subprocess.Popen([*launcher(ranks), *map(str, words)], cwd=checkout)
            while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
                if not ready and Path(out, "summary.json").exists():
                    ready = time.perf_counter()
                if ready and (table := Path(out, "diagnostics.csv")).exists():
                    pages = int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])
                    gigabytes = pages * os.sysconf("SC_PAGE_SIZE") / 1e9
                    resident.append((table.stat().st_size, gigabytes))
                time.sleep(0.05 if ready else 0.005)
            process.returncode = os.waitstatus_to_exitcode(ended[1])
            if process.returncode:
                sys.exit(f"The run failed in {checkout}: {' '.join(process.args)}")
            result = Result(out)
            rows = result.diagnostics
            return Measured(
                step_seconds=result.summary["step_seconds"] / self.steps,
                start_seconds=ready - started,
                linear_iterations=float(rows.linear_iterations[1:].mean()),
                max_u=rows.max_u.values,
                u=result.fields.u[-1].values,
                resident=resident,
                peak_gb=ended[2].ru_maxrss * 1024 / 1e9,
            )
