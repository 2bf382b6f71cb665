"""The user's `on_step`, which may fail on one rank while the others are still inside it."""

import sys
import time
import traceback
from collections.abc import Callable
from typing import Any

import numpy as np
from mpi4py import MPI

from ..errors import InputError
from ..simulation.recordable import Recordable
from ..simulation.simulation import Simulation
from .progress import say
from .stopping import Request

_PATIENCE = 60.0  # Seconds that a failed rank waits for the others, or more if on_step is slow.
_ASKS, _RETURNED, _FAILED = range(3)
_ALONE = (
    "Only some ranks used gather(), u, w or a new case in on_step. Every rank must; "
    "test comm.rank afterwards."
)


class _Abandoned(BaseException):
    """Unwinds `on_step`, past any `except Exception` in it, when another rank has failed."""


class Callback:
    """The ranks meet before each of the simulation's collective calls, and at the end. So none
    waits in such a call for one that has left. What `on_step` raised is kept in `error`."""

    def __init__(
        self, on_step: Callable[[Simulation], Any], simulation: Recordable, comm: MPI.Comm
    ) -> None:
        self._on_step, self._simulation, self._comm = on_step, simulation, comm
        self.error: BaseException | None = None
        self._has_failed = False  # All ranks know it at once, and then meet no more.
        self._longest = 0.0

    def __call__(self) -> Request:
        started = time.monotonic()
        answer: Any = None
        self._simulation.guard = self._before_collective
        try:
            answer = self._on_step(self._simulation)
        except _Abandoned:
            pass
        except BaseException as error:
            self.error = error
        self._simulation.guard = None
        self._meet(_RETURNED if self.error is None else _FAILED)
        self._longest = max(self._longest, time.monotonic() - started)
        if self._has_failed:
            return Request.FAIL
        # Only True: a lambda also returns whatever its one call does, such as a count of bytes.
        is_flag = getattr(answer, "dtype", None) == np.dtype(bool) and np.size(answer) == 1
        return Request.FINISH if answer is True or (is_flag and answer) else Request.NONE

    def _before_collective(self) -> None:
        self._meet(_ASKS)
        if self._has_failed:
            raise _Abandoned

    def _meet(self, state: int) -> None:
        if self._has_failed:
            return
        counts = np.zeros(3)
        counts[state] = 1
        request = self._comm.Iallreduce(MPI.IN_PLACE, counts)
        if state == _FAILED:
            self._wait_or_abort(request)
        request.Wait()
        self._has_failed = bool(counts[_FAILED] or (counts[_ASKS] and counts[_RETURNED]))
        if self._has_failed and not counts[_FAILED]:
            self.error = InputError(_ALONE)

    def _wait_or_abort(self, request: MPI.Request) -> None:
        """MPI cannot call the others out of a collective call of the user's own."""
        patience = max(_PATIENCE, 10 * self._longest)
        deadline = time.monotonic() + patience
        while not request.Test():
            if time.monotonic() > deadline:
                say(
                    f"{''.join(traceback.format_exception(self.error))}Error: on_step failed on "
                    f"rank {self._comm.rank}, and after {patience:.0f} s other ranks are still "
                    "inside it, probably waiting for this one. Ending them all. A restart goes on "
                    "from the last checkpoint.",
                    sys.stderr,
                )
                self._comm.Abort(1)
            time.sleep(1e-3)
