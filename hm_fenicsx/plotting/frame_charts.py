"""Charts of the frames: spectra, zonal flows and fluxes, where they have a meaning."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.ticker import NullFormatter

from ..analysis.run import Run
from .charts import Chart, draw_history, draw_line, pens, plotted, span_at_least
from .regions import spread
from .scales import Extent, Scale
from .style import AXES, across

_MOST_FRAMES, _SPECTRA, _SPECTRUM_DECADES = 200, 5, 14
_ZONAL_FLOW = {"x": "∂u/∂x, averaged over y", "surface": "mean flow along the surface"}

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
    if zonal := [(run, pen) for run, pen in drawn if run.has_surfaces]:
        # Where the surfaces are lines of constant x, the column particle_flux is the outward one.
        if any(not _has_columns(run) and "particle_flux" in run.diagnostics for run, _ in zonal):
            yield Chart("outward particle flux", partial(_draw_outward_fluxes, zonal))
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
    axes.set(xlabel=AXES["k"], ylabel="energy in the shell")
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
        xlabel=AXES["k"],
        ylabel="energy flux towards high |k|,\nmean of the run's second half",
        xscale="log",
    )
    axes.xaxis.set_minor_formatter(NullFormatter())
    span_at_least(axes, round_off)


def _draw_zonal_shares(drawn: Drawn, axes: Any) -> None:
    for run, pen in drawn:
        draw_line(axes, run.zonal_share(_some(run.times, _MOST_FRAMES)), pen)
    axes.set_ylim(-0.03, 1.03)


def _draw_outward_fluxes(drawn: Drawn, axes: Any) -> None:
    for run, pen in drawn:
        flux = run.profile("particle_flux", _some(run.times, _MOST_FRAMES))
        draw_line(axes, flux.weighted(flux.area).mean("surface"), pen)
    axes.set_ylabel("mean over the area")


def _has_columns(run: Run) -> bool:
    with run.fields as fields:
        return run.has_zonal_mean and ("surfaces" not in fields or "time" in fields.surfaces.dims)


def _zonal_flow(run: Run, time: Any) -> Any:
    return run.zonal_flow(time) if _has_columns(run) else run.profile("zonal_flow", time)


def _draw_zonal_history(run: Run, axes: Any) -> None:
    flow = _zonal_flow(run, _some(run.times, _MOST_FRAMES))
    scale = Scale.centred(max(Extent.of(flow.values).peak, _no_flow(run)))
    axes.set_ylabel(across(flow))
    draw_history(axes, flow, scale).set_label(_ZONAL_FLOW[flow.dims[-1]])


def _draw_last_zonal_flows(drawn: Drawn, axes: Any) -> None:
    least = 0.0
    for run, pen in drawn:
        flow = _zonal_flow(run, "last")
        draw_line(axes, flow, pen)
        least = max(least, _no_flow(run))
    axes.set(xlabel=across(flow), ylabel=_ZONAL_FLOW[flow.dims[-1]])
    span_at_least(axes, least)


def _no_flow(run: Run) -> float:
    """A zonal flow too slow to tell from round-off."""
    with run.fields as fields:
        return 1e-9 * Extent.of(run.diagnostics.max_u.values).peak / float(np.ptp(fields.x.values))
