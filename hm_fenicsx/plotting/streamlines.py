"""Lines of constant potential, which are the streamlines of the E×B flow."""

import numpy as np
from contourpy import contour_generator
from matplotlib import colormaps
from scipy import ndimage

from .regions import Region
from .style import INK


def contour_lines(
    region: Region, potential: np.ndarray, count: int
) -> dict[float, list[np.ndarray]]:
    """The lines of points (x, y) at each of `count` evenly spaced levels.

    The levels are odd multiples of half their spacing. Zero is the value at walls and in still
    fluid, where its line would only trace round-off.
    """
    pixels = np.ma.masked_invalid(region.pixels(potential))
    if region.outside is not None:
        pixels[region.outside] = np.ma.masked
    if not pixels.count():
        return {}
    low, high = pixels.min(), pixels.max()
    if high - low <= 1e-12 * max(-low, high):
        return {}
    spacing = (high - low) / count
    levels = spacing * (np.round(low / spacing) + 0.5 + np.arange(count))
    generator = contour_generator(region.x, region.y, pixels, line_type="Separate")
    return {float(level): list(generator.lines(level)) for level in levels}  # type: ignore[arg-type]


def line_colour(colour_map: str) -> str:
    """Dark or white, whichever shows on the middle of the colour map."""
    return INK if np.dot(colormaps[colour_map](0.5)[:3], (0.3, 0.59, 0.11)) > 0.5 else "white"


def values_at(region: Region, pixels: np.ndarray, points: np.ndarray) -> np.ndarray:
    """`pixels`, interpolated at `points`, whose last axis is (x, y)."""
    places = (points - region.low) / region.size * (np.array(pixels.shape[::-1]) - 1)
    return ndimage.map_coordinates(
        pixels, [places[..., 1], places[..., 0]], order=1, mode="nearest"
    )
