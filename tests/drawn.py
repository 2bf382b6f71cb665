"""Run folders of known functions on every kind of domain, and pictures read back at points."""

import json

import numpy as np
from written import write

from hm_fenicsx import Domain
from hm_fenicsx.geometry.triangulation import Triangulation

CHANNEL = Domain(size=(6, 2 * np.pi), cells=(24, 32), origin=(-3, -np.pi), walls="x")


def annulus(rings=12):
    """Between the radii 1 and 3."""
    spokes = 6 * rings
    radius, angle = np.meshgrid(
        np.linspace(1, 3, rings + 1), np.arange(spokes) * 2 * np.pi / spokes
    )
    points = np.column_stack([(radius * np.cos(angle)).ravel(), (radius * np.sin(angle)).ravel()])
    here = np.arange(len(points)).reshape(radius.shape)
    ahead = np.roll(here, -1, axis=0)
    a, b, c, d = here[:, :-1], here[:, 1:], ahead[:, 1:], ahead[:, :-1]
    cells = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
    return Triangulation.walled(1, points, cells)


def wave(x, y, t):
    """Unlike its mirror images and its transpose."""
    return 0.6 * np.sin(y - t) + 0.4 * np.sin(x + 2 * y)


def dye(x, y, t):
    return 0.5 + 0.5 * np.sin(x - t)


def stored(folder, domain, times=(0, 1, 2), settings=None, columns=None, **fields):
    """`columns` are functions of time, and add to those that every run has."""
    result = write(folder, domain, times=times, **({"u": wave} | fields))
    summary = result.summary
    summary["settings"] |= {"method": "newton", "scheme": "euler"} | (settings or {})
    (folder / "summary.json").write_text(json.dumps(summary))
    t = np.linspace(0, times[-1], 21)
    table = {"step": np.arange(21), "time": t}
    table |= dict.fromkeys(["iterations", "max_u", "energy", "enstrophy"], 1 + 0 * t)
    table |= dict.fromkeys(["injected", "dissipated", "drift_work", "budget_error"], 0 * t)
    table |= {name: function(t) for name, function in (columns or {}).items()}
    rows = np.column_stack(list(table.values()))
    np.savetxt(folder / "diagnostics.csv", rows, delimiter=",", header=",".join(table), comments="")
    return result


def colours_at(figure, points, panel=0):
    """Red, green and blue, from 0 to 1, where a map shows these points of the domain."""
    figure.canvas.draw()
    picture = np.asarray(figure.canvas.buffer_rgba())[::-1, :, :3]
    column, row = figure.axes[panel].transData.transform(points).astype(int).T
    return picture[row, column] / 255


def is_whole(figure):
    """Whether every label lies on the paper."""
    figure.draw_without_rendering()
    drawn, paper = figure.get_tightbbox(), figure.bbox_inches
    return (drawn.min >= paper.min).all() and (drawn.max <= paper.max).all()
