"""Which charts the diagnostics have, and what they draw."""

import numpy as np
import pytest
from drawn import CHANNEL, annulus, is_whole, stored
from written import write

from hm_fenicsx import Annulus, Domain
from hm_fenicsx.plotting.curves import diagnostics

ALWAYS = ["max |u|", "energy", "enstrophy", "iterations a step", "energy budget"]
ZONAL = ["zonal share of the energy", "zonal flow"]
SETTINGS = {"terms": ["_sponge"], "integrals": ["mixing"], "probes": [[1, 2], [2, 0.5]]}
COLUMNS = {
    "energy": lambda t: 1 + 2 * t,
    "injected": lambda t: 7 * t,
    "dissipated": lambda t: 5 * t,
    "drive": lambda t: 6 * t,
    "work__sponge": lambda t: -3 * t,
    "resistive_loss": lambda t: 4 * t,
    "particle_flux": np.sin,
    "mixing": np.exp,
    "probe_1": np.cos,
    "probe_2": np.tanh,
}


def named_lines(axes):
    labels = [text.get_text() for text in axes.get_legend().get_texts()]
    return dict(zip(labels, (line.get_ydata() for line in axes.lines), strict=True))


@pytest.mark.parametrize(
    ("domain", "more"),
    [
        (annulus(), []),
        (CHANNEL, ZONAL),
        (Domain(size=2 * np.pi, cells=8), ["energy spectrum", "spectral flux", *ZONAL]),
    ],
)
def test_charts_are_those_with_a_meaning_and_fill_each_row(tmp_path, domain, more):
    figure = diagnostics([stored(tmp_path, domain)])
    assert [axes.get_title() for axes in figure.axes] == ALWAYS + more
    assert is_whole(figure)
    boxes = [axes.get_position() for axes in figure.axes]
    for level in {round(box.y0, 3) for box in boxes}:
        row = [box for box in boxes if round(box.y0, 3) == level]
        assert row[0].x0 < 0.1
        assert row[-1].x1 > 0.88


def test_budget_flux_integrals_and_probes_show_their_columns(tmp_path):
    figure = diagnostics([stored(tmp_path, annulus(), settings=SETTINGS, columns=COLUMNS)])
    charts, t = {axes.get_title(): axes for axes in figure.axes}, np.linspace(0, 2, 21)
    rates = {name: line[-1] / 2 for name, line in named_lines(charts["energy budget"]).items()}
    sources = {"forcing": 4, "drive": 6, "_sponge": -3, "resistive loss": -4, "damping": -1}
    assert rates == pytest.approx({"change of energy": 2, "error": 0} | sources)
    np.testing.assert_allclose(charts["particle flux along x"].lines[0].get_ydata(), np.sin(t))
    np.testing.assert_allclose(charts["mixing"].lines[0].get_ydata(), np.exp(t))
    np.testing.assert_allclose(named_lines(charts["u at the probes"])["(2, 0.5)"], np.tanh(t))


def test_walls_and_flux_surfaces_have_their_charts(tmp_path):
    """With u = r² sin 2θ and n = r² cos 2θ the flux is −r³, whose mean is −62/15 in this ring."""
    mesh = Annulus(radii=(1, 2), spacing=lambda x, y: 0.26 - 0.11 * np.hypot(x, y)).triangulate(1)
    u, n = lambda x, y, t: 2 * x * y, lambda x, y, t: x**2 - y**2
    stored(tmp_path, mesh, columns=COLUMNS | {"wall_work": np.sin, "potential_inner": np.cos})
    result = write(tmp_path, mesh, 1, "hw", (0, 2), label=np.hypot, u=u, n=n)
    charts = {axes.get_title(): axes for axes in diagnostics([result], ["ring"]).axes}
    assert charts.keys() >= set(ZONAL)
    assert charts["outward particle flux"].lines[0].get_ydata() == pytest.approx(-62 / 15, rel=0.02)
    assert charts["potential of inner"].lines[0].get_ydata()[-1] == pytest.approx(np.cos(2))
    budget = named_lines(charts["energy budget"])
    assert (budget["the walls' work"][-1], budget["forcing"][-1]) == pytest.approx(
        (np.sin(2), 2 - np.sin(2))
    )


def test_legend_names_what_differs_and_each_run_keeps_its_pen(tmp_path):
    same = {"drag": 0.5}
    ring = stored(tmp_path / "a", annulus(), settings=same | {"dt": 0.1})
    other = same | {"dt": 0.05, "equation": "hw"}
    channel = stored(tmp_path / "b", CHANNEL, settings=other, columns={"particle_flux": np.sin})
    figure = diagnostics([ring, channel])
    (legend,) = figure.legends
    labels = [text.get_text() for text in legend.get_texts()]
    assert labels == ["a (hm, newton, euler, dt = 0.1)", "b (hw, newton, euler, dt = 0.05)"]
    charts = {axes.get_title(): axes for axes in figure.axes}
    for title in ("particle flux along x", "zonal flow at the end"):
        (line,) = charts[title].lines
        assert line.get_color() == legend.get_lines()[1].get_color()


def test_explicit_steps_have_no_method_and_no_chart_of_iterations(tmp_path):
    explicit = {"settings": {"scheme": "imex"}, "columns": {"iterations": lambda t: 0 * t}}
    figure = diagnostics([stored(tmp_path / "mine", CHANNEL, **explicit)])
    assert [text.get_text() for text in figure.texts] == ["mine (imex)"]
    assert "iterations a step" not in [axes.get_title() for axes in figure.axes]
