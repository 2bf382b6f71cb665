"""Signals as requests to stop after the current step."""

from __future__ import annotations

import signal
import threading
import time
from types import FrameType

EXIT_STATUS = 75
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)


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

    def _note(self, number: int, _: FrameType | None) -> None:
        # `timeout` and wrapper scripts deliver one signal twice in quick succession.
        if number == self.number == signal.SIGINT and time.monotonic() > self._noted + 0.2:
            raise KeyboardInterrupt
        self.number, self._noted = number, time.monotonic()
