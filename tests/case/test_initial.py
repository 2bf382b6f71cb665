"""The ready initial fields, and functions as users write them."""

import logging
import math

import numpy as np
import pytest
import ufl
from scipy.special import j1
from support import distance, nodes, shipped, solve

from hm_fenicsx import Case, Domain, InputError, modon, random_field, run

BOX = Domain(size=12, cells=8, origin=-6)


@pytest.mark.parametrize(
    ("kappa", "speed", "k"), [(1, 1, 3.98429438), (0, 1, 3.92261298), (1, -2, 3.88325038)]
)
def test_modon_has_the_published_wave_number(kappa, speed, k):
    r, ratio = np.linspace(0, 1, 9), (1 + kappa / speed) / k**2
    expected = speed * ((1 + ratio) * r - ratio * j1(k * r) / j1(k))
    assert distance(modon(BOX, kappa=kappa, speed=speed)(r, 0), expected) < 1e-7


def test_modon_refuses_the_speeds_of_drift_waves():
    with pytest.raises(InputError, match=r"speed -0\.5"):
        modon(BOX, speed=-0.5)


def test_random_field_has_its_energy_and_spectrum(tmp_path):
    domain = Domain(size=(4 * np.pi, 6 * np.pi), cells=(48, 72))

    def spectrum(k):
        return k**2 * np.exp(-(k**2) / 4)

    u0 = random_field(domain, spectrum=spectrum, energy=7, seed=3)
    result = run(Case(domain=domain, u0=u0, degree=3, dt=1, t_end=0), tmp_path)
    found = result.spectrum(0)
    assert float(found.sum()) == pytest.approx(7, rel=1e-4)
    # Single shells hold uneven numbers of modes, so they are compared in pairs.
    shares = (found / 7, spectrum(found.k) / spectrum(found.k).sum())
    assert distance(*(share.coarsen(k=2, boundary="trim").sum() for share in shares)) < 0.15


def test_random_field_depends_on_its_seed_and_not_on_the_grid():
    def values(cells, seed):
        domain = Domain(size=2 * np.pi, cells=cells)
        u0 = random_field(domain, spectrum=lambda k: math.exp(-(k**2)), energy=1, seed=seed)
        return u0(np.linspace(0, 6, 20), np.linspace(1, 4, 20))

    assert distance(values(40, 1), values(25, 1)) < 1e-12
    assert distance(values(25, 2), values(25, 1)) > 0.1


def shifts_in_place(x, y):
    x -= 1
    return abs(np.sin(x + 1)) * np.cos(y)


@pytest.mark.parametrize(
    "u0",
    [
        lambda x, y: abs(math.sin(x)) * math.cos(y),
        lambda x, y: abs(ufl.sin(x)) * ufl.cos(y),
        lambda x, y: (np.sin(x) if x < np.pi else -np.sin(x)) * np.cos(y),
        lambda x, y: np.linalg.norm([np.sin(x), 0 * y]) * np.mean(np.cos(y)),
        shifts_in_place,
        "array",
        "lists",
    ],
)
def test_ways_to_write_a_field_agree(u0):
    clean = shipped("vortices", (8, 6), t_end=0.05, u0=lambda x, y: abs(np.sin(x)) * np.cos(y))
    image = clean.u0(*nodes(clean))
    u0 = {"array": image, "lists": image.tolist()}.get(u0, u0)
    found = solve(shipped("vortices", (8, 6), t_end=0.05, u0=u0, p=lambda x, y: float(x)))[0]
    assert distance(found, solve(clean)[0]) < 1e-13


def test_a_barely_cubic_p_gives_the_run_of_its_quadratic():
    case = shipped("test5", 8, t_end=1, tol=1e-10)
    cubic = shipped("test5", 8, t_end=1, tol=1e-10, p=lambda x, y: case.p(x, y) + 1e-12 * x**3)
    assert 0 < distance(solve(cubic)[0], solve(case)[0]) < 1e-9


@pytest.mark.parametrize("name", ["test1", "test2", "test3", "test4", "test5", "modon_collision"])
def test_only_a_jump_across_the_edges_gets_a_warning(name, caplog):
    with caplog.at_level(logging.WARNING):
        solve(shipped(name, 16, degree=1, hyperviscosity=0, t_end=0))
    assert ("u0 is not periodic" in caplog.text) == (name == "test4")
