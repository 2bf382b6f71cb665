"""A photograph of the real window, on an X server of its own."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from PIL import ImageGrab

from ..options import Options
from .drawing import solved

_SERVER = ["Xvfb", "-displayfd", "1", "-screen", "0", "960x760x24", "-noreset", "-nocursor"]
_CASE, _FLAGS = "modulational_instability", ["--surface", "--time", "39"]


@contextmanager
def _running(words: list[str], **options: Any) -> Iterator[Any]:
    with subprocess.Popen(words, stdin=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def window(options: Options) -> None:
    folder = solved(_CASE, options.runs / _CASE)
    with _running(_SERVER, stdout=subprocess.PIPE) as server:
        display = f":{int(server.stdout.readline())}"
        on_screen = os.environ | {"DISPLAY": display}
        viewer = [sys.executable, "-m", "hm_fenicsx", "plot", str(folder), *_FLAGS]
        with _running(viewer, env=on_screen):
            # The title names the view once it has been drawn.
            wait = ["xdotool", "search", "--sync", "--name", "u surface"]
            subprocess.run(wait, env=on_screen, check=True, capture_output=True, timeout=300)
            ImageGrab.grab(xdisplay=display).save(picture := options.out / "window.png")
    print(f"Saved {picture}")
