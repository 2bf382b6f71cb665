"""The colours, scales and names that windows and files share."""

import math
import os
from collections.abc import Sequence

import numpy as np

from ..result import Result

COLOUR_MAP = "RdBu_r"
INK = "#222831"
FAINT_INK = "#69707a"


def peak(values: np.ndarray) -> float:
    return float(np.abs(values).max(initial=0, where=np.isfinite(values)))


def colour_limit(largest: float) -> float:
    """Rounded up to two digits, so that a movie's scale does not flicker. 1 for a zero field."""
    if largest < 1e-280:
        return 1.0
    unit = 10.0 ** (math.floor(math.log10(largest)) - 1)
    return math.ceil(largest / unit - 1e-6) * unit


def names(results: Sequence[Result]) -> list[str]:
    """The shortest ends of the folders' paths that tell them apart."""
    paths = [os.path.normpath(result.path).split(os.sep) for result in results]
    for length in range(1, max(map(len, paths)) + 1):
        ends = [os.sep.join(parts[-length:]) for parts in paths]
        if len(set(ends)) == len(set(map(tuple, paths))):
            break
    return [os.fsencode(end).decode(errors="replace") for end in ends]
