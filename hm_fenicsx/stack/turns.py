"""Taking turns at FFCx's cache, and clearing what a killed process left in it.

FFCx marks work in progress with a .c file, which outlives a killed process and makes the next one
time out. Such a file may go only when its writer is dead. A lock shows that for a writer on this
machine, but Lustre's may not reach other nodes, and some file systems have none. So a writer also
keeps touching a marker, and is dead once that has stood still.
"""

import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .locking import locked

_BEAT = 0.5  # Seconds between touches.
_SILENCE = 20.0  # Seconds without one that mean death.


@contextmanager
def turn_to_compile(folder: Path) -> Iterator[None]:
    machine = f"compiling@{socket.gethostname()}@"
    with locked(folder / "lock", wait=True) as has_lock:
        if has_lock:
            for marker in folder.glob("compiling@*"):
                if marker.name.startswith(machine):
                    marker.unlink(missing_ok=True)
        _clear_abandoned(folder)
        with _beating(folder / f"{machine}{uuid.uuid4().hex}"):
            yield


def _clear_abandoned(folder: Path) -> None:
    """Wait until the work now in progress is finished, or has nobody alive to finish it."""
    unfinished = _unfinished(folder)
    first_seen: dict[tuple[Path, int], float] = {}  # By our clock, since the nodes' may differ.
    while unfinished:
        anyone_alive = False
        for marker in folder.glob("compiling@*"):
            # Opening it makes NFS ask the server.
            with suppress(FileNotFoundError), marker.open() as file:
                beat = marker, os.fstat(file.fileno()).st_mtime_ns
                if time.monotonic() - first_seen.setdefault(beat, time.monotonic()) < _SILENCE:
                    anyone_alive = True
                else:
                    marker.unlink()
        unfinished &= _unfinished(folder)
        if not anyone_alive:
            for name in unfinished:
                (folder / name).unlink(missing_ok=True)
            return
        time.sleep(_BEAT)


def _unfinished(folder: Path) -> set[str]:
    names = set(os.listdir(folder))
    return {name for name in names if name.endswith(".c") and f"{name}.cached" not in names}


@contextmanager
def _beating(marker: Path) -> Iterator[None]:
    done = threading.Event()

    def touch() -> None:
        with suppress(OSError):  # A full disk may still hold every form that is needed.
            marker.touch()

    def beat() -> None:
        while not done.wait(_BEAT):
            touch()

    touch()
    heart = threading.Thread(target=beat, daemon=True)
    heart.start()
    try:
        yield
    finally:
        done.set()
        heart.join()
        marker.unlink(missing_ok=True)
