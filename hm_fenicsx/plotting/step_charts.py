"""Charts of the columns of diagnostics.csv, which has a row for every step."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from ..analysis.run import Run
from .charts import Chart, add_legend, draw_line, fit_scale, pens, plotted, span_at_least

_INVARIANTS = {"max_u": "max |u|", "energy": "energy", "enstrophy": "enstrophy"}
_MOST_NAMED_PROBES = 8


def step_charts(runs: Sequence[Run]) -> Iterator[Chart]:
    tables = [run.diagnostics for run in runs]
    settings = [run.summary["settings"] for run in runs]

    def column(name: str, title: str, finish: Any = fit_scale) -> Iterator[Chart]:
        if any(name in table for table in tables):
            yield Chart(title, partial(_draw_column, [t.get(name) for t in tables], finish))

    for name, title in _INVARIANTS.items():
        yield from column(name, title)
    if any(table.iterations.any() for table in tables):  # Explicit steps have none.
        steps = [table.iterations[1:] for table in tables]
        yield Chart("iterations a step", partial(_draw_column, steps, _count_from_zero))
    if len(runs) == 1:
        yield Chart("energy budget", partial(_draw_budget, tables[0], settings[0]))
    else:
        for name in ("injected", "dissipated"):
            if any(table[name].any() for table in tables):
                yield from column(name, f"energy {name}", None)
        yield from column("wall_work", "the walls' work", None)
        yield from column("budget_error", "error of the energy budget", None)
    yield from column("particle_flux", "particle flux along x", None)
    yield from column("hyperviscosity", "hyperviscosity")
    integrals = dict.fromkeys(name for own in settings for name in own.get("integrals", []))
    for name in dict.fromkeys(str(name) for table in tables for name in table):
        if name.startswith("potential_") and name not in integrals:
            yield from column(name, f"potential of {name.removeprefix('potential_')}", None)
    for name in integrals:
        yield from column(name, name)
    probes = [
        {
            f"({x:g}, {y:g})": table[f"probe_{number}"]
            for number, (x, y) in enumerate(own.get("probes", []), start=1)
        }
        for table, own in zip(tables, settings, strict=True)
    ]
    if len(runs) == 1 and len(probes[0]) > 1:
        yield Chart("u at the probes", partial(_draw_probes, probes[0]))
        return
    for place in dict.fromkeys(place for own in probes for place in own):
        yield Chart(f"u at {place}", partial(_draw_column, [p.get(place) for p in probes], None))


def _draw_column(columns: Sequence[Any], finish: Any, axes: Any) -> None:
    """A line for each run that has the column."""
    for values, pen in zip(columns, pens(len(columns)), strict=True):
        if values is not None:
            draw_line(axes, values, pen)
    if finish:
        finish(axes)


def _count_from_zero(axes: Any) -> None:
    axes.set_ylim(0, plotted(axes).max(initial=0) + 1)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))


def _draw_budget(table: Any, settings: dict[str, Any], axes: Any) -> None:
    """Each source and sink with its sign. With the error they add up to the change of energy."""
    terms, integrals = settings.get("terms", []), settings.get("integrals", [])
    nothing = 0 * table.injected
    gains = {"drive": table.get("drive", nothing)}
    gains |= {name: table.get(f"work_{name}", nothing) for name in terms}
    if "wall_work" in table and "wall_work" not in integrals:
        gains["the walls' work"] = table.wall_work
    resistive = table.get("resistive_loss", nothing)
    parts = [
        ("forcing", table.injected - sum(gains.values())),
        *gains.items(),
        ("resistive loss", -resistive),
        ("damping", resistive - table.dissipated),
        ("through the edges", table.drift_work),
    ]
    energy = float(np.abs(table.energy).max())
    round_off = 1e-9 * max(energy, float(np.abs(table.injected).max()))
    lines = [
        ("change of energy", table.energy - table.energy[0]),
        *(part for part in parts if np.abs(part[1]).max() > round_off),
        ("error", table.budget_error),
    ]
    strokes = pens(len(lines))
    for (_, values), pen in zip(lines, strokes, strict=True):
        draw_line(axes, values, pen)
    span_at_least(axes, 0.01 * energy)
    _name_lines(axes, [label for label, _ in lines], strokes)


def _draw_probes(probes: dict[str, Any], axes: Any) -> None:
    _draw_column(list(probes.values()), None, axes)
    if len(probes) <= _MOST_NAMED_PROBES:
        _name_lines(axes, list(probes), pens(len(probes)))


def _name_lines(axes: Any, labels: list[str], strokes: list[dict[str, Any]]) -> None:
    """In room made above the lines, so that the legend covers none of them."""
    low, high = axes.get_ylim()
    share = min(0.07 * ((len(labels) + 1) // 2) + 0.04, 0.6)
    axes.set_ylim(low, low + (high - low) / (1 - share))
    style = {"fontsize": 8, "columnspacing": 0.8, "labelspacing": 0.3, "borderaxespad": 0.2}
    add_legend(axes, labels, strokes, loc="upper left", ncols=2, **style)
    axes.get_legend().set_in_layout(False)
