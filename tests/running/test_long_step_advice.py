"""What the closing summary says of imex steps that are too long, yet do not blow up."""

from dataclasses import replace

import numpy as np
import pytest

from hm_fenicsx import Case, Domain, modon, run

LARGE = "The scheme's error is large"
WAVE = Case(
    domain=Domain(size=2 * np.pi, cells=16),
    u0=lambda x, y: 1e-3 * np.cos(y),
    p=lambda x, y: -12 * x,
    scheme="imex",
    dt=0.25,
    t_end=2,
)


def test_noise_from_a_long_step_is_blamed_on_the_step(tmp_path, capsys):
    domain = Domain(size=8, cells=16, origin=(-4, -4))
    case = replace(
        WAVE, domain=domain, u0=modon(domain, kappa=0), p=0, degree=3, hyperviscosity=1e-5, dt=1
    )
    run(replace(case, cfl=2.6, save_every=2), tmp_path / "long")
    summary = capsys.readouterr().out
    assert f"{LARGE}: it made" in summary and "Lower cfl." in summary
    assert "Shorten the step first" in summary and "warning above" not in summary
    run(replace(case, cfl=1, save_every=2), tmp_path / "short")
    assert LARGE not in capsys.readouterr().out


@pytest.mark.parametrize(("cfl", "advice"), [(None, "Lower dt."), (1, "Lower dt and cfl.")])
def test_a_damped_wave_is_reported_with_what_it_lost(cfl, advice, tmp_path, capsys):
    energy = run(replace(WAVE, cfl=cfl, save_every=2), tmp_path).diagnostics["energy"]
    summary = capsys.readouterr().out
    assert f"it lost {float((energy[2] - energy[-1]) / energy[0]):.0%}" in summary
    assert advice in summary


@pytest.mark.parametrize("adiabaticity", [30, 300, 1e5])
def test_the_jump_at_the_start_is_harmless_across_a_restart(adiabaticity, tmp_path, capsys):
    case = replace(WAVE, equation="hw", adiabaticity=adiabaticity, u0=0, n0=WAVE.u0, p=0, dt=0.05)
    run(replace(case, t_end=0.05), tmp_path)
    rows = run(replace(case, t_end=0.5), tmp_path, restart=True).diagnostics
    assert abs(rows["budget_error"][-1]) > 0.03 * rows["energy"][0]
    assert LARGE not in capsys.readouterr().out


def test_what_euler_lost_before_is_not_counted(tmp_path, capsys):
    def switch(simulation):
        if simulation.steps == 20:
            simulation.case = replace(simulation.case, scheme="imex")

    case = replace(WAVE, scheme="euler", dt=0.02, t_end=0.6)
    rows = run(case, tmp_path, on_step=switch).diagnostics
    assert rows["budget_error"][-1] < -0.2 * rows["energy"][0]
    assert LARGE not in capsys.readouterr().out
