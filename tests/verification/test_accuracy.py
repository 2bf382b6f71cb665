"""Small versions of docs/verification.md."""

import numpy as np
import pytest

from hm_fenicsx import Domain
from studies.cases import modon_case
from studies.verification import problems


@pytest.mark.parametrize(
    ("scheme", "steps", "order"), [("euler", 32, 1), ("midpoint", 16, 2), ("gauss4", 2, 4)]
)
def test_order_in_time(scheme, steps, order):
    coarse, fine = (problems.manufactured_errors(28, 3, scheme, n)[0] for n in (steps, 2 * steps))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.25)


@pytest.mark.parametrize(("degree", "cells"), [(1, 24), (2, 16), (3, 12)])
def test_order_in_space(degree, cells):
    coarse, fine = (
        problems.manufactured_errors(n, degree, "gauss4", 10, t_end=0.5)[0]
        for n in (cells, 2 * cells)
    )
    assert np.log2(coarse / fine) > degree + 1 - 0.25


def test_the_modon_keeps_its_shape_and_speed():
    case = modon_case((64, 44), 100, degree=3, scheme="midpoint", tol=1e-3)
    error, speed = problems.modon_error_and_speed(case)
    assert error < 1e-2
    assert speed == pytest.approx(1, rel=0.005)


def test_the_zonal_mode_grows_at_its_rate():
    domain = Domain(size=2 * np.pi, cells=(8, 16))
    rate = problems.growth_rate(*problems.zonal_amplitudes(domain=domain, dt=0.1, t_end=28))
    assert rate == pytest.approx(problems.ZONAL_GROWTH_RATE, rel=0.01)
