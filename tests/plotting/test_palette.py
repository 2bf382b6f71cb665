"""Few colours must serve both a wide pale background and a small strong peak."""

import numpy as np
from matplotlib import colormaps

from hm_fenicsx.plotting.palette import reduced


def test_a_picture_with_few_enough_colours_is_kept_exactly():
    picture = np.random.default_rng(0).integers(0, 256, (10, 20, 3), dtype=np.uint8)
    palette, entries = reduced(picture, 256)
    np.testing.assert_array_equal(palette[entries], picture)


def test_rare_colours_are_not_banded():
    x = np.linspace(-6, 6, 400)
    dipole = x * np.exp(0.5 - (x**2 + x[:, None] ** 2) / 2)
    picture = colormaps["RdBu_r"](0.5 + dipole / 2, bytes=True)[..., :3]
    palette, entries = reduced(picture, 127)
    # Half of the map's colours are left, and neighbours in it differ by 4 at most.
    assert np.abs(palette[entries].astype(int) - picture).max() <= 8
