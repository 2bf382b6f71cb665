"""What looks at a run after each step, on every rank, and may ask the loop for something."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from enum import IntEnum
from typing import TYPE_CHECKING, Any

import numpy as np

from .stopping import StopRequest

if TYPE_CHECKING:
    from ..simulation.simulation import Simulation


class Request(IntEnum):
    """From the weakest to the strongest."""

    NONE = 0
    CHECKPOINT = 1
    INTERRUPT = 2
    FINISH = 3
    FAIL = 4


Observer = Callable[[], Request]


def on_signal(stop: StopRequest) -> Observer:
    return lambda: Request.INTERRUPT if stop.number else Request.NONE


def on_wall_limit(started: float, seconds: float | None) -> Observer:
    deadline = started + (seconds or math.inf)
    return lambda: Request.INTERRUPT if time.monotonic() >= deadline else Request.NONE


class Callback:
    """The user's `on_step`. What it raises waits in `error`, because the other ranks go on."""

    def __init__(self, on_step: Callable[[Simulation], Any], simulation: Simulation) -> None:
        self._on_step, self._simulation = on_step, simulation
        self.error: BaseException | None = None

    def __call__(self) -> Request:
        try:
            answer = self._on_step(self._simulation)
        except BaseException as error:
            self.error = error
            return Request.FAIL
        # Only True: a lambda also returns whatever its one call does, such as a count of bytes.
        is_flag = getattr(answer, "dtype", None) == np.dtype(bool) and np.size(answer) == 1
        return Request.FINISH if answer is True or (is_flag and answer) else Request.NONE
