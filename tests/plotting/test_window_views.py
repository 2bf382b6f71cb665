"""Zoom, held colours and shapes in the real window, on a private X server."""

import numpy as np
import pytest
from drawn import CHANNEL, annulus, dye, stored, wave
from screens import eventually, likeness, the_map, x_server

BELOW_THE_SCENE, BESIDE_THE_SCENE = np.s_[660:760, :960], np.s_[:660, 820:960]


@pytest.fixture
def screen():
    with x_server() as screen:
        yield screen


def test_zoom_keeps_clear_of_the_controls_and_keys_reset_it_and_hold_colours(screen, tmp_path):
    def strength():
        return np.abs(the_map(screen.picture())).mean()

    fading = stored(tmp_path, CHANNEL, u=lambda x, y, t: wave(x, y, 0) / 10**t)
    expected = lambda x, y: wave(x - 3, y - np.pi, 0)
    with screen.start("plot", fading.path):
        screen.wait_for("u map")
        eventually(lambda: likeness(the_map(screen.picture()), expected, CHANNEL.size) > 0.9)
        first, full = screen.picture(), strength()
        screen.xdotool("mousemove", 450, 350, "click", "--repeat", 6, 4)
        eventually(lambda: the_map(screen.picture()).shape[1] > 680)
        for part in (BELOW_THE_SCENE, BESIDE_THE_SCENE):
            np.testing.assert_array_equal(screen.picture()[part], first[part])
        screen.press("r")
        eventually(lambda: (screen.picture() == first).all())
        screen.press("c", "Right")
        screen.wait_for("t = 1 |")
        eventually(lambda: strength() < full / 4)
        screen.press("c")
        eventually(lambda: strength() > 0.9 * full)


def test_shape_has_its_hole_and_a_key_goes_through_its_fields(screen, tmp_path):
    def dark_pixels():
        return (screen.picture()[100:590, 210:700].max(axis=2) < 70).sum()

    run = stored(tmp_path, annulus(), Dye=dye)
    with screen.start("plot", run.path):
        screen.wait_for("u map")
        eventually(lambda: dark_pixels() < 10_000 and the_map(screen.picture()).shape[0] > 450)
        assert (screen.picture()[300:390, 410:490] == 255).all()
        walls = dark_pixels()
        assert walls > 2000
        screen.press("l")
        eventually(lambda: dark_pixels() > 1.5 * walls)
        for name in (*run.field_names[1:], "u"):
            screen.press("f")
            screen.wait_for(f"| {name} map")
        screen.press("s")
        screen.wait_for("u surface")
