"""What an observer may ask of the time loop after a step. Signals and the clock ask it to stop."""

from __future__ import annotations

import math
import signal
import threading
import time
from collections.abc import Callable
from enum import IntEnum
from types import FrameType

EXIT_STATUS = 75
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)


class Request(IntEnum):
    """From the weakest to the strongest."""

    NONE = 0
    CHECKPOINT = 1
    INTERRUPT = 2
    FINISH = 3
    FAIL = 4


Observer = Callable[[], Request]  # It looks at the run after each step, on every rank.


class StopRequest:
    """While entered, notes a signal in `number`. A second Ctrl-C interrupts at once."""

    def __init__(self) -> None:
        self.number = 0
        self.started = time.monotonic()
        self._noted = 0.0

    def __enter__(self) -> StopRequest:
        is_main = threading.current_thread() is threading.main_thread()
        self._before = {number: signal.signal(number, self._note) for number in _SIGNALS * is_main}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def request(self, wall_limit: float | None = None) -> Request:
        """To interrupt the run, after a signal or that many seconds."""
        is_late = time.monotonic() >= self.started + (wall_limit or math.inf)
        return Request.INTERRUPT if self.number or is_late else Request.NONE

    def _note(self, number: int, _: FrameType | None) -> None:
        # `timeout` and wrapper scripts deliver one signal twice in quick succession.
        if number == self.number == signal.SIGINT and time.monotonic() > self._noted + 0.2:
            raise KeyboardInterrupt
        self.number, self._noted = number, time.monotonic()
