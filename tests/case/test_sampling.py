"""Users' functions: how often they are called, and telling noise from mistakes."""

import math

import numpy as np
import pytest

from hm_fenicsx import InputError
from hm_fenicsx.sampling import is_noise, sample

X, Y = np.meshgrid(np.linspace(0, 3, 12), np.linspace(1, 2, 9))
rng = np.random.default_rng(0)


def verdict(function):
    return is_noise("u0", function, X, Y, sample("u0", function, X, Y))


@pytest.mark.parametrize("shape", [(9, 12), (108,), (3, 4, 9)])
def test_an_array_function_is_called_once(shape):
    generator, x, y = np.random.default_rng(1), X.reshape(shape), Y.reshape(shape)
    values = sample("forcing", lambda x, y, t: t * generator.normal(size=x.shape), x, y, 2.0)
    assert (values == 2 * np.random.default_rng(1).normal(size=shape)).all()


@pytest.mark.parametrize(
    "function",
    [
        lambda x, y: np.ma.sqrt(2 - x),
        lambda x, y: np.ma.sqrt(2 - float(x)),
    ],
)
def test_masked_values_are_refused(function):
    with pytest.raises(InputError, match=r"u0\(2.18182, 1\) is masked"):
        sample("u0", function, X, Y)


@pytest.mark.parametrize(
    ("function", "draws"),
    [
        (lambda x, y: np.sin(x * y), False),
        (lambda x, y: math.sin(x * y), False),
        (lambda x, y: np.linalg.norm([x, y]), False),
        (lambda x, y: rng.normal(size=x.shape), True),
        (lambda x, y: rng.normal(), True),
        (lambda x, y: rng.normal(size=(9, 12)), True),
        (lambda x, y: np.sin(x) + 1e-10 * rng.normal(size=x.shape), True),
        (lambda x, y: (x == 3) * (y == 2) * rng.normal(size=x.shape), True),
    ],
)
def test_noise_is_recognised(function, draws):
    assert verdict(function) == draws


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda x, y: x - x.mean(), "a norm, max or mean"),
        (lambda x, y: np.random.default_rng(4).normal(size=x.shape), "noise that is seeded inside"),
    ],
)
def test_values_that_depend_on_the_other_points_are_refused(function, cause):
    with pytest.raises(InputError, match=cause):
        verdict(function)


def test_a_profile_that_round_off_spoils_at_a_wall_is_told_from_one_that_is_wrong():
    def profile(x, y):
        return (1 - (x**2 + y**2) / 9) ** 1.5

    with pytest.raises(InputError, match=r"p\(3, 0\) = nan. Round-off.*np.maximum"):
        sample("p", profile, np.nextafter([3.0], 4), np.zeros(1))
    for function in (profile, lambda x, y: np.sin(x - 4) / (x - 4)):
        with pytest.raises(InputError, match=r"p\(4, 0\) = nan.$"):
            sample("p", function, np.array([4.0]), np.zeros(1))
