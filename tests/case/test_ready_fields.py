"""The ready fields on every kind of domain, and the ring of noise."""

import pickle

import numpy as np
import pytest
from support import distance

from hm_fenicsx import Disc, Domain, InputError, drift_wave, modon, random_field, ring_noise

SIDE = 2 * np.pi
GRID = np.meshgrid(*[np.arange(64) * SIDE / 64] * 2)


def eddies(domain, k=6):
    return random_field(domain, spectrum=lambda q: np.exp(-((q - k) ** 2)), energy=3, seed=2)


def energy_density(u, x, y):
    u_x, u_y = u(x + 1e-5, y) - u(x - 1e-5, y), u(x, y + 1e-5) - u(x, y - 1e-5)
    return (u(x, y) ** 2 + (u_x**2 + u_y**2) / 2e-5**2) / 2


@pytest.mark.parametrize("make", [modon, eddies, lambda _: drift_wave(k=(1, 2))])
def test_ready_fields_can_be_pickled(make):
    u = make(Domain(size=SIDE, cells=16))
    assert (pickle.loads(pickle.dumps(u))(*GRID) == u(*GRID)).all()


@pytest.mark.parametrize("cells", [(31, 20), (3, 1), (2, 4)])
def test_random_field_is_the_same_at_scattered_points(cells):
    domain = Domain(size=(5, 7), cells=cells, origin=-2)
    u = random_field(domain, spectrum=lambda k: k**3, energy=1)
    x, y = np.random.default_rng(0).uniform(-9, 9, (2, 5000))
    assert (
        distance(u(x, y)[::100], [u(a, b) for a, b in zip(x[::100], y[::100], strict=True)]) < 1e-11
    )


def test_random_field_vanishes_on_walls_and_keeps_its_energy():
    u = eddies(Domain(size=SIDE, cells=48, walls="x"))
    assert not u(np.array([[0], [SIDE]]), GRID[0][0]).any()
    assert energy_density(u, *GRID).mean() * SIDE**2 == pytest.approx(3, rel=1e-3)


def test_random_field_puts_its_energy_inside_a_shape():
    u = eddies(Disc(radius=np.pi, centre=np.pi, spacing=0.1), k=12)
    inside = np.hypot(*np.subtract(GRID, np.pi)) < np.pi
    assert energy_density(u, *GRID)[inside].mean() * np.pi**3 == pytest.approx(3, rel=0.1)


def test_a_modon_has_no_copies_across_walls():
    def at_the_far_side(walls):
        u = modon(Domain(size=12, cells=8, walls=walls), centre=(1, 6))
        return u(11, 6) / u(-1, 6)

    assert at_the_far_side("y") == 1 and abs(at_the_far_side("x")) < 1e-4
    disc = Disc(radius=6, spacing=1, centre=6)
    assert modon(disc)(6.5, 5) == modon(Domain(size=12, cells=8))(6.5, 5)


def drawer(walls="", points=GRID, **changes):
    noise = ring_noise(**{"k": 8, "width": 2, "rate": 1} | changes)
    return noise.drawer((SIDE, SIDE), walls, *(np.ravel(a) for a in points), largest_k=32)


def test_ring_noise_stirs_each_wave_of_its_ring_alike():
    power = np.abs(np.fft.fft2(drawer()(5).reshape(64, 64), norm="forward")) ** 2
    k = np.fft.fftfreq(64, 1 / 64)
    in_ring = np.abs(np.hypot(k, k[:, None]) - 8) <= 1
    assert distance(power, in_ring / in_ring.sum()) < 1e-12


@pytest.mark.parametrize("walls", ["", "x", "xy"])
def test_ring_noise_depends_only_on_seed_step_and_position(walls):
    whole = drawer(walls)(7)
    for share in (slice(100, 900), slice(3, 4)):
        part = drawer(walls, [a.ravel()[share] for a in GRID])(7)
        assert distance(part, whole[share]) < 1e-12
    assert drawer(walls, [[], []])(7).shape == (0,)
    for other in (drawer(walls)(8), drawer(walls, seed=1)(7)):
        assert abs(np.corrcoef(whole, other)[0, 1]) < 0.4


@pytest.mark.parametrize("walls", ["x", "xy"])
def test_ring_noise_between_walls_is_isotropic_at_its_wave_number(walls):
    gap = SIDE / 256
    draw = drawer(walls, np.meshgrid(*[np.arange(256) * gap] * 2))
    noise = np.array([draw(step).reshape(256, 256) for step in range(20)])
    assert np.mean(noise**2) == pytest.approx(1, rel=0.05)
    for axis in (1, 2):
        assert np.mean((np.diff(noise, axis=axis) / gap) ** 2) == pytest.approx(8**2 / 2, rel=0.1)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"k": 1.2, "width": 0.1}, "no wave to stir"),
        ({"k": 1e9}, "only up to k = 32"),
        ({"rate": -1}, "rate must be zero or positive"),
        ({"seed": 0.5}, "seed must be a whole number"),
    ],
)
def test_bad_rings(changes, cause):
    with pytest.raises(InputError, match=cause):
        drawer(**changes)
