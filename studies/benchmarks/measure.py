"""Running the product as users do, and printing what it took."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hm_fenicsx import Result


@dataclass(frozen=True)
class Measured:
    step_seconds: float  # The mean, with diagnostics.
    start_seconds: float  # From launching Python to the first step.
    iterations: float
    linear_iterations: float
    max_u: np.ndarray
    u: np.ndarray
    resident: list[tuple[int, float]]  # Samples of (bytes of diagnostics so far, GB in memory).
    peak_gb: float


def product(case: str, cells: int, dt: float, steps: int, *flags: str, ranks: int = 1) -> Measured:
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    with tempfile.TemporaryDirectory() as out:
        words = [case, "--cells", cells, "--dt", dt, "--t-end", dt * steps, *flags, "--out", out]
        words += ["--save-every", dt * steps, "--quiet"]
        started, ready, resident = time.perf_counter(), 0.0, []
        process = subprocess.Popen(
            [*launcher, sys.executable, "-m", "hm_fenicsx", *map(str, words)]
        )
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            if not ready and Path(out, "summary.json").exists():
                ready = time.perf_counter()
            if ready:
                pages = int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])
                size = Path(out, "diagnostics.csv").stat().st_size
                resident.append((size, pages * os.sysconf("SC_PAGE_SIZE") / 1e9))
            time.sleep(0.1 if ready else 0.005)
        process.returncode = os.waitstatus_to_exitcode(ended[1])
        if process.returncode:
            sys.exit(f"The run failed: {words}")
        result = Result(out)
        rows = result.diagnostics
        return Measured(
            step_seconds=result.summary["step_seconds"] / steps,
            start_seconds=ready - started,
            iterations=float(rows.iterations[1:].mean()),
            linear_iterations=float(rows.linear_iterations[1:].mean()),
            max_u=rows.max_u.values,
            u=result.fields.u[-1].values,
            resident=resident,
            peak_gb=ended[2].ru_maxrss * 1024 / 1e9,
        )


def median_of(runs: list[Measured]) -> Measured:
    return sorted(runs, key=lambda run: run.step_seconds)[len(runs) // 2]


def must_agree(what: str, found: np.ndarray | float, expected: np.ndarray | float) -> float:
    difference = float(np.abs(found - expected).max() / np.abs(expected).max())
    if not difference < 1e-6:
        sys.exit(f"{what}: the answers differ by {difference:.1e}.")
    return difference
