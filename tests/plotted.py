"""Runs whose pictures are known from theory."""

import numpy as np
from screens import likeness
from support import shipped

import hm_fenicsx
from hm_fenicsx import Case, Domain

SIZE = (4 * np.pi, 2 * np.pi)
SPEED = 12 / (1 + 100 * np.pi**2)  # Of Test 1's wave, downwards.


def lopsided(x, y):
    """Unlike its mirror images and its transpose."""
    return np.sin(x / 2) + np.sin(y) + 0.5 * np.sin(x / 2 + 3 * y)


def lopsided_w(x, y):
    return 1.25 * np.sin(x / 2) + 2 * np.sin(y) + 5.125 * np.sin(x / 2 + 3 * y)


def run_oblong(folder, amplitude=1e-10, **changes):
    settings = {"u0": lambda x, y: amplitude * lopsided(x, y), "p": lambda x, y: 30 + x}
    settings |= {"dt": 0.1, "t_end": 0.4} | changes
    case = Case(domain=Domain(size=SIZE, cells=(24, 32)), **settings)
    return hm_fenicsx.run(case, out=folder, quiet=True, overwrite=True)


def run_wave(folder):
    """Test 1, until its wave has gone a quarter of its length."""
    case = shipped("test1", cells=(4, 128), t_end=4, save_every=1)
    return hm_fenicsx.run(case, out=folder, quiet=True)


def is_wave_at(image, time):
    return likeness(image, lambda x, y: np.sin(10 * np.pi * (y + SPEED * time)), (1, 1)) > 0.9
