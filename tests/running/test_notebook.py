"""What a notebook shows of a case, a simulation, a run and a scan."""

import sys
from types import SimpleNamespace

import numpy as np

from hm_fenicsx import Case, Domain, Simulation, run, scan

START = np.sin(np.pi * np.arange(8) / 4) * np.ones((8, 1))
CASE = Case(domain=Domain(size=8, cells=8), u0=START, p=lambda x, y: x, dt=0.5, t_end=1, drag=0.25)


def test_a_case_shows_what_was_given_and_no_more():
    assert repr(CASE) == (
        f"Case(domain={CASE.domain!r}, dt=0.5, t_end=1.0, u0=<array of shape (8, 8)>, "
        "p=<function lambda>, drag=0.25)"
    )
    assert "&lt;function lambda&gt;" in CASE._repr_html_() and "tol" not in CASE._repr_html_()


def test_a_simulation_shows_where_it_stands_also_when_closed():
    with Simulation(CASE) as simulation:
        simulation.step()
    assert "step 1, t = 0.5 of 1, closed" in repr(simulation)
    assert f"{simulation.diagnostics.energy:.6g}" in simulation._repr_html_()


def test_runs_and_scans_show_a_bar_and_leave_stderr_to_warnings(tmp_path, monkeypatch, capsys):
    shell = SimpleNamespace(kernel=None)
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    result = run(CASE, out=tmp_path / "<b>$x$")
    scan(CASE, tmp_path / "scan", drag=[0, 1])
    shown, errors = capsys.readouterr()
    assert "| t = 1, max|u|" in shown and "left, 2 finished" in shown and not errors
    table = result._repr_html_()
    assert "&lt;b&gt;$x$</code>" in table and "finished at t = 1, step 2" in table
