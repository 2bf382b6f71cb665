"""Each equation against linear theory, a spectral solver, and its own energy budget."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.linalg import norm
from plasmas import EQUATIONS, eddies, evolve
from scipy.integrate import simpson
from support import TESTS, distance, nodes

from hm_fenicsx import Case, Domain, Simulation


def curved(x, y):
    return -x + 0.5 * np.sin(x) * np.cos(y)


@pytest.mark.parametrize("equation", ["hw", "mhw"])
@pytest.mark.parametrize(("alpha", "kappa", "k_x"), [(1, 1, 0), (0.2, 2, 1)])
def test_the_resistive_drift_wave(equation, alpha, kappa, k_x):
    """k² ω² + iα (1 + k²) ω − iα κ k_y = 0, here with k_y = 1. It is exact at any amplitude."""
    k2 = k_x**2 + 1
    omega = max(np.roots([k2, 1j * alpha * (1 + k2), -1j * alpha * kappa]), key=np.imag)
    density = (alpha - 1j * kappa) / (alpha - 1j * omega)
    wave = lambda x, y: 0.1 * np.exp(1j * (k_x * x + y))
    case = eddies(
        equation,
        12,
        degree=3,
        adiabaticity=alpha,
        p=lambda x, y: -kappa * x,
        u0=lambda x, y: wave(x, y).real,
        n0=lambda x, y: (density * wave(x, y)).real,
        dt=0.025,
    )
    fields, rows = evolve(case)
    found = 1j * np.log(np.mean(2 * fields["u"] / wave(*nodes(case))))
    assert found == pytest.approx(omega, abs=2e-5)
    flux = -0.01 / 2 * density.imag * np.exp(2 * omega.imag * rows["time"])
    assert flux[0] > 0 and distance(rows["particle_flux"], flux) < 2e-4


@pytest.mark.parametrize(("equation", "rate"), [("hw", 2), ("mhw", 0)])
def test_only_hw_damps_a_zonal_flow(equation, rate):
    """There u − n relaxes at the rate α (1 + 1/k²)."""
    case = eddies(equation, 12, degree=3, u0=lambda x, y: np.cos(x), n0=0, dt=0.025)
    fields, _ = evolve(case)
    assert distance(fields["u"] - fields["n"], np.exp(-rate) * np.cos(nodes(case)[0])) < 1e-3


@pytest.mark.parametrize(
    ("equation", "rate", "t_end"), [("mhm", 0.306340, 40), ("hm", 0.077094, 140)]
)
def test_the_growth_of_a_zonal_flow(equation, rate, t_end):
    """The seed also starts waves that do not grow, so the rate is fitted late."""
    case = Case(
        domain=Domain(size=4 * np.pi, cells=(12, 24)),
        degree=3,
        equation=equation,
        u0=lambda x, y: np.cos(y) + 1e-11 * np.cos(x / 2),
        p=lambda x, y: x,
        scheme="imex",
        dt=0.08,
        t_end=t_end,
    )
    times, sizes = [], []
    with Simulation(case) as simulation:
        while not simulation.finished:
            if simulation.step().time > 0.7 * t_end:
                times.append(simulation.time)
                sizes.append(abs(np.fft.rfft(simulation.gather()[0].mean(axis=0))[1]))
    assert np.polyfit(times, np.log(sizes), 1)[0] == pytest.approx(rate, rel=1e-3)


@pytest.mark.parametrize(
    ("equation", "degree"), [("hm", 1), ("hm", 3), ("mhm", 2), ("hw", 1), ("hw", 2), ("mhw", 3)]
)
def test_convergence_to_a_spectral_solver(equation, degree):
    """Above degree 1 a field that is carried, like n, loses an order to the velocity's error."""
    errors, cells = [], 48 // degree
    with np.load(TESTS / "reference/equations.npz") as reference:
        for finer in (1, 2):
            fields, _ = evolve(eddies(equation, finer * cells, degree=degree, dt=0.0125))
            errors.append(
                [
                    norm(fields[name][::finer, ::finer] - exact) / norm(exact)
                    for name in "un"
                    if (exact := reference.get(f"{equation}_{name}")) is not None
                ]
            )
    orders = np.log2(np.divide(*errors))
    assert orders[0] > degree + 0.95 and errors[1][0] < (1.5e-3 if degree == 1 else 5e-5)
    if "hw" in equation:
        assert orders[1] > max(2, degree) - 0.4 and errors[1][1] < 5e-3


@pytest.mark.parametrize("equation", ["hw", "mhw"])
def test_the_adiabatic_limit(equation):
    """The distance falls as 1/α, and the stiffer coupling costs no more iterations."""
    steps = {"cells": 16, "scheme": "euler", "t_end": 0.5, "tol": 1e-8, "n0": None}
    steps |= {"linear_solver": "iterative"}
    limit = evolve(eddies(equation.replace("w", "m"), **steps))[0]["u"]
    runs = {a: evolve(eddies(equation, adiabaticity=a, **steps)) for a in (1, 10, 100, 1000)}
    gaps = {alpha: distance(fields["u"], limit) for alpha, (fields, _) in runs.items()}
    counts = [rows["linear_iterations"].sum() for _, rows in runs.values()]
    assert gaps[100] / gaps[1000] == pytest.approx(10, rel=0.1)
    assert 0 < max(counts[1:]) <= counts[0]


@pytest.mark.parametrize(
    ("equation", "scheme", "degree"),
    [("mhm", "euler", 3), ("hw", "midpoint", 1), ("mhw", "gauss4", 2)],
)
def test_the_methods_agree(equation, scheme, degree):
    case = eddies(equation, (6, 5), scheme=scheme, degree=degree, p=curved, t_end=0.1)
    newton, *others = (
        evolve(replace(case, method=method, linear_solver="iterative", max_iterations=40))[0]
        for method in ("newton", "chord", "modified")
    )
    for fields in others:
        assert all(distance(fields[name], newton[name]) < 1e-10 for name in newton)


@pytest.mark.parametrize(
    ("equation", "changes"),
    [
        ("mhm", {"scheme": "midpoint", "degree": 2, "method": "chord"}),
        ("hw", {"scheme": "gauss4", "method": "modified"}),
        ("mhw", {"scheme": "euler", "hyperviscosity": "auto"}),
    ],
)
def test_direct_and_iterative_agree(equation, changes):
    case = eddies(equation, (6, 5), p=curved, t_end=0.1, forcing=0.3, **changes)
    direct, iterative = (
        evolve(replace(case, linear_solver=solver)) for solver in ("direct", "iterative")
    )
    assert all(distance(direct[0][name], values) < 1e-10 for name, values in iterative[0].items())


@pytest.mark.parametrize("equation", EQUATIONS)
@pytest.mark.parametrize(
    ("scheme", "degree", "walls"), [("midpoint", 1, ""), ("gauss4", 2, ""), ("midpoint", 2, "x")]
)
def test_the_budget_closes(equation, scheme, degree, walls):
    """The forcing has a mean, which parts the means of w and n."""
    damping = {"viscosity": 0.02, "hyperviscosity": 1e-3, "drag": 0.1}
    forcing = lambda x, y, t: 0.5 + np.sin(x + y - t)
    case = eddies(equation, 6, walls, scheme=scheme, degree=degree, p=curved, t_end=0.25)
    _, rows = evolve(replace(case, forcing=forcing, **damping))
    gained = rows["injected"] - rows["dissipated"] + rows["drift_work"]
    assert rows["dissipated"][-1] > 0.01 * rows["energy"][0]
    assert distance(rows["energy"][0] + gained, rows["energy"]) < 1e-11
    assert np.abs(rows["budget_error"]).max() < 1e-11 * rows["energy"][0]
    if "hm" in equation:
        assert np.ptp(evolve(case)[1]["energy"]) < 1e-11 * rows["energy"][0]


@pytest.mark.parametrize("equation", ["hw", "mhw"])
def test_the_drive_is_the_flux_and_the_loss_is_resistive(equation):
    """dE/dt = κ Γ area − α ∫ (u − n)², where mhw leaves out the zonal part."""
    kappa, alpha, area = 2, 0.5, 4 * np.pi**2
    case = eddies(equation, 16, degree=3, adiabaticity=alpha, p=lambda x, y: -kappa * x)
    case = replace(case, scheme="gauss4", dt=0.02, t_end=0.2, tol=1e-8)
    _, rows = evolve(case)
    drive = kappa * area * simpson(rows["particle_flux"], x=rows["time"])
    assert rows["drive"][-1] == rows["injected"][-1] == pytest.approx(drive, rel=1e-5)
    assert rows["resistive_loss"][-1] == rows["dissipated"][-1]
    gap_squared = 1 / 4 + 0.6**2 / 2 + 0.5**2 / 2 + (equation == "hw") / 2
    _, first = evolve(replace(case, dt=1e-5, t_end=1e-5))
    assert first["resistive_loss"][-1] == pytest.approx(1e-5 * alpha * area * gap_squared, 1e-3)


@pytest.mark.parametrize(
    ("equation", "walls", "order"), [("hm", "", 2), ("hm", "", 3), ("mhw", "", 4), ("hw", "x", 3)]
)
def test_hyperviscosity_damps_a_wave_at_its_exact_rate(equation, walls, order):
    """With no coupling, w, n and a tracer each decay as exp(−ν_N k^2N t)."""
    wave = lambda x, y: 1e-6 * np.sin(x) * np.cos(y)
    dye = lambda x, y: np.cos(x) * np.cos(y)
    case = eddies(equation, 12, walls, degree=3, u0=wave, p=0, adiabaticity=0, tracers={"dye": dye})
    case = replace(case, hyperviscosity=2.0**-order, hyperviscosity_order=order)
    fields, _ = evolve(replace(case, n0=wave) if "hw" in equation else case)
    for name in fields.keys() - {"w"}:
        exact = (dye if name == "dye" else wave)(*nodes(case)) / np.e
        assert distance(fields[name], exact) < 3e-4, name
