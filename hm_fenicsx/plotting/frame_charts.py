"""Charts of the frames: spectra and zonal flows, on the domains where they have a meaning."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.ticker import NullFormatter

from ..analysis.run import Run
from .charts import Chart, draw_line, pens, plotted, span_at_least
from .panel import label_bar
from .regions import spread
from .scales import Extent, Scale
from .sheet import tidy

_MOST_FRAMES, _SPECTRA, _SPECTRUM_DECADES = 200, 5, 14
_ZONAL_FLOW = "∂u/∂x, averaged over y"

Drawn = list[tuple[Run, dict[str, Any]]]  # Runs, each with its pen.


def frame_charts(runs: Sequence[Run]) -> Iterator[Chart]:
    """One run shows its history. Several show their last frames."""
    drawn = list(zip(runs, pens(len(runs)), strict=True))
    if periodic := [(run, pen) for run, pen in drawn if run.is_periodic]:
        if len(runs) == 1:
            yield Chart("energy spectrum", partial(_draw_spectra, runs[0]))
        else:
            yield Chart("energy spectrum at the end", partial(_draw_last_spectra, periodic))
        yield Chart("spectral flux", partial(_draw_flux, periodic))
    if zonal := [(run, pen) for run, pen in drawn if run.has_zonal_mean]:
        yield Chart("zonal share of the energy", partial(_draw_zonal_shares, zonal))
        if len(runs) == 1:
            yield Chart("zonal flow", partial(_draw_zonal_history, runs[0]))
        else:
            yield Chart("zonal flow at the end", partial(_draw_last_zonal_flows, zonal))


def _some(times: np.ndarray, most: int) -> np.ndarray:
    return times[spread(len(times), most)]


def _draw_spectra(run: Run, axes: Any) -> None:
    spectra = run.spectrum(_some(run.times, _SPECTRA))
    colours = colormaps["viridis"](np.linspace(0.85, 0, len(spectra)))
    for spectrum, colour in zip(spectra, colours, strict=True):
        draw_line(axes, spectrum[1:], {"color": colour, "label": f"t = {float(spectrum.time):.4g}"})
    axes.legend(fontsize=8, edgecolor="none")
    _scale_spectra(axes)


def _draw_last_spectra(drawn: Drawn, axes: Any) -> None:
    for run, pen in drawn:
        draw_line(axes, run.spectrum("last")[1:], pen)
    _scale_spectra(axes)


def _scale_spectra(axes: Any) -> None:
    axes.set(xlabel="|k|", ylabel="energy in the shell")
    values = plotted(axes)
    if values.any():
        lowest_peak = min(
            filter(None, (Extent.of(line.get_ydata()).peak for line in axes.lines)), default=0
        )
        floor = max(values[values > 0].min(), lowest_peak / 10**_SPECTRUM_DECADES)
        axes.set(xscale="log", yscale="log", ylim=(floor / 3, values.max() * 3))
        axes.xaxis.set_minor_formatter(NullFormatter())


def _draw_flux(drawn: Drawn, axes: Any) -> None:
    round_off = 0.0
    for run, pen in drawn:
        times = run.times
        flux = run.spectral_flux(_some(times[times >= times[-1] / 2], _SPECTRA)).energy
        draw_line(axes, flux.mean("time")[1:], pen)
        if times[-1]:  # A flux that would move a millionth of the energy in the whole run.
            round_off = max(round_off, 1e-6 * float(run.spectrum("last").sum()) / times[-1])
    axes.set(
        xlabel="|k|",
        ylabel="energy flux towards high |k|,\nmean of the run's second half",
        xscale="log",
    )
    axes.xaxis.set_minor_formatter(NullFormatter())
    span_at_least(axes, round_off)


def _draw_zonal_shares(drawn: Drawn, axes: Any) -> None:
    for run, pen in drawn:
        draw_line(axes, run.zonal_share(_some(run.times, _MOST_FRAMES)), pen)
    axes.set_ylim(-0.03, 1.03)


def _draw_zonal_history(run: Run, axes: Any) -> None:
    flow = run.zonal_flow(_some(run.times, _MOST_FRAMES))
    scale = Scale.centred(max(Extent.of(flow.values).peak, _no_flow(run, flow)))
    picture = axes.pcolormesh(
        flow.time.values,
        flow.x.values,
        flow.values.T,
        shading="nearest",
        cmap=scale.colour_map(),
        vmin=scale.low,
        vmax=scale.high,
        rasterized=True,
    )
    axes.set_ylabel("x")
    axes.grid(False)
    bar = axes.figure.colorbar(picture, cax=axes.inset_axes((1.03, 0, 0.04, 1)))
    bar.set_label(_ZONAL_FLOW)
    label_bar(bar, scale)
    tidy(bar.ax)


def _draw_last_zonal_flows(drawn: Drawn, axes: Any) -> None:
    least = 0.0
    for run, pen in drawn:
        flow = run.zonal_flow("last")
        draw_line(axes, flow, pen)
        least = max(least, _no_flow(run, flow))
    axes.set(xlabel="x", ylabel=_ZONAL_FLOW)
    span_at_least(axes, least)


def _no_flow(run: Run, flow: Any) -> float:
    """A zonal flow too slow to tell from round-off."""
    return 1e-9 * Extent.of(run.diagnostics.max_u.values).peak / float(np.ptp(flow.x.values))
