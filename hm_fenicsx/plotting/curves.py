"""The diagnostics of one run, or of several overlaid."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullFormatter

from ..result import Result
from .frames import read_times, spread
from .sheet import Sheet, plain, tidy
from .style import COLOUR_MAP, INK, colour_limit, names, peak

_SERIES = {
    "max_u": "max |u|",
    "energy": "energy",
    "enstrophy": "enstrophy",
    "iterations": "iterations a step",
}
_TITLES = _SERIES | {
    "spectrum": "energy spectrum",
    "zonal_share": "zonal share of the energy",
    "zonal_flow": "zonal flow",
}
# Methods often agree to the last pixel, so dashes let the curve beneath show.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#222831")
_DASHES = ("-", (0, (5, 3)), (0, (1, 2)), (0, (6, 2, 1, 2)))
_MOST_FRAMES, _SPECTRA, _SPECTRUM_DECADES = 200, 5, 14


def diagnostics(results: Sequence[Result]) -> Sheet:
    sheet = Sheet(13, 7.2)
    upper, lower = sheet.add_gridspec(2, 1)  # type: ignore[misc]
    places = [*upper.subgridspec(1, 4), *lower.subgridspec(1, 3)]
    axes: dict[str, Any] = dict(zip(_TITLES, map(sheet.add_subplot, places), strict=True))
    for name, title in _TITLES.items():
        axes[name].set_title(title, fontsize=11, color=INK)
        axes[name].set_xlabel("t")
        axes[name].grid(color="#e6e8eb", linewidth=0.6)
        tidy(axes[name])
    for result, pen in zip(results, pens(len(results)), strict=True):
        times = read_times(result)
        times = times[spread(len(times), _MOST_FRAMES)]
        _draw_series(axes, result, times, pen)
        if len(results) == 1:
            _draw_history(axes, result, times)
        else:
            _draw_last_frame(axes, result, times[-1], pen)
    _scale(axes)
    _name(sheet, results)
    return sheet


def pens(count: int) -> list[dict[str, Any]]:
    return [
        {"color": colour, "linestyle": dashes, "linewidth": 1.7}
        for _, colour, dashes in zip(range(count), cycle(_COLOURS), cycle(_DASHES))
    ]


def _draw_series(axes: dict[str, Any], result: Result, times: np.ndarray, pen: Any) -> None:
    table = result.diagnostics
    marker = "o" if len(table.time) < 3 else ""
    for name in _SERIES:
        rows = table.isel(time=slice(1, None)) if name == "iterations" else table
        axes[name].plot(rows.time.values, rows[name].values, marker=marker, **pen)
    share = result.zonal_share(times)
    axes["zonal_share"].plot(share.time.values, share.values, marker=marker, **pen)


def _draw_history(axes: dict[str, Any], result: Result, times: np.ndarray) -> None:
    spectra = result.spectrum(times[spread(len(times), _SPECTRA)])
    colours = colormaps["viridis"](np.linspace(0.85, 0, len(spectra)))
    for spectrum, colour in zip(spectra, colours, strict=True):
        label = f"t = {float(spectrum.time):.4g}"
        axes["spectrum"].plot(spectrum.k.values[1:], spectrum.values[1:], color=colour, label=label)
    axes["spectrum"].legend(fontsize=8, frameon=False)
    flow, target = result.zonal_flow(times), axes["zonal_flow"]
    limit = colour_limit(peak(flow.values))
    picture = target.pcolormesh(
        flow.time.values,
        flow.x.values,
        flow.values.T,
        shading="nearest",
        cmap=COLOUR_MAP,
        vmin=-limit,
        vmax=limit,
        rasterized=True,
    )
    target.set_ylabel("x")
    target.grid(False)
    bar = target.figure.colorbar(picture, cax=target.inset_axes((1.03, 0, 0.04, 1)))
    bar.set_label("∂u/∂x, averaged over y")
    bar.formatter.set_powerlimits((-2, 3))
    tidy(bar.ax)


def _draw_last_frame(axes: dict[str, Any], result: Result, time: float, pen: Any) -> None:
    spectrum, flow = result.spectrum(time), result.zonal_flow(time)
    axes["spectrum"].plot(spectrum.k.values[1:], spectrum.values[1:], **pen)
    axes["zonal_flow"].plot(flow.x.values, flow.values, **pen)
    axes["zonal_flow"].set(xlabel="x", ylabel="∂u/∂x, averaged over y")
    for name in ("spectrum", "zonal_flow"):
        axes[name].title.set_text(f"{_TITLES[name]} at the end")


def _scale(axes: dict[str, Any]) -> None:
    for name in ("max_u", "energy", "enstrophy"):
        values = _plotted(axes[name])
        positive = values[values > 0]
        if positive.size and positive.max() > 100 * positive.min():
            axes[name].set_yscale("log", nonpositive="mask")
            continue
        axes[name].ticklabel_format(axis="y", useOffset=False, scilimits=(-2, 4))
        if positive.size and np.ptp(values) < 0.01 * values.max():
            # Magnified, the round-off of a conserved quantity would pass for a trend.
            axes[name].set_ylim(0.99 * values.min(), 1.01 * values.max())
    axes["iterations"].set_ylim(0, _plotted(axes["iterations"]).max(initial=0) + 1)
    axes["iterations"].yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes["zonal_share"].set_ylim(-0.03, 1.03)
    axes["spectrum"].set(xlabel="|k|", ylabel="energy in the shell")
    values = _plotted(axes["spectrum"])
    if values.any():
        lowest_peak = min(filter(None, (peak(line.get_ydata()) for line in axes["spectrum"].lines)))
        floor = max(values[values > 0].min(), lowest_peak / 10**_SPECTRUM_DECADES)
        axes["spectrum"].set(xscale="log", yscale="log", ylim=(floor / 3, values.max() * 3))
        axes["spectrum"].xaxis.set_minor_formatter(NullFormatter())


def _plotted(axes: Any) -> np.ndarray:
    values = np.concatenate([line.get_ydata() for line in axes.lines])
    return values[np.isfinite(values)]


def _name(sheet: Sheet, results: Sequence[Result]) -> None:
    labels = []
    for name, result in zip(names(results), results, strict=True):
        settings = result.summary["settings"]
        labels.append(f"{name} ({settings['method']}, {settings['scheme']})")
    if len(results) == 1:
        sheet.suptitle(labels[0], **plain(fontsize=13))
        return
    # The labels go in afterwards, since a legend drops those that start with an underscore.
    legend = sheet.legend(
        [Line2D([], [], **pen) for pen in pens(len(labels))],
        ["run"] * len(labels),
        loc="outside upper center",
        ncols=max(1, min(len(labels), 150 // (max(map(len, labels)) + 8))),
        frameon=False,
        handlelength=3,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **plain())
