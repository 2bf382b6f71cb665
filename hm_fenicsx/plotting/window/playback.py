"""Which frame a window shows, as the user moves about and the run goes on."""

import time
from contextlib import suppress

from ...analysis.run import Run
from ...analysis.times import LAST, nearest
from ...errors import InputError
from ...folder import FIELDS, SUMMARY
from ..frames import Frames

_POLL_SECONDS = 0.25


class Playback:
    def __init__(self, run: Run, start: float | None, fps: float) -> None:
        """With no `start`, a finished run opens at its first frame and a running one follows."""
        self._run, self._period = run, 1 / fps
        self._stamp = self._current_stamp()
        self.times, self.status = run.times, run.summary["status"]
        if start is None:
            start = LAST if self.status == "running" else 0.0
        self.playing = False
        self.following = start == LAST
        self._index = nearest(self.times, start)
        self.frames, self.fields = Frames(run), run.field_names
        self._is_stale = False
        self._next_poll = self._next_frame = 0.0

    @property
    def time(self) -> float:
        return float(self.times[self._index])

    @property
    def progress(self) -> float:
        """From 0 at the first frame to 1 at the last."""
        return float(self.time / self.times[-1]) if self.times[-1] else 0.0

    @property
    def state(self) -> str:
        if self.playing:
            return "playing"
        return "live" if self.following and self.status == "running" else "paused"

    def seek(self, progress: float) -> None:
        self.playing = False
        self._go(nearest(self.times, progress * self.times[-1]))

    def step(self, frames: int) -> None:
        self.playing = False
        self._go(self._index + frames)

    def toggle(self) -> None:
        if self.state != "paused":
            self.playing = self.following = False
            return
        self.playing = True
        if self._index == len(self.times) - 1 and self.status != "running":
            self._go(0)
        self._next_frame = time.monotonic() + self._period

    def update(self) -> bool:
        """Follow the clock and the folder. Returns whether the frame is to be read again."""
        now = time.monotonic()
        if self.playing and now >= self._next_frame:
            self._next_frame = now + self._period
            self._go(self._index + 1)
            self.playing = not self.following
        if now >= self._next_poll:
            self._next_poll = now + _POLL_SECONDS
            with suppress(InputError, OSError):  # A new run is replacing the files.
                self._poll()
        is_stale, self._is_stale = self._is_stale, False
        return is_stale

    def _go(self, index: int) -> None:
        last = len(self.times) - 1
        self._index = min(max(index, 0), last)
        self.following = self._index == last
        self._is_stale = True

    def _poll(self) -> None:
        if (stamp := self._current_stamp()) == self._stamp:
            return
        shown, self.fields = self.time, self._run.field_names
        if not self.frames.is_current():
            self.frames = Frames(self._run)
        self.times, self.status = self._run.times, self._run.summary["status"]
        self._index = len(self.times) - 1 if self.following else nearest(self.times, shown)
        self._stamp, self._is_stale = stamp, True

    def _current_stamp(self) -> list[tuple[int, int, int]]:
        files = [(self._run.path / name).stat() for name in (FIELDS, SUMMARY)]
        return [(file.st_ino, file.st_size, file.st_mtime_ns) for file in files]
