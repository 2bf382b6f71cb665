"""The automatic hyperviscosity, and the warning that a run has lost its resolution."""

from dataclasses import replace

import numpy as np
import pytest
from plasmas import eddies, evolve
from support import shipped

from hm_fenicsx import Domain, random_field

WARNING = "lost its resolution"


def fine_share(w):
    """The share of w² above half the Nyquist number."""
    k, power = np.fft.fftfreq(len(w)), np.abs(np.fft.fft2(w)) ** 2
    return power[np.hypot(k, k[:, None]) > 1 / 4].sum() / power.sum()


def assert_smooth_and_lively(case, kept):
    fields, rows = evolve(case)
    assert rows["energy"][-1] > kept * rows["energy"][0]
    assert fine_share(fields["w"]) < 0.03


def test_vortices_keep_their_energy_and_stay_smooth(caplog):
    assert_smooth_and_lively(shipped("vortices", scheme="midpoint", hyperviscosity="auto"), 0.95)
    assert WARNING not in caplog.text


def test_undamped_vortices_warn_once(caplog):
    fields, _ = evolve(shipped("vortices", scheme="midpoint", t_end=5, tol=1e-4))
    assert fine_share(fields["w"]) > 0.2
    assert caplog.text.count(WARNING) == 1 and 'hyperviscosity="auto"' in caplog.text


@pytest.mark.parametrize(
    ("cells", "degree", "order", "kept"), [(32, 1, 3, 0.9), (32, 2, 2, 0.95), (21, 3, 4, 0.95)]
)
def test_any_grid_and_order(cells, degree, order, kept):
    damping = {"hyperviscosity": "auto", "hyperviscosity_order": order}
    assert_smooth_and_lively(
        shipped("vortices", cells, degree=degree, scheme="imex", **damping), kept
    )


@pytest.mark.parametrize(("scale", "speed"), [(1e-3, 1), (1, 1e-9), (1, 1e6)])
def test_any_size_and_amplitude(scale, speed):
    """The amplitude is such that the eddies turn over about `speed` times in unit time."""
    case = shipped("vortices", scheme="imex", hyperviscosity="auto", p=0)
    amplitude, shape = speed * scale**2, case.u0
    scaled = replace(
        case,
        domain=Domain(size=2 * np.pi * scale, cells=64),
        u0=lambda x, y: amplitude * shape(x / scale, y / scale),
        dt=case.dt / speed,
        t_end=case.t_end / speed,
    )
    assert_smooth_and_lively(scaled, 0.95)


@pytest.mark.parametrize("scale", [100, 1e4])
def test_a_grid_far_coarser_than_the_sound_radius(scale):
    """There w is nearly u, and the eddies turn far more slowly than their vorticity says."""
    case = shipped("vortices", scheme="imex", hyperviscosity="auto", hyperviscosity_order=3, p=0)
    scaled = replace(
        case,
        domain=Domain(size=2 * np.pi * scale, cells=32),
        u0=lambda x, y: scale**4 * case.u0(x / scale, y / scale),
        dt=1e-4,
        t_end=0.1,
    )
    assert_smooth_and_lively(scaled, 0.95)


def test_a_uniform_density_adds_no_damping():
    case = eddies("hw", u0=lambda x, y: 1e-3 * np.sin(x), hyperviscosity="auto", t_end=0.05)
    plain, raised = (evolve(replace(case, n0=n0))[1]["hyperviscosity"][0] for n0 in (0, 5))
    assert raised == plain > 0


def test_turbulence_that_grows_from_noise(caplog):
    domain = Domain(size=8 * np.pi, cells=48)
    noise = random_field(domain, spectrum=lambda k: k * np.exp(-(k**2)), energy=1e-4)
    case = eddies("hw", domain=domain, u0=noise, n0=None, dt=0.25, cfl=2, t_end=150)
    fields, rows = evolve(replace(case, hyperviscosity="auto"))
    per_area = rows["energy"][rows["time"] > 110] / domain.area()
    assert per_area.min() > 1 and per_area.max() < 30
    assert fine_share(fields["w"]) < 0.03 and WARNING not in caplog.text
