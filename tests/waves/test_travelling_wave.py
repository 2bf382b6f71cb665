"""Travelling waves against an independent solver's figures, the modon, and their own motion."""

import pickle

import numpy as np
import pytest
from support import distance, shipped

from hm_fenicsx import Disc, Domain, InputError, RunError, modon, travelling_wave
from studies.verification.problems import modon_error_and_speed
from studies.verification.waves import (
    WAVES,
    box,
    case_on,
    smooth_modon,
    wave_figures,
)


@pytest.mark.parametrize(
    ("power", "side", "cells"), [(1, 4, 16), (2, 4, 20), (1, 12, 36), (2, 12, 54)]
)
def test_the_table_of_waves(power, side, cells):
    assert wave_figures(power, side, cells) == pytest.approx(WAVES[power, side], rel=1e-3)


def test_power_one_in_a_large_box_is_the_modon_at_any_radius_speed_and_centre():
    domain = Domain(size=(26, 28), cells=(27, 29), origin=(3, -40))
    settings = {"radius": 2.5, "speed": -2, "kappa": 0.7, "centre": (5, -20)}
    wave, formula = travelling_wave(domain, degree=3, **settings), modon(domain, **settings)
    x, y = np.meshgrid(*domain.axes(2))
    assert distance(wave(x, y, 3.0), formula(x, y, 3.0)) < 5e-3
    assert wave.coefficient == pytest.approx(formula.k**2 + formula.s**2, rel=2e-3)


def test_the_smooth_modon_travels_at_its_speed_and_converges_at_third_order():
    ladder = np.array([12, 16, 24])
    errors, speeds = np.transpose(
        [modon_error_and_speed(smooth_modon(cells, 3)) for cells in ladder]
    )
    assert (-np.diff(np.log(errors)) / np.diff(np.log(ladder)) > 3).all()
    assert speeds[-1] == pytest.approx(1, abs=1e-3)


def test_a_wave_runs_backwards_down_a_channel_and_solves_its_equation():
    domain, a, c, kappa, q = box(4, 19, "x"), 1.2, -1.5, 0.5, 2.4
    wave = travelling_wave(domain, radius=a, speed=c, kappa=kappa, power=q, degree=3)
    x, y = np.random.default_rng(0).uniform(-2, 2, (2, 200))
    u, sign = wave(x, y), np.sign(c * x)
    w = -kappa / c * u + wave.coefficient * sign * np.maximum(sign * (u - c * x), 0) ** q
    assert distance(wave.start["w"](x, y), w) < 1e-2
    assert np.array_equal(pickle.loads(pickle.dumps(wave))(-x, y), -u)
    assert wave(np.array([a, 2]), 0) == pytest.approx([c * a, 0], abs=1e-10)

    case = case_on(domain, u0=wave, p=lambda x, y: kappa * x, dt=0.01, t_end=0.2, scheme="midpoint")
    error, speed = modon_error_and_speed(case)
    assert error < 1e-2
    assert speed == pytest.approx(c, rel=1e-2)


def test_the_highest_power_is_reached_on_linear_elements():
    coarse, fine = (travelling_wave(box(4, n), power=3, degree=k) for n, k in [(64, 1), (16, 3)])
    x, y = np.meshgrid(*box(4, 16).axes(1))
    assert distance(coarse(x, y), fine(x, y)) < 0.05


def test_the_shipped_smooth_modon_keeps_its_shape():
    assert modon_error_and_speed(shipped("smooth_modon", t_end=0.2))[0] < 1e-3


@pytest.mark.parametrize(
    ("domain", "settings", "message"),
    [
        (box(4, 16), {"speed": -0.5}, "drift wave's speed"),
        (box(4, 16), {"speed": 0}, "drift wave's speed"),
        (box(4, 16), {"power": 0.5}, "power must be from 1 to 3"),
        (box(4, 16), {"power": 3.5}, "power must be from 1 to 3"),
        (box(4, 16), {"degree": 4}, "degree must be"),
        (box(4, 16), {"radius": -1}, "radius must be positive"),
        (box(4, 16), {"radius": 2}, "does not fit"),
        (box(4, 4), {}, "at least 8 × 8 cells"),
        (box(4, 10**6), {}, "memory"),
        (box(4, 16, "x"), {"centre": (0.5, 0)}, "along the middle"),
        (box(4, 16, "y"), {}, "No wave can travel"),
        (Disc(radius=4, spacing=0.3), {}, "No wave can travel"),
        (4, {}, "must be the case's Domain"),
    ],
)
def test_a_wave_that_cannot_be_is_refused(domain, settings, message):
    with pytest.raises(InputError, match=message):
        travelling_wave(domain, **settings)


def test_newton_says_so_when_the_wave_has_a_skin_far_thinner_than_a_cell():
    with pytest.raises(RunError, match="found no travelling wave"):
        travelling_wave(box(4, 8), kappa=1e4, power=3)
