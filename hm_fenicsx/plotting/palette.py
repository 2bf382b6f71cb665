"""A picture in few colours."""

import numpy as np


def reduced(picture: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """A palette of at most 256 RGB colours for an RGB picture, and each pixel's entry in it.

    Pillow's palettes put bands in either the pale background or the rare peaks. Here each new entry
    is the colour that is worst served so far, by its error and the root of how often it occurs.
    """
    pixels = picture @ (1 << 16, 1 << 8, 1)
    distinct, places, counts = np.unique(pixels.ravel(), return_inverse=True, return_counts=True)
    colours, weights = distinct[:, None] >> (16, 8, 0) & 255, np.sqrt(counts)
    errors, nearest = np.full(len(colours), 1e6), np.zeros(len(colours), np.uint8)
    palette = np.empty((count, 3), np.uint8)
    for entry in range(count):
        palette[entry] = colours[np.argmax(errors * weights)]
        squares = np.square(colours - palette[entry]).sum(axis=1)
        nearest[squares < errors] = entry
        errors = np.minimum(errors, squares)
    return palette, nearest[places].reshape(pixels.shape)
