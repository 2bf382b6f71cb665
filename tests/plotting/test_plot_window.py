"""The real window, on a private X server, driven by real keys and clicks."""

import signal
from functools import partial

import numpy as np
import pytest
from plotted import SIZE, is_wave_at, lopsided, lopsided_w, run_oblong, run_wave
from screens import PATIENCE, eventually, likeness, the_map, x_server
from support import command

from hm_fenicsx import Result

SLIDER_LEVEL, SLIDER_LEFT, SLIDER_MIDDLE, SLIDER_RIGHT = 680, 100, 480, 880


@pytest.fixture
def screen():
    with x_server() as screen:
        yield screen


def shows(screen, function):
    return likeness(the_map(screen.picture()), function, SIZE) > 0.85


def quits_cleanly(screen, viewer):
    screen.press("q")
    _, errors = viewer.communicate(timeout=PATIENCE)
    return viewer.returncode == 0 and "Traceback" not in errors


def test_slider_and_keys_move_the_wave_of_test_1_down(screen, tmp_path):
    def arrives_at(time):
        screen.wait_for(f"t = {time} | paused")
        eventually(lambda: is_wave_at(the_map(screen.picture()), time))

    def move_to(x):
        return "mousemove", x, SLIDER_LEVEL

    with screen.start("plot", run_wave(tmp_path).path) as viewer:
        arrives_at(0)
        screen.xdotool(*move_to(SLIDER_LEFT), "mousedown", 1, *move_to(SLIDER_RIGHT))
        arrives_at(4)  # While the button is still down.
        screen.xdotool("mouseup", 1, *move_to(SLIDER_MIDDLE), "click", 1)
        arrives_at(2)
        for key, time in [("Right", 3), ("Home", 0), ("space", 4), ("Left", 3), ("End", 4)]:
            screen.press(key)
            arrives_at(time)
        assert quits_cleanly(screen, viewer)


def test_keys_switch_field_and_view_on_an_oblong_domain(screen, tmp_path):
    with screen.start("plot", run_oblong(tmp_path / "_é $a^$ 5%").path) as viewer:
        screen.wait_for("u map")
        eventually(lambda: shows(screen, lopsided))
        height, width = the_map(screen.picture()).shape
        assert width / height == pytest.approx(2, rel=0.02)
        for key, function in [("w", lopsided_w), ("p", lambda x, y: x), ("u", lopsided)]:
            assert not shows(screen, function)
            screen.press(key)
            eventually(partial(shows, screen, function))
        screen.press("s")
        screen.wait_for("u surface")
        eventually(lambda: the_map(screen.picture()).shape != (height, width))
        screen.press("s")
        eventually(lambda: the_map(screen.picture()).shape == (height, width))
        assert shows(screen, lopsided)
        assert quits_cleanly(screen, viewer)


def test_window_follows_a_folder_that_is_replaced_by_a_shorter_run(screen, tmp_path):
    with screen.start("plot", run_wave(tmp_path).path, "--time", "last") as viewer:
        screen.wait_for("t = 4 |")
        run_oblong(tmp_path, p=0)
        screen.wait_for("t = 0.4 |")
        eventually(lambda: shows(screen, lopsided))
        assert quits_cleanly(screen, viewer)


def test_diagnostics_open_in_a_window(screen, tmp_path):
    with screen.start("plot", run_oblong(tmp_path).path, "--diagnostics") as viewer:
        curve_blue = (0x00, 0x72, 0xB2)
        eventually(lambda: (np.abs(screen.picture() - curve_blue).max(axis=2) < 20).sum() > 300)
        assert quits_cleanly(screen, viewer)


def test_live_view_under_mpirun_is_whole_and_closing_it_leaves_the_run(screen, tmp_path):
    # Test 3 stands still, so the picture is known whenever it is taken.
    flags = ["--cells", 24, "--t-end", 1e6, "--save-every", 5, "--out", tmp_path, "--plot"]
    with screen.start("test3", *flags, ranks=2) as run:
        screen.wait_for("live")
        first = screen.title()
        eventually(lambda: screen.title() != first)
        assert len(screen.windows()) == 1
        wave = lambda x, y: np.sin(3 * x)
        eventually(lambda: likeness(the_map(screen.picture()), wave, (np.pi, np.pi)) > 0.85)
        screen.press("q")
        eventually(lambda: not screen.windows())
        closed_at = Result(tmp_path).diagnostics.sizes["time"]
        eventually(lambda: Result(tmp_path).diagnostics.sizes["time"] > closed_at + 100)
        run.send_signal(signal.SIGUSR1)
        run.communicate(timeout=PATIENCE)
    assert Result(tmp_path).summary["status"] == "interrupted"


def test_run_ends_without_waiting_for_its_window(screen, tmp_path):
    flags = ["--cells", 8, "--t-end", 1, "--out", tmp_path, "--plot"]
    with screen.start("test2", *flags, ranks=2) as run:
        run.communicate(timeout=PATIENCE)
        assert run.returncode == 0
    screen.wait_for("t = 1 | paused")
    screen.press("q")
    eventually(lambda: not screen.windows())


def test_display_without_opengl_is_refused_in_words(tmp_path):
    folder = run_oblong(tmp_path).path
    with x_server("-extension", "GLX") as screen:
        done = command("plot", folder, env={"DISPLAY": screen.display})
    assert done.returncode == 2
    assert done.stderr.startswith("Error: Cannot open a window")
    assert "--save" in done.stderr


def test_no_display_says_what_to_do(tmp_path):
    viewing = command("plot", run_oblong(tmp_path / "old").path, env={"DISPLAY": ""})
    running = command("test2", "--plot", "--out", tmp_path / "new", env={"DISPLAY": ""})
    for done in viewing, running:
        assert done.returncode == 2
        assert done.stderr.startswith("Error: There is no display")
        assert "--save" in done.stderr
    assert not (tmp_path / "new").exists()
