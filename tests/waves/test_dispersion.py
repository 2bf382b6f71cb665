"""The modes at given wave numbers, against the dispersion relation and a dense solver in x."""

from dataclasses import replace

import numpy as np
import pytest
import ufl
from support import command

from hm_fenicsx import Case, Disc, Domain, InputError, Wall, curvature, modes

SLAB = Case(
    domain=Domain(size=(9, 1), cells=(4, 3)),
    equation="hw",
    adiabaticity=0.7,
    u0=0,
    p=lambda x, y: -x,
    degree=2,
    dt=1,
    t_end=1,
)
CHANNEL = replace(SLAB, domain=Domain(size=(12, 1), cells=(24, 3), walls="x"), degree=3)


@pytest.mark.parametrize("equation", ["hw", "mhw"])
def test_hasegawa_wakatani_whatever_the_box(equation, caplog):
    ky = np.array([-1.3, 0.05, 0.4, 1, 2.7])
    found = modes(replace(SLAB, equation=equation, degree=3, domain=Domain(size=9, cells=8)), ky=ky)
    squares = ky[:, None] ** 2 + (2 * np.pi / 9 * np.arange(5)) ** 2
    roots = [
        np.ravel([np.roots([k2, 0.7j * (1 + k2), -0.7j * k]) for k2 in row])
        for k, row in zip(ky, squares, strict=True)
    ]
    omega = (found.frequency + 1j * found.growth_rate).isel(mode=0)
    assert omega.values == pytest.approx([max(r, key=np.imag) for r in roots], rel=1e-5)
    assert found.u.dims == ("ky", "mode", "x") and found.u[-1, 0].values == pytest.approx(1)
    assert not caplog.text


def test_a_sheared_flow_on_a_tanh_profile():
    """By collocation with sines, in the vorticity form, for U = ∂u/∂x = cos(πx/12)/5."""
    case = replace(
        CHANNEL,
        u0=lambda x, y: 2.4 / np.pi * np.sin(np.pi * x / 12),
        n0=0,
        equation="mhw",
        p=lambda x, y: -2 * np.tanh((x - 6) / 2),
    )
    x, k_x = 12 * np.arange(1, 160) / 160, np.pi * np.arange(1, 160) / 12
    sines, one = np.sin(np.outer(x, k_x)), np.eye(len(x))
    flow, slope = np.diag(0.2 * np.cos(k_x[0] * x)), np.diag(np.cosh((x - 6) / 2) ** -2)
    found = modes(case, 1, ky=[0.6, 1.1])
    for k in found.ky.values:
        u = -(sines / (k_x**2 + k**2)) @ np.linalg.inv(sines)  # From ζ.
        carried = -1j * k * flow
        of_zeta = [carried - 1j * k * k_x[0] ** 2 * flow @ u + 0.7 * u, -0.7 * one]
        of_n = [(0.7 * one - 1j * k * slope) @ u, carried - 0.7 * one]
        rates, vectors = np.linalg.eig(np.block([of_zeta, of_n]))
        mode, best = found.sel(ky=k, mode=0), rates.real.argmax()
        assert complex(mode.frequency + 1j * mode.growth_rate) == pytest.approx(
            1j * rates[best], rel=1e-4
        )
        shape = np.abs(u @ vectors[: len(x), best])
        assert np.interp(mode.x, x, shape / shape.max())[1:-1] == pytest.approx(
            abs(mode.u.values[1:-1]), abs=2e-3
        )


def test_walls_and_zero_wave_number():
    """No-slip convection is at its onset. At ky = 0 the flow and n each diffuse."""
    walls = {"left": Wall(vorticity="no_slip"), "right": Wall(vorticity="no_slip", u="floating")}
    case = replace(CHANNEL, domain=Domain(size=1, cells=(12, 1), walls="x"), adiabaticity=0)
    case = replace(case, viscosity=1, diffusivity=1, terms=[curvature(1707.762)], boundary=walls)
    growth = modes(case, 1, ky=[0, 3.1163]).growth_rate.values.ravel()
    assert growth == pytest.approx([-(np.pi**2), 0], abs=1e-3)


RIPPLE = {"m": lambda x, y: np.cos(36 * np.pi * y)}  # The same at every node.


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"u0": lambda x, y: np.cos(2 * np.pi * y)}, "the start varies"),
        ({"p": lambda x, y: -x + np.cos(2 * np.pi * y)}, "p, a term or a coefficient varies"),
        ({"terms": [lambda s, v: -s.y * s.w * v.w * ufl.dx]}, "the term"),
        ({"terms": [lambda s, v: ufl.cos(6 * np.pi * s.y) * v.density * ufl.dx]}, "the term"),
        ({"terms": [lambda s, v: s.m * s.w * v.w * ufl.dx], "coefficients": RIPPLE}, "m varies"),
        ({"u0": lambda x, y: np.cos(6 * np.pi * y)}, "u0 varies"),
        ({"p": lambda x, y: y - x}, "p varies"),
        ({"forcing": lambda x, y, t: t * y}, "the forcing varies"),
        ({"domain": Disc(radius=1, spacing=0.5)}, "periodic in y"),
    ],
)
def test_a_case_that_varies_along_y_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        modes(replace(SLAB, **changes), ky=1)


def test_a_term_may_hold_p_and_coefficients_that_depend_on_x():
    def damping(s, v):
        return -(s.m + s.p.dx(0) ** 2) * s.w * v.w * ufl.dx

    case = replace(SLAB, equation="hm", p=lambda x, y: -x, terms=[damping])
    found = modes(replace(case, coefficients={"m": lambda x, y: 1 + 0 * x}), 1, ky=1)
    assert found.growth_rate.item() == pytest.approx(-2)


def test_an_unsteady_start_is_warned_of(caplog):
    modes(replace(SLAB, u0=lambda x, y: np.cos(2 * np.pi * x / 9), drag=1), 1, ky=1)
    assert "not steady" in caplog.text


def test_the_command_prints_and_draws_the_curves_on_two_ranks(tmp_path):
    (tmp_path / "slab.py").write_text(
        "from hm_fenicsx import *\n"
        "case = Case(domain=Domain(size=5, cells=4), u0=0, p=lambda x, y: -x, dt=1, t_end=1)"
    )
    words = ["modes", "slab.py", "--ky", "-1", "0.5,2", "--count", "1", "--save", "curves.png"]
    done = command(*words, ranks=2, cwd=tmp_path)
    assert done.returncode == 0 and (tmp_path / "curves.png").exists(), done.stderr
    table = np.loadtxt(done.stdout.splitlines()[1:4])
    assert table == pytest.approx(np.array([[k, 0, k / (1 + k * k), 0] for k in (-1, 0.5, 2)]))
