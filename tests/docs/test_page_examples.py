"""The code and the commands of the README and the manual, taken from the pages and run."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from freeqdsk import geqdsk
from PIL import Image
from scipy.special import ellipe, jn_zeros
from support import ENVIRONMENT, ROOT

from hm_fenicsx import Result, run
from studies.pages import blocks, follow


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")


def is_colourful(path):
    with Image.open(path) as picture:
        return len(picture.convert("RGB").getcolors(10**7)) > 100


def test_the_tutorial_runs_and_shows_what_it_says(caplog, capfd):
    made = follow(ROOT / "docs/tutorial.md", ENVIRONMENT)
    assert not [record for record in caplog.records if record.name.startswith("hm_fenicsx")]
    assert "warning" not in capfd.readouterr().err.lower()
    assert all(map(is_colourful, ["eddies.png", "spectra.png", "disc.png"]))

    coarse, fine = (made[name].spectrum(time="last") for name in ("coarse", "fine"))
    np.testing.assert_allclose(coarse.sel(k=slice(0.1, 1.3)), fine.sel(k=slice(0.1, 1.3)), rtol=0.1)
    assert coarse.sel(k=slice(5, 8)).sum() < fine.sel(k=slice(5, 8)).sum() / 2

    left = float(made["coarse"].diagnostics.energy[-1])
    assert made["continued"].diagnostics.energy[0] == pytest.approx(left, rel=0.01)
    assert made["damped"].diagnostics.energy[-1] < left
    assert made["damped"].diagnostics.work_sponge[-1] < 0

    angle = np.linspace(0, 6, 20)
    on_the_wall = Result("runs/disc").function()(10 * np.cos(angle), 10 * np.sin(angle))
    assert np.abs(on_the_wall).max() < 1e-3
    for language, text in blocks(ROOT / "docs/tutorial.md"):  # The script bears being run again.
        if language == "python" and not text.startswith("# eddies.py"):
            exec(text, made)


def test_the_readme_runs():
    """The tokamak is cut short, and its window becomes a file."""
    shutil.copytree(ROOT / "cases", "cases")
    flags = {
        "cases/tokamak_zonal.py": "--t-end 0.2 --spacing 2",
        "runs/tokamak_zonal": "--save tokamak.png",
    }
    page = (ROOT / "README.md").read_text()
    for word, added in flags.items():
        assert page.count(f" {word} ") == 1
        page = page.replace(f" {word} ", f" {word} {added} ")
    page = page.replace(
        "-n 8 python -m hm_fenicsx cases/test5.py",
        "-n 2 python -m hm_fenicsx cases/test5.py --t-end 1",
    )
    Path("README.md").write_text(page)
    follow(Path("README.md"), ENVIRONMENT)
    assert is_colourful("tokamak.png")
    dipole = Result("runs/dipole")
    assert (dipole.summary["status"], dipole.summary["ranks"]) == ("finished", 2)
    # A modon of speed 1 has gone a distance of 1 up the y axis.
    y = np.linspace(-2, 3, 101)
    assert y[np.abs(dipole.function()(0.5, y)).argmax()] == pytest.approx(1, abs=0.15)


def test_the_surfaces_page_runs_an_equilibrium_from_a_file():
    """Ellipses about a magnetic axis at R = 1.7 m, with a flux that falls outwards, in a box."""
    r, z = np.meshgrid(np.linspace(1.4, 2, 17), np.linspace(-0.4, 0.4, 21), indexing="ij")
    angle, flat = np.linspace(0, 2 * np.pi, 41), np.ones(len(r))
    equilibrium = dict(
        **dict(
            nx=17, ny=21, rleft=1.4, rdim=0.6, zmid=0, zdim=0.8, rcentr=1.7, bcentr=2, cpasma=1e6
        ),
        **dict(rmagx=1.7, zmagx=0, simagx=0.3, sibdry=-0.1, fpol=flat, pres=flat, qpsi=flat),
        psi=0.3 - 0.4 * (((r - 1.7) / 0.1) ** 2 + (z / 0.15) ** 2),
        rbdry=1.7 + 0.1 * np.cos(angle),
        zbdry=0.15 * np.sin(angle),
        rlim=[1.4, 2, 2, 1.4],
        zlim=[-0.4, -0.4, 0.4, 0.4],
    )
    with open("equilibrium.geqdsk", "w") as file:
        geqdsk.write(equilibrium, file)
    made = follow(ROOT / "docs/surfaces.md", ENVIRONMENT)
    result, rho = made["result"], made["RHO_S"]
    assert made["case"].domain.area() == pytest.approx(np.pi * 0.1 * 0.15 / rho**2, rel=0.01)
    flux = result.profile("particle_flux", "last")
    perimeter = 4 * 0.15 * ellipe(1 - (0.1 / 0.15) ** 2) / rho
    assert flux.length.values == pytest.approx(perimeter * np.sqrt(flux.surface.values), rel=2e-3)
    assert (flux > 0).all()
    assert is_colourful("flow.png")


def test_the_python_interface_of_the_cases_page_runs():
    made = follow(ROOT / "docs/cases.md", ENVIRONMENT)
    assert made["row"].energy == pytest.approx(float(made["result"].diagnostics.energy[-1]))


def test_the_case_of_the_walls_page_runs(caplog):
    result = run(follow(ROOT / "docs/walls.md", ENVIRONMENT)["case"], quiet=True)
    assert result.function()(6, 0) == pytest.approx(np.tanh(1), rel=1e-4) and not caplog.text


def test_the_scans_page_runs():
    made = follow(ROOT / "docs/scans.md", ENVIRONMENT)
    assert (made["kept"].diff("drag") < 0).all()
    assert made["spectra"].dims == ("gradient", "k")
    assert (made["peak"].error > 0).all()


def recipe(picture, shortcuts):
    """The variables of the recipe that saves this picture, run alone and cut short."""
    imports, *recipes = (text for _, text in blocks(ROOT / "docs/recipes.md"))
    (text,) = (text for text in recipes if picture in text)
    assert len(recipes) == 4 and text.count("\n") < 15
    for long, short in shortcuts.items():
        assert long in text
        text = text.replace(long, short)
    exec(imports + text, made := {})
    made["plt"].close("all")
    assert is_colourful(picture)
    return made


def test_the_recipes_flux_falls_as_the_zonal_share_rises():
    shortcuts = {"=2400": "=400", "after=400": "after=250", "0.2, 0.5, ": "", "=24": "=16"}
    made = recipe("flux.png", shortcuts)
    flux, share = made["flux"].squeeze(), made["share"].squeeze()
    assert flux.value[0] - 2 * flux.error[0] > flux.value[1] + 2 * flux.error[1] > 0
    assert share.value[0] < share.value[1]


def test_the_recipes_growth_rate_is_that_of_theory():
    made = recipe("growth.png", {})
    for alpha, line in zip([0.1, 1, 5], made["axes"].lines, strict=True):
        for k, growth in line.get_xydata()[15::8]:  # Here the fastest mode is uniform along x.
            omegas = np.roots([k**2, 1j * alpha * (1 + k**2), -1j * alpha * k])
            assert growth == pytest.approx(omegas.imag.max() - 0.01 * k**2, rel=1e-4)


def test_the_recipes_blobs_reach_the_limits_of_inertia_and_of_the_sheath():
    speed = recipe("blob.png", {"0.5, 1, 2, 4, ": ""})["speed"].values
    assert speed[1] / speed[0] == pytest.approx(np.sqrt(2), rel=0.1)
    assert speed[2] == pytest.approx(1 / (4 * 0.1 * 8**2), rel=0.15)


def test_the_recipes_column_rings_at_its_exact_frequencies():
    made = recipe("column.png", {"t_end=800": "t_end=400", "degree=3": "degree=2"})
    exact = [m / 8 / (1 + jn_zeros(m, 1)[0] ** 2 / 64) for m in (2, 3, 4)]
    assert made["omega"][made["power"].argmax(axis=0)][2:5] == pytest.approx(exact, abs=0.01)
