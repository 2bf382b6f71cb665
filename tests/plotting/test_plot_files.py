"""Saved pictures and movies, read back and compared with theory."""

import io
import re
import shutil

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image, ImageSequence
from plotted import SIZE, is_wave_at, lopsided, lopsided_w, run_oblong, run_wave
from screens import likeness, the_map
from support import python

from hm_fenicsx import InputError, Result, RunError
from hm_fenicsx.cli import plot as command
from hm_fenicsx.plotting import curves, maps
from hm_fenicsx.plotting.options import checked


@pytest.fixture(scope="module")
def oblong(tmp_path_factory):
    return run_oblong(tmp_path_factory.mktemp("oblong"))


@pytest.fixture(scope="module")
def wave(tmp_path_factory):
    return run_wave(tmp_path_factory.mktemp("wave"))


def plot(*words):
    assert command.main(list(map(str, words))) == 0


def pixels(file):
    with Image.open(file) as image:
        return [np.asarray(frame.convert("RGB")) for frame in ImageSequence.Iterator(image)]


def without(modules, *words):
    """The command, with no display, where these modules cannot be imported."""
    code = f"import sys; sys.modules.update(dict.fromkeys({modules})); import hm_fenicsx.__main__"
    return python("-c", code, *words, env={"DISPLAY": ""})


def titled(figure, title):
    return next(axes for axes in figure.axes if axes.get_title().startswith(title))


@pytest.mark.parametrize(
    ("field", "expected"), [("u", lopsided), ("w", lopsided_w), ("w+p", lambda x, y: x)]
)
def test_oblong_domain_is_drawn_true(oblong, tmp_path, field, expected):
    plot(oblong.path, "--field", field, "--time", 0, "--save", tmp_path / "a.png", "--width", 700)
    (picture,) = pixels(tmp_path / "a.png")
    image = the_map(picture)
    assert picture.shape[1] == 700
    assert image.shape[1] / image.shape[0] == pytest.approx(2, rel=0.02)
    assert likeness(image, expected, SIZE) > 0.85


def test_wave_of_test_1_moves_down_in_a_gif(wave, tmp_path):
    plot(wave.path, "--save", tmp_path / "a.gif")
    found = [is_wave_at(the_map(p), t) for t, p in enumerate(pixels(tmp_path / "a.gif"))]
    assert found == [True] * 5


def test_mp4_holds_the_span_asked_for(wave, tmp_path):
    file = tmp_path / "new folder" / "-é 100%d $x.mp4"
    plot(wave.path, "--time", "2,last", "--width", 501, "--save", file)
    facts, *frames = imageio_ffmpeg.read_frames(str(file))
    pictures = [np.frombuffer(f, np.uint8).reshape(*facts["size"][::-1], 3) for f in frames]
    inside = np.s_[150:300, 150:300]  # Compression blurs the frame that `the_map` looks for.
    assert len(pictures) == 3
    phases = [
        np.fft.rfft(np.hanning(150) * (p[inside][::-1, :, 0] / 1 - p[inside][::-1, :, 2]).mean(1))
        for p in pictures
    ]
    strongest = np.abs(phases[0]).argmax()
    turned = np.angle(phases[-1][strongest] / phases[0][strongest])
    assert turned == pytest.approx(2 * 120 * np.pi / (1 + 100 * np.pi**2), rel=0.1)  # ωt
    assert list(file.parent.iterdir()) == [file]


def test_panels_show_the_nearest_times_on_one_scale_centred_on_zero(wave, tmp_path):
    figure = wave.plot(time=[0, 2.2, "last"], save=tmp_path / "a.pdf")
    assert [axes.get_title() for axes in figure.axes] == ["t = 0", "t = 2", "t = 4"]
    for axes in figure.axes:
        assert axes.images[0].get_clim() == pytest.approx((-1e-5, 1e-5))
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(("limit", "top", "factor"), [(2e-10, "2", "10^{-10}"), (1, "1", "")])
def test_colour_bar_reads_well_at_any_amplitude(oblong, tmp_path, limit, top, factor):
    (bar,) = oblong.plot(time=0, limit=limit, save=tmp_path / "a.png").axes[0].child_axes
    assert {f"−{top}", "0", top} <= {label.get_text() for label in bar.get_yticklabels()}
    assert bar.get_title("left") == (factor and rf"$\times {factor}$")


def test_surface_has_red_hills_above_blue_hollows(tmp_path):
    result = run_oblong(tmp_path, u0=lambda x, y: np.sin(4 * x), t_end=0.1)
    figure = result.plot(time=0, surface=True, save=tmp_path / "a.png")
    picture = pixels(io.BytesIO(figure._repr_png_()))[0].astype(int)
    redness = (picture[..., 0] - picture[..., 2])[:, : picture.shape[1] * 3 // 4]
    assert np.nonzero(redness > 40)[0].mean() < np.nonzero(redness < -40)[0].mean() - 10


def test_zero_field_is_drawn_in_the_middle_colour(tmp_path):
    result = run_oblong(tmp_path, amplitude=0)
    result.plot(time=0, save=tmp_path / "a.png")
    assert np.median(np.abs(the_map(pixels(tmp_path / "a.png")[0]))) <= 2
    figure = result.plot(diagnostics=True, save=tmp_path / "b.png")
    assert not titled(figure, "energy").lines[0].get_ydata().any()


def test_diagnostics_overlay_runs_under_their_own_names(tmp_path):
    names, amplitudes = ["_first é", "$\\no^$ 5%"], [1, 2]
    results = [
        run_oblong(tmp_path / name, u0=lambda x, y, a=a: a * np.sin(x / 2))
        for name, a in zip(names, amplitudes, strict=True)
    ]
    figure = curves.diagnostics(results)
    figure.draw_without_rendering()
    labels = [text.get_text() for text in figure.legends[0].get_texts()]
    assert labels == [f"{name} (newton, euler)" for name in names]
    area = np.prod(SIZE)
    for i, a in enumerate(amplitudes):  # A zonal flow is steady.
        x = titled(figure, "zonal flow").lines[i].get_xdata()
        for title, expected in {
            "max |u|": a,
            "energy": a**2 * 1.25 * area / 4,
            "enstrophy": a**2 * 1.25**2 * area / 4,
            "iterations": 1,
            "zonal share": 1,
            "zonal flow": a / 2 * np.cos(x / 2),
        }.items():
            drawn = titled(figure, title).lines[i].get_ydata()
            np.testing.assert_allclose(drawn, expected, rtol=0.02, atol=1e-9, err_msg=title)


def test_spectrum_of_test_1_peaks_at_its_wave_number(wave):
    lines = titled(curves.diagnostics([wave]), "energy spectrum").lines
    peaks = [line.get_xdata()[line.get_ydata().argmax()] for line in lines]
    assert peaks == pytest.approx([10 * np.pi] * 5)


def test_folders_of_one_name_get_a_row_each_and_are_told_apart(wave, tmp_path):
    copies = [Result(shutil.copytree(wave.path, tmp_path / p / "$^$")) for p in "ab"]
    figure = maps.still(copies, checked(frames=2))
    figure.draw_without_rendering()
    titles = [block.texts[0].get_text() for block in figure.subfigs]
    assert titles == ["a/$^$: potential u", "b/$^$: potential u"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--time 9 --save a.png", "Its frames go from t = 0 to 4"),
        ("--time soon", "time must be a number"),
        ("--time nan", "time must be finite"),
        ("--field density", "field must be one of u, w, pv"),
        ("--save a.avi", "must end in .png"),
        ("--time 1 --save a.gif", "its start and then its end"),
        ("--diagnostics --save a.gif", "one picture"),
        ("--diagnostics --field w", "field does not apply"),
        ("--fps 10 --save a.png", "only to a movie"),
        ("--limit 0", "limit must be positive"),
        ("--frames 99 --save a.png", "at most 36"),
        ("--diagnostic", "Did you mean --diagnostics?"),
    ],
)
def test_bad_flags_are_named(wave, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=re.escape(message)):
        plot(wave.path, *flags.split())
    assert not list(tmp_path.iterdir())


def test_bad_paths_are_named(wave, tmp_path):
    copy = shutil.copytree(wave.path, tmp_path / "my run")
    with pytest.raises(InputError, match=r"Name one: '.*my run'"):
        plot(tmp_path)
    with pytest.raises(InputError, match="shows one run"):
        plot(copy, wave.path)
    with pytest.raises(RunError, match="Cannot write"):
        plot(copy, "--save", copy / "summary.json" / "a.gif")
    (copy / "fields.nc").write_bytes(b"CDF")
    with pytest.raises(InputError, match=r"Cannot read .*fields\.nc"):
        plot(copy)


def test_saving_needs_no_display_no_vtk_and_no_fenicsx(wave, tmp_path):
    missing = ["pyvista", "vtkmodules", "dolfinx", "mpi4py", "petsc4py", "ufl"]
    done = without(missing, "plot", wave.path, "--time", 4, "--save", tmp_path / "a.png")
    assert done.returncode == 0, done.stderr
    assert is_wave_at(the_map(pixels(tmp_path / "a.png")[0]), 4)


def test_solver_runs_without_plotting_libraries_and_plot_says_how_to_get_them(tmp_path):
    missing = ["pyvista", "vtkmodules", "matplotlib"]
    assert without(missing, "test2", "--cells", 8, "--t-end", 1, "--out", tmp_path).returncode == 0
    for words in (
        ["plot", tmp_path],
        ["plot", tmp_path, "--save", tmp_path / "a.png"],
        ["test2", "--plot", "--out", tmp_path / "live"],
    ):
        done = without(missing, *words)
        assert done.returncode == 2
        assert "pip install pyvista" in done.stderr
