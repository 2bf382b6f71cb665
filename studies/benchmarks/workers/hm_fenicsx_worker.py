"""Our own solver, on any number of ranks. A request names a case of `benchmarks/cases.py`."""

import logging
import resource
import sys
import tempfile
import time
import traceback
from collections.abc import Iterator
from statistics import mean
from typing import Any

import numpy as np
from mpi4py import MPI

import hm_fenicsx

from .. import cases
from .protocol import serve

comm = MPI.COMM_WORLD
runs: list[hm_fenicsx.Simulation] = []


def solve(case: str, **settings: Any) -> dict[str, Any]:
    """A whole run. Its seconds are those of all steps, with their diagnostics."""
    with tempfile.TemporaryDirectory() as out:
        try:
            result = hm_fenicsx.run(getattr(cases, case)(**settings), out, quiet=True)
        except hm_fenicsx.RunError:
            return {"u": np.array(np.nan), "seconds": np.nan}
        with result.fields as fields:
            return {"u": fields.u[-1].values, "seconds": result.summary["step_seconds"]}


def start(case: str, **settings: Any) -> dict[str, Any]:
    runs.append(hm_fenicsx.Simulation(getattr(cases, case)(**settings)))
    return {"run": len(runs) - 1}


def advance(run: int, steps: int) -> dict[str, Any]:
    """The means over these steps, and the energy after them."""
    comm.Barrier()
    started = time.perf_counter()
    rows = [runs[run].step() for _ in range(steps)]
    return {
        "seconds": (time.perf_counter() - started) / steps,
        "iterations": mean(float(row.iterations) for row in rows),
        "linear_iterations": mean(float(row.linear_iterations) for row in rows),
        "energy": rows[-1].energy,
    }


def potential(run: int) -> dict[str, Any]:
    return {"u": runs[run].gather()[0]}


def peak_memory() -> dict[str, Any]:
    whose = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    return {"gb": max(resource.getrusage(who).ru_maxrss for who in whose) * 1024 / 1e9}


def memory_of_ranks() -> dict[str, Any]:
    """Each one's peak, without the mesher's."""
    own = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    return {"gb": np.array(comm.allgather(own))}


def requests() -> Iterator[str]:
    while True:
        line = sys.stdin.readline() if comm.rank == 0 else ""
        # A rank that waited inside MPI would spin, and slow the run whose turn it is.
        arrival = comm.Ibarrier()
        while not arrival.Test():
            time.sleep(0.02)
        if not (line := comm.bcast(line)):
            return
        yield line


if __name__ == "__main__":
    logging.disable(logging.WARNING)  # Coarse grids and slow terms are meant.
    try:
        functions = solve, start, advance, potential, peak_memory, memory_of_ranks
        serve(*functions, requests=requests(), replies=comm.rank == 0)
    except Exception:
        traceback.print_exc()
        comm.Abort(1)  # The other ranks would wait for ever.
    for simulation in runs:
        simulation.close()
