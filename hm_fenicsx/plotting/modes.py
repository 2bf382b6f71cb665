"""A sheet of linear modes."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..analysis.names import POTENTIAL
from .frames import Layers, region_of
from .needs import require
from .options import STILLS, Options, destination
from .scales import Extent, Scale
from .style import AXES, FAINT_INK

if TYPE_CHECKING:
    from .sheet import Sheet


def check_destination(path: str | os.PathLike[str]) -> Path:
    """Raise InputError if `save_modes` would refuse this name, or has nothing to draw with."""
    checked = destination(path, STILLS)
    require("matplotlib")
    return checked


def save_modes(dataset: Any, path: str | os.PathLike[str]) -> Sheet:
    """Draw the real part of each mode's potential, under its frequency and growth rate.

    `dataset` has `frequency` and `growth_rate` over `mode`. On a rectangle it has `u` over
    (mode, y, x) and the attributes `domain_size` and `walls`. On a mesh it has `u` over
    (mode, node), `x`, `y` and `on_wall` over `node`, and `triangles` over (face, corner). A
    dataset over `ky` gives the curves of its frequencies and growth rates instead.
    """
    path = check_destination(path)
    from .files import save_sheet
    from .maps import Series, sheet_of

    if "ky" in dataset.dims:
        save_sheet(sheet := _dispersion(dataset.sortby("ky")), path, None)
        return sheet
    triangles = dataset["triangles"].values if "triangles" in dataset else None
    region = region_of(dataset, triangles, dataset.get("on_wall"))
    axes = ("y", "x") if triangles is None else ("node",)
    shapes = dataset[POTENTIAL].transpose("mode", *axes).values.real
    scales = [Scale.centred(Extent.of(shapes).peak)] * len(shapes)
    omegas = dataset.frequency.values + 1j * dataset.growth_rate.values

    def mode(i: int) -> Layers:
        omega = omegas[i]
        frequency, growth = (_number(part, abs(omega)) for part in (omega.real, omega.imag))
        return Layers(f"frequency {frequency}\ngrowth rate {growth}", region.closed(shapes[i]))

    series = Series(f"linear modes: real part of {POTENTIAL}", region, scales, mode)
    sheet = sheet_of([series], Options(), headroom=0.2)
    save_sheet(sheet, path, None)
    return sheet


def _dispersion(dataset: Any) -> Sheet:
    """Only the first mode is joined up, since the others change places along the way."""
    from .sheet import Sheet, tidy

    sheet = Sheet(8, 3.2)
    for axes, name in zip(sheet.subplots(1, 2), ("growth_rate", "frequency"), strict=True):
        axes.plot(dataset.ky, dataset[name][:, 1:], ".", color=FAINT_INK, markersize=3)
        axes.plot(dataset.ky, dataset[name][:, 0], ".-", color="#0072b2")
        axes.set(xlabel=AXES["ky"], ylabel=name.replace("_", " ") + r" / $\omega_{ci}$")
        axes.grid(color="#e6e8eb", linewidth=0.6)
        tidy(axes)
    sheet.suptitle("linear modes: the first at each $k_y$ in blue", fontsize=13)
    return sheet


def _number(part: float, modulus: float) -> str:
    """A part of ω. One that is only the eigenvalue's round-off reads 0."""
    return f"{part:.5g}".replace("-", "−") if abs(part) > 1e-9 * modulus else "0"
