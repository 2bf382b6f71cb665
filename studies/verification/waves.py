"""Travelling waves and linear modes, against theory and an independent spectral solver."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import jn_zeros

from hm_fenicsx import Case, Disc, Domain, Polygon, Simulation, modes, travelling_wave

from ..options import Options
from ..tables import header, row
from .problems import modon_error_and_speed

# A, the energy and max u for κ = c = a = 1, by the power and the side of the box.
WAVES = {
    (1, 12): (17.874, 14.869, 1.7885),
    (1, 4): (17.756, 15.697, 1.823),
    (2, 12): (15.5751, 19.3856, 2.3363),
    (2, 4): (15.1195, 20.3636, 2.3837),
}
ZONAL_FLOW_OMEGA = 0.354693 + 0.639966j
L_SHAPE = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]
L_SHAPE_EIGENVALUE = 9.6397238440


def case_on(domain: Any, **changes: Any) -> Case:
    """At rest, with p = x and elements of degree 3, unless `changes` says otherwise."""
    usual = {"u0": 0.0, "p": lambda x, y: x, "dt": 0.1, "t_end": 1.0, "degree": 3}
    return Case(domain=domain, **usual | changes)


def box(side: float, cells: int, walls: str = "") -> Domain:
    return Domain(size=side, cells=cells, origin=-side / 2, walls=walls)


def wave_figures(power: int, side: float, cells: int) -> tuple[float, float, float]:
    """As in `WAVES`."""
    wave = travelling_wave(box(side, cells), power=power, degree=3)
    with Simulation(case_on(box(side, cells), u0=wave)) as simulation:
        energy = simulation.diagnostics.energy
    return wave.coefficient, energy, wave(np.linspace(0, 1, 2001), 0.0).max()


def smooth_modon(cells: int, degree: int) -> Case:
    """The wave of power 2, computed on these cells, for a quarter of its box of side 4."""
    wave = travelling_wave(box(4, cells), power=2, degree=degree)
    return case_on(box(4, cells), u0=wave, degree=degree, dt=1 / cells, scheme="gauss4", tol=1e-8)


class Known(NamedTuple):
    """The first modes of `case`."""

    case: Case
    omegas: list[complex]
    near: complex | None = None

    def found(self) -> np.ndarray:
        result = modes(self.case, len(self.omegas), self.near)
        return (result.frequency + 1j * result.growth_rate).values


def drift_omega(k_x: float, k_y: float) -> float:
    return abs(k_y) / (1 + k_x**2 + k_y**2)


def wakatani_omega(k_x: float, k_y: float) -> complex:
    """The growing root for α = κ = 1."""
    square = k_x**2 + k_y**2
    return max(np.roots([square, 1j * (1 + square), -1j * k_y]), key=np.imag)


def disc_omega(m: int, rotation: float) -> float:
    """The first radial mode for R = 2 and β = ½."""
    square = (jn_zeros(m, 1)[0] / 2) ** 2
    return m * (0.5 + rotation * square) / (1 + square)


def known_modes(refinement: int = 1) -> dict[str, Known]:
    def square(cells: int, walls: str = "") -> Domain:
        return box(2 * np.pi, cells * refinement, walls)

    def graded(x: Any, y: Any) -> Any:  # The mode is singular at the inner corner.
        return (0.03 + 0.35 * np.hypot(x - 1, y - 1)) / refinement

    wakatani = case_on(square(6), equation="hw", p=lambda x, y: -x)
    disc = case_on(Disc(radius=2, spacing=0.5 / refinement), p=lambda x, y: -(x**2 + y**2) / 4)
    return {
        "drift waves": Known(
            case_on(square(8)), [drift_omega(*k) for k in [(0, 1), (0, 2), (1, 1), (-1, 1)]]
        ),
        "drift waves in a channel": Known(
            case_on(square(8, "x")), [drift_omega(*k) for k in [(0.5, 1), (0.5, 2)]]
        ),
        "Hasegawa-Wakatani": Known(wakatani, [wakatani_omega(0, 1)]),
        "disc at rest": Known(disc, [disc_omega(m, 0) for m in (3, 2, 4)]),
        "rotating disc": Known(
            replace(disc, u0=lambda x, y: -(x**2 + y**2 - 4) / 4),
            [abs(disc_omega(2, -0.5))],
            near=0.735,
        ),
        "L-shaped basin": Known(
            case_on(Polygon(points=L_SHAPE, spacing=graded)),
            [0.5 / np.sqrt(1 + L_SHAPE_EIGENVALUE)],
        ),
        "zonal flow": Known(case_on(square(14), u0=lambda x, y: np.cos(2 * x)), [ZONAL_FLOW_OMEGA]),
    }


def table_of_waves() -> None:
    header("Power", "Side", "Cells", "A", "Energy", "max u", "Largest relative difference")
    for (power, side), expected in WAVES.items():
        cells = {4: 32, 12: 72}[side]
        found = wave_figures(power, side, cells)
        pairs = (f"{ours:.4f} ({theirs})" for ours, theirs in zip(found, expected, strict=True))
        row(power, side, f"{cells}²", *pairs, f"{np.abs(np.divide(found, expected) - 1).max():.0e}")


def convergence_of_the_smooth_modon() -> None:
    header("Degree", "Cells", "Error of u at T = 1", "Order", "Speed")
    for degree, ladder in {2: (16, 24, 32, 48), 3: (12, 16, 24, 32, 48)}.items():
        errors = []
        for index, cells in enumerate(ladder):
            error, speed = modon_error_and_speed(smooth_modon(cells, degree))
            order = np.log(errors[-1] / error) / np.log(cells / ladder[index - 1]) if index else 0
            errors.append(error)
            row(degree, f"{cells}²", f"{error:.1e}", f"{order:.2f}" * bool(index), f"{speed:.5f}")


def table_of_modes() -> None:
    def text(omega: complex) -> str:
        return f"{omega.real:.6f}" + f" + {omega.imag:.6f} i" * bool(omega.imag)

    header("State", "ω", "Expected", "Relative error")
    for name, known in known_modes(refinement=2).items():
        for ours, theirs in zip(known.found(), known.omegas, strict=True):
            row(name, text(ours), text(theirs), f"{abs(ours / theirs - 1):.0e}")


def waves(options: Options) -> None:
    table_of_waves()
    convergence_of_the_smooth_modon()
    table_of_modes()
