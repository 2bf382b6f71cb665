"""A private X server to open real windows on, and ways to read pictures back."""

import os
import subprocess
import time
from contextlib import contextmanager

import numpy as np
from PIL import ImageGrab
from scipy import ndimage
from support import ENVIRONMENT, python_command

PATIENCE = 90  # Seconds. Only a failing test waits this long.


def eventually(look):
    """The first true thing that `look` returns."""
    deadline = time.monotonic() + PATIENCE
    while not (found := look()):
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.05)
    return found


@contextmanager
def started(words, **options):
    with subprocess.Popen(words, stdin=subprocess.DEVNULL, text=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def x_server(*flags):
    """Any window still open ends with the server."""
    words = ["Xvfb", "-displayfd", "1", "-screen", "0", "1400x900x24", "-noreset", *flags]
    with started(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        yield Screen(f":{int(server.stdout.readline())}")


class Screen:
    def __init__(self, display):
        self.display = display

    def start(self, *words, ranks=1):
        return started(
            python_command("-m", "hm_fenicsx", *words, ranks=ranks),
            env=ENVIRONMENT | {"DISPLAY": self.display},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )

    def xdotool(self, *words):
        return subprocess.run(
            ["xdotool", *map(str, words)],
            env=os.environ | {"DISPLAY": self.display},
            capture_output=True,
            text=True,
            errors="replace",
        ).stdout

    def windows(self):
        return self.xdotool("search", "--name", "^hm_fenicsx:").split()

    def title(self):
        return self.xdotool("search", "--name", "^hm_fenicsx:", "getwindowname")

    def wait_for(self, text):
        """The title changes after the picture does."""
        eventually(lambda: text in self.title())

    def press(self, *keys):
        self.xdotool("mousemove", 30, 300, "key", *keys)

    def picture(self):
        return np.asarray(ImageGrab.grab(xdisplay=self.display).convert("RGB"))


def the_map(picture):
    """Red minus blue over the largest coloured rectangle, as [y, x] with y upwards."""
    picture = picture[..., :3].astype(int)
    is_ink = (picture.min(axis=2) < 251) & (picture.max(axis=2) > 60)
    regions, _ = ndimage.label(ndimage.binary_opening(is_ink, np.ones((5, 5))))
    largest = np.bincount(regions.ravel())[1:].argmax()
    inside = picture[ndimage.find_objects(regions)[largest]][::-1]
    return inside[..., 0] - inside[..., 2]


def likeness(image, function, size):
    """The correlation of a map with function(x, y) on a domain of this size."""
    x, y = (
        (np.arange(n) + 0.5) / n * side for n, side in zip(image.shape[::-1], size, strict=True)
    )
    return np.corrcoef(image.ravel(), function(*np.meshgrid(x, y)).ravel())[0, 1]
