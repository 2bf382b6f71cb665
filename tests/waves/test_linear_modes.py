"""Linear modes against dispersion relations, published values, and runs that start from them."""

import logging
from dataclasses import replace

import numpy as np
import pytest
import ufl
from support import TESTS, command, distance, python, solve

from hm_fenicsx import Disc, InputError, modes
from studies.verification.waves import (
    ZONAL_FLOW_OMEGA,
    box,
    case_on,
    drift_omega,
    known_modes,
    wakatani_omega,
)

SQUARE = box(2 * np.pi, 6)


def omegas(found):
    return (found.frequency + 1j * found.growth_rate).values


@pytest.fixture
def warnings(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("hm_fenicsx"), "propagate", True)
    return caplog


@pytest.mark.parametrize("name", known_modes())
def test_the_table_of_modes(name, warnings):
    known = known_modes()[name]
    assert known.found() == pytest.approx(known.omegas, rel=1e-3)
    assert not warnings.text


def test_a_mode_is_a_unit_wave_that_meets_the_constraint():
    mode = modes(case_on(SQUARE), 1).isel(mode=0)
    # For p = x, the wave with a positive frequency has k_y < 0.
    wave = np.exp(-1j * mode.y.values[:, None])
    assert np.abs(mode.u).max() == pytest.approx(1)
    assert distance(mode.u / wave, np.full(mode.u.shape, (mode.u / wave).mean())) < 2e-3
    assert distance(mode.w, 2 * mode.u) < 2e-2


def test_near_gives_the_nearest_first_on_either_side_and_even_at_an_eigenvalue():
    case = case_on(box(2 * np.pi, 8))
    found = omegas(modes(case, 2, near=-0.43))
    assert found == pytest.approx([0.4, 0.5], rel=1e-3)
    assert omegas(modes(case, 1, near=found[0])) == pytest.approx(found[:1], rel=1e-9)


def test_stiff_damping_and_a_users_term_shift_the_drift_waves():
    def feed(s, v):
        return 0.05 * s.w * v.w * ufl.dx

    case = case_on(box(2 * np.pi, 8), hyperviscosity=0.02, terms=[feed])
    # Only the waves with |k| < 1.26 grow: the mean, (0, 1) and the two phases of (1, 0).
    found = omegas(modes(case, 5))
    assert found[0] == pytest.approx(0.05j, rel=1e-3)
    assert sorted(found[1:4], key=abs) == pytest.approx([0.03j, 0.03j, 0.5 + 0.03j], rel=1e-3)
    assert found[4] == pytest.approx(drift_omega(0, 2) - 0.27j, rel=1e-3)


def test_a_mean_along_y_leaves_the_waves_of_mhw_alone_in_a_channel():
    case = case_on(box(2 * np.pi, 6, "x"), equation="mhw", p=lambda x, y: -x)
    found = modes(case, 1, near=0.4 + 0.1j)
    assert omegas(found) == pytest.approx([wakatani_omega(0.5, 1)], rel=1e-3)
    assert not found.u[:, :, [0, -1]].any()
    assert found.n.dims == ("mode", "y", "x")


def test_all_the_modes_of_a_small_box_are_those_of_its_inner_nodes(warnings):
    """Walls, constraints and a passive tracer add none. 16 inner nodes make 8 pairs."""
    found = modes(case_on(box(5, 5, "xy"), degree=1, tracers={"dye": 0.0}), 50)
    assert found.sizes["mode"] == 8
    assert (found.frequency > 0).all()
    assert found.frequency.max() < 0.5
    assert not found.growth_rate.any()
    assert "Only 8 of the 50" in warnings.text


def test_a_mode_added_to_the_start_grows_and_turns_as_its_eigenvalue_says():
    """At degree 1 the zonal flow is steady on the grid too."""
    case = case_on(box(2 * np.pi, 24), u0=lambda x, y: np.cos(2 * x), degree=1)
    case = replace(case, scheme="gauss4", tol=1e-12)
    mode = modes(case, 1, near=0.35 + 0.6j).isel(mode=0)
    disturbed = replace(case, u0=np.cos(2 * mode.x) + 1e-6 * mode.u.real)
    grown = (solve(disturbed)[0] - solve(case)[0]) / 1e-6
    assert distance(grown, (mode.u * np.exp(-1j * omegas(mode) * case.t_end)).real) < 1e-4


def test_a_mode_on_a_mesh_starts_a_run_that_turns_at_its_frequency():
    case = case_on(Disc(radius=2, spacing=0.6), scheme="gauss4", dt=0.5, t_end=3)
    mode = modes(case, 1).isel(mode=0)
    u = solve(replace(case, u0=None, w0=1e-6 * mode.w.real))[0]
    assert distance(u / 1e-6, (mode.u * np.exp(-3j * omegas(mode))).real) < 1e-4


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"u0": lambda x, y: np.cos(y)}, "changes by its own size in a time of 2"),
        ({"forcing": lambda x, y, t: t * np.cos(x)}, "driven from rest"),
        ({"u0": lambda x, y: np.cos(x), "drag": 0.5, "forcing": lambda x, y, t: np.cos(x)}, ""),
    ],
)
def test_a_start_that_is_not_steady_gets_a_warning(changes, warning, warnings):
    modes(case_on(box(2 * np.pi, 4), **changes), 1)
    assert warning in warnings.text
    assert ("not steady" in warnings.text) == bool(warning)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["test1"], "needs a Case"),
        ([case_on(SQUARE), 0], "count must be positive"),
        ([case_on(SQUARE), 1.5], "whole number"),
        ([case_on(SQUARE), 10**6], "at most"),
        ([case_on(SQUARE), 1, "high"], "near must be"),
        ([case_on(SQUARE), 1, np.nan], "near must be"),
        ([case_on(box(1, 10**6))], "memory"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        modes(*arguments)


def test_the_command_prints_and_draws_the_modes_of_the_shipped_zonal_flow(tmp_path):
    flags = ["--cells", 14, "--count", 1, "--near", "-0.35+0.6i"]
    done = command("modes", "zonal_breakup", *flags, "--save", "modes.png", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    _, frequency, growth = map(float, done.stdout.splitlines()[1].split())
    assert complex(frequency, growth) == pytest.approx(ZONAL_FLOW_OMEGA, rel=1e-3)
    assert (tmp_path / "modes.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "ranks", "message"),
    [(["--near", "x"], 1, "near must be"), (["--save", "modes.gif"], 2, ".png")],
)
def test_the_command_refuses_once(flags, ranks, message, tmp_path):
    done = command("modes", "zonal_breakup", *flags, ranks=ranks, cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr.count("Error:") == 1
    assert message in done.stderr


def test_one_and_three_ranks_agree(tmp_path):
    for ranks in (1, 3):
        done = python(TESTS / "waves/waves_on_ranks.py", tmp_path / f"{ranks}.npz", ranks=ranks)
        assert done.returncode == 0, done.stderr
    alone, shared = np.load(tmp_path / "1.npz"), np.load(tmp_path / "3.npz")
    for name in alone:
        assert distance(shared[name], alone[name]) < 1e-7, name


@pytest.mark.parametrize(
    ("missing", "call"),
    [
        ("dolfinx", "travelling_wave(domain)"),
        ("slepc4py", "modes(Case(domain=domain, u0=0, dt=1, t_end=1))"),
    ],
)
def test_without_a_library_there_is_help_and_a_clear_error(missing, call):
    script = f"""
import sys
sys.modules["{missing}"] = None
from hm_fenicsx import Case, Domain, modes, travelling_wave
assert "growth_rate" in modes.__doc__ and "coefficient" in travelling_wave.__doc__
domain = Domain(size=4, cells=16)
{call}
"""
    error = python("-c", script).stderr.partition("InputError: ")[2]
    assert missing in error
    assert "install" in error
