"""Derived fields, spectra and fluxes of frames whose answers are known."""

import numpy as np
import pytest
from support import distance, shipped
from written import ring, write

from hm_fenicsx import Domain, InputError, run

SQUARE = Domain(size=2 * np.pi, cells=24)
CHANNEL = Domain(size=(np.pi, 2 * np.pi), cells=(12, 24), walls="x")
AREA = 4 * np.pi**2


def zonal(x, y, t=0):
    return np.sin(2 * x)


def eddy(x, y, t=0):
    return np.sin(x) * np.cos(2 * y)


def flow(x, y, t=0):
    return zonal(x, y) + eddy(x, y)


def laplacian(x, y, t=0):
    return -4 * zonal(x, y) - 5 * eddy(x, y)


def state(equation, mean=0.0):
    """The saved fields and the density of a flow with a mean, which then is that of w."""
    n = {
        "hm": lambda x, y, t=0: flow(x, y) + mean,
        "mhm": lambda x, y, t=0: eddy(x, y) + mean,
    }.get(equation, lambda x, y, t=0: np.sin(3 * x) * np.sin(y) + 3 * mean)
    excess = 2 * mean * ("hw" in equation)
    fields = {
        "u": lambda x, y, t: flow(x, y) + mean,
        "w": lambda x, y, t: n(x, y) - laplacian(x, y) - excess,
    }
    return fields | ({"n": n} if "hw" in equation else {}), n


@pytest.mark.parametrize("domain", [SQUARE, CHANNEL])
@pytest.mark.parametrize("equation", ["hm", "mhm", "hw", "mhw"])
def test_derived_fields(equation, domain, tmp_path):
    fields, density = state(equation, mean=0.0 if domain.walls else 0.7)
    result = write(tmp_path, domain, 3, equation, (0, 1), **fields)
    x, y = np.meshgrid(*domain.axes(3))
    expected = {
        "n": density(x, y),
        "vorticity": laplacian(x, y),
        "velocity_x": 2 * np.sin(x) * np.sin(2 * y),
        "velocity_y": 2 * np.cos(2 * x) + np.cos(x) * np.cos(2 * y),
        "pv": fields["w"](x, y, 0) + x,
    }
    for name, values in expected.items():
        assert distance(result.field(name, "last"), values) < 3e-4, name
        assert result.field(name).dims == ("time", "y", "x") and result.field(name).name == name
    assert distance(result.zonal_flow(0), 2 * np.cos(2 * x[0])) < 3e-4
    n_squared = {"hm": (1 / 2, 1 / 4), "mhm": (0, 1 / 4)}.get(equation, (0, 1 / 4))
    mean = 0 if domain.walls else density(x, y).mean()
    in_zonal, in_eddies = n_squared[0] + 4 / 2 + mean**2, n_squared[1] + 5 / 4
    assert float(result.zonal_share(0)) == pytest.approx(in_zonal / (in_zonal + in_eddies), 1e-4)
    if not domain.walls:
        assert float(result.spectrum(0).sum()) == pytest.approx(
            AREA * (in_zonal + in_eddies) / 2, 1e-4
        )


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_the_velocity_on_a_mesh_converges(degree, tmp_path):
    errors = []
    for rings in (4, 8):
        result = write(tmp_path, ring(degree, rings), degree, u=eddy)
        along_x, along_y = (result.field(f"velocity_{axis}", 0) for axis in "xy")
        x, y = along_x.x, along_x.y
        misses = along_x - 2 * np.sin(x) * np.sin(2 * y), along_y - np.cos(x) * np.cos(2 * y)
        errors.append(np.sqrt(np.mean(np.square(misses))))
    assert errors[0] / errors[1] > 0.9 * 2**degree and errors[1] < 0.3**degree


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_the_density_of_mhm_is_orthogonal_to_zonal_functions(degree, tmp_path):
    """By Gauss quadrature of the element functions, on each half of each cell."""
    chance, shape = np.random.default_rng(0), (2 * degree, 3 * degree)
    noise, profile = chance.normal(size=shape), chance.normal(size=shape[1])
    fields = {"u": lambda *_: noise, "dye": lambda *_: profile}
    result = write(tmp_path, Domain(size=(3, 2), cells=(3, 2)), degree, "mhm", **fields)
    nodes, weights = np.polynomial.legendre.leggauss(5)
    i, j, s, t = np.meshgrid(range(3), range(2), (nodes + 1) / 2, (nodes + 1) / 2, indexing="ij")
    x, y = np.array([i + s, i + s * t]), np.array([j + s * t, j + s])
    integral = lambda values: (values * s * np.outer(weights, weights) / 4).sum()
    n, u, zonal = (result.function(name)(x, y) for name in ("n", "u", "dye"))
    assert integral((n - integral(u) / 6) * zonal) == pytest.approx(0, abs=1e-12)
    assert np.ptp(result.field("u", 0).values - result.field("n", 0).values, axis=0).max() < 1e-12
    as_hm = write(tmp_path / "hm", Domain(size=(3, 2), cells=(3, 2)), degree, **fields)
    difference = float(result.spectrum(0).sum() - as_hm.spectrum(0).sum())
    assert difference == pytest.approx(integral(n**2 - u**2) / 2, rel=1e-11)


def test_a_long_box_has_shells_for_its_long_waves(tmp_path):
    domain = Domain(size=(8 * np.pi, 2 * np.pi), cells=(32, 8))
    spectrum = write(tmp_path, domain, u=lambda x, y, t: np.cos(x / 4)).spectrum(0)
    assert float(spectrum.sel(k=0.25)) == pytest.approx(float(spectrum.sum()))


@pytest.mark.parametrize("equation", ["hm", "mhm", "hw"])
def test_the_flux_of_a_triad(equation, tmp_path):
    """With k₁ + k₂ = k₃, and f = Σ fᵢ cos(kᵢ·x), mode i of −{u, f} has the amplitude below."""
    waves, u = np.array([(1, 0), (1, 2), (2, 2)]), np.array([1.0, 0.5, 0.3])
    n = {"hm": u, "mhm": u * [0, 1, 1], "hw": np.array([0.2, -0.7, 0.4])}[equation]
    w = n + (waves**2).sum(axis=1) * u

    def rate(f):
        return np.cross(u, f) * (waves[0, 0] * waves[1, 1] - waves[0, 1] * waves[1, 0]) / 2

    def field(f):
        return lambda x, y, t: sum(
            a * np.cos(k[0] * x + k[1] * y) for a, k in zip(f, waves, strict=True)
        )

    fields = {"u": field(u), "w": field(w)} | ({"n": field(n)} if equation == "hw" else {})
    flux = write(tmp_path, SQUARE, 3, equation, **fields).spectral_flux(0)
    gains = {
        "energy": u * rate(w) + (n - u) * rate(n) * (equation == "hw"),
        "enstrophy": w * rate(w),
    }
    for name, gain in gains.items():
        assert distance(flux[name][1:4], -np.cumsum(gain) * AREA / 2) < 1e-3
        assert abs(flux[name][-1]) < 1e-12


def test_the_flux_is_how_the_solver_changes_the_spectrum(tmp_path):
    case = shipped("vortices", 12, p=0, scheme="midpoint", tol=1e-13, dt=1e-4, t_end=2e-4)
    result = run(case, tmp_path, quiet=True)
    below = result.spectrum().cumsum("k")
    flux = result.spectral_flux()
    assert flux.energy.dims == ("time", "k")
    assert distance(flux.energy[1], (below[0] - below[2]) / 2e-4) < 1e-6


def test_what_has_no_meaning_is_refused_by_name(tmp_path):
    spectral, zonal = ("spectrum", "spectral_flux"), ("zonal_flow", "zonal_share")
    sideways = Domain(size=1, cells=2, walls="y")
    for domain, names in [(CHANNEL, spectral), (sideways, zonal), (ring(1), spectral + zonal)]:
        result = write(tmp_path, domain, u=flow)
        for name in names:
            with pytest.raises(InputError, match=f"{name} needs a domain that is periodic"):
                getattr(result, name)()


def test_times_and_names_as_people_give_them(tmp_path):
    result = write(tmp_path, SQUARE, times=(0, 1, 2), u=flow, Dye=flow)
    for measure in (result.spectrum, result.zonal_flow, result.zonal_share, result.spectral_flux):
        assert measure("last").time == 2 and measure(time=0.8).time.shape == ()
        assert measure([0, "last", np.float32(1)]).time.values.tolist() == [0, 2, 1]
    assert result.field("dye", result.fields.time[1]).name == "Dye"
    with pytest.raises(InputError, match='time must be a number or "last"'):
        result.field("u", "first")
    with pytest.raises(InputError, match=r"Did you mean vorticity\?"):
        result.field("vorticty")
