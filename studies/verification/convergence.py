"""Orders in time and space, the modon and the modulational instability, as tables and a picture."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hm_fenicsx.plotting.sheet import Sheet, tidy
from hm_fenicsx.plotting.style import AXES

from ..cases import modon_case
from ..options import Options
from ..pictures.drawing import shrink
from ..pictures.log_axes import reference_slope, tick_at
from ..tables import header, row
from . import problems

# Each scheme's order, and its step counts.
STEPS = {
    "euler": (1, (16, 32, 64)),
    "midpoint": (2, (8, 16, 32)),
    "imex": (3, (16, 32, 64)),
    "gauss4": (4, (2, 4, 8)),
}
CELLS = (16, 32, 64)
MODON_NODES = (96, 144, 192, 288)


def with_orders(errors: Sequence[float]) -> list[tuple[str, str]]:
    """Each error, and the order from the one before it, which had twice the spacing."""
    orders = ["", *(f"{order:.2f}" for order in -np.diff(np.log2(errors)))]
    return [(f"{error:.1e}", order) for error, order in zip(errors, orders, strict=True)]


def orders_in_time(axes: Any) -> None:
    header("Scheme", "Steps to T = 1", "Error of u", "Order")
    for scheme, (order, counts) in STEPS.items():
        errors = [problems.error_of_the_steps(scheme, steps) for steps in counts]
        for steps, cells in zip(counts, with_orders(errors), strict=True):
            row(scheme, steps, *cells)
        sizes = [1 / steps for steps in counts]
        axes.loglog(sizes, errors, "o-", label=scheme)
        reference_slope(axes, sizes, errors, order)
    tick_at(axes, (1 / steps for _, counts in STEPS.values() for steps in counts))
    axes.set_ylim(bottom=1e-9)  # Room for the legend.
    axes.set(
        title="Manufactured solution: time", xlabel="d" + AXES["t"], ylabel="relative error of u"
    )


def orders_in_space(axes: Any) -> None:
    header("Degree", "Cells", "Error of u", "Order", "Error of w", "Order")
    for degree in (1, 2, 3):
        u, w = np.transpose([problems.manufactured_errors(n, degree, "gauss4", 40) for n in CELLS])
        for cells, of_u, of_w in zip(CELLS, with_orders(u), with_orders(w), strict=True):
            row(degree, f"{cells}²", *of_u, *of_w)
        axes.loglog(CELLS, u, "o-", label=f"degree {degree}")
        reference_slope(axes, CELLS, u, degree + 1)
    tick_at(axes, CELLS)
    axes.set(title="Manufactured solution: space", xlabel="cells a side")
    axes.set(ylabel="relative error of u")


def modon_convergence(axes: Any) -> None:
    header("Degree", "Cells", "Midpoint steps", "Error of u", "Speed")
    for degree in (1, 2, 3):
        errors = []
        for nodes in MODON_NODES:
            cells, steps = nodes // degree, nodes * 2 // 3
            case = modon_case(cells, steps, degree=degree, scheme="midpoint", tol=1e-3)
            error, speed = problems.modon_error_and_speed(case)
            errors.append(error)
            row(degree, f"{cells}²", steps, f"{error:.1e}", f"{speed:.4f}")
        axes.loglog(MODON_NODES, errors, "o-", label=f"degree {degree}")
    reference_slope(axes, MODON_NODES, errors, 2)
    tick_at(axes, MODON_NODES)
    axes.set(title="Modon at T = 3", xlabel="nodes a side", ylabel="relative error of u")


def zonal_growth(axes: Any) -> None:
    times, amplitudes = problems.zonal_amplitudes()
    header("Growth rate of the zonal mode", "Theory")
    row(f"{problems.growth_rate(times, amplitudes):.4f}", f"{problems.ZONAL_GROWTH_RATE}")
    axes.semilogy(times, amplitudes, label="mode (1, 0)")
    theory = 3e-11 * np.exp(problems.ZONAL_GROWTH_RATE * times)
    axes.semilogy(times, theory, "--", color="grey", linewidth=1, label="rate from theory")
    axes.set(
        title="Modulational instability", xlabel=AXES["t"], ylabel="amplitude", ylim=(1e-12, 3)
    )


def convergence(options: Options) -> None:
    sheet = Sheet(9, 6.6)
    studies = orders_in_time, orders_in_space, modon_convergence, zonal_growth
    for study, axes in zip(studies, sheet.subplots(2, 2).flat, strict=True):
        study(axes)
        axes.legend(frameon=False)
        axes.grid(alpha=0.3)
        tidy(axes)
    sheet.savefig(picture := options.out / "verification-plots.png", dpi=110)
    shrink(picture)
