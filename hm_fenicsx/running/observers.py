"""What looks at a run after each step, on every rank, and may ask the loop for something."""

import math
import time
from collections.abc import Callable
from enum import IntEnum

from .stopping import StopRequest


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
