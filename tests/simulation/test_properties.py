"""Seeded properties over domains, cell counts and settings."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mpi4py import MPI
from support import distance, solve

from hm_fenicsx import Case, Domain
from hm_fenicsx.simulation.clock import next_step
from hm_fenicsx.space.dofs import Dofs
from hm_fenicsx.space.grid import Grid

seeded = settings(max_examples=25, derandomize=True, deadline=None, database=None)


@st.composite
def domains(draw, scales=(1e-3, 0.1, 1, 30, 1e4)):
    scale = draw(st.sampled_from(scales))
    return Domain(
        size=[scale * draw(st.floats(0.5, 2)) for _ in "xy"],
        origin=[scale * draw(st.floats(-100, 100)) for _ in "xy"],
        cells=[draw(st.integers(1, 7)) for _ in "xy"],
    )


@st.composite
def cases(draw):
    domain, degree = draw(domains((1, 7, 300))), draw(st.integers(1, 3))
    shape = (degree * domain.cells[1], degree * domain.cells[0])
    noise = np.random.default_rng(draw(st.integers(0, 99))).normal(size=shape)
    slope, courant_one = draw(st.floats(-2, 2)), np.prod(domain.size) / noise.size
    return Case(
        domain=domain,
        degree=degree,
        u0=noise * courant_one * draw(st.sampled_from([1e-10, 0.1])),
        p=lambda x, y: slope * (x - y / 2),
        dt=0.1,
        t_end=0.25,
        tol=1e-11,
        max_iterations=50,
        scheme=draw(st.sampled_from(["euler", "midpoint", "gauss4"])),
        method=draw(st.sampled_from(["newton", "chord", "modified"])),
    )


@seeded
@given(domains(), st.integers(1, 3))
def test_every_constraint_is_kept(domain, degree):
    grid = Grid(domain, degree, MPI.COMM_SELF)
    space = Dofs(grid, 2)
    assert len(space.constraint.slaves) == 2 * (degree * sum(domain.cells) + 1)
    space.destroy()


@pytest.mark.parametrize("linear_solver", ["direct", "iterative"])
@pytest.mark.parametrize(("side", "origin"), [(1e-3, 0), (1e4, 0), (3, (-7, 1e4)), (1e-3, 5)])
def test_no_cell_is_special(side, origin, linear_solver):
    """Shifting the start by whole cells shifts the result, which a lost constraint would break."""
    noise = np.random.default_rng(0).normal(size=(5, 8)) * side**2 / 100
    domain = Domain(size=(side, side / 2), cells=(8, 5), origin=origin)
    case = Case(domain=domain, u0=noise, dt=0.1, t_end=0.3, linear_solver=linear_solver)
    case = replace(case, p=lambda x, y: side * (x - domain.origin[0]))
    w = solve(case)[1]
    shifted = solve(replace(case, u0=np.roll(noise, (2, 3), (0, 1))))[1]
    assert distance(shifted, np.roll(w, (2, 3), (0, 1))) < 1e-6
    assert distance(w, solve(replace(case, t_end=0))[1]) > 0.01


@seeded
@given(cases())
def test_both_linear_solvers_agree_and_energy_never_grows(case):
    _, w, rows = solve(replace(case, linear_solver="iterative"))
    assert distance(w, solve(replace(case, linear_solver="direct"))[1]) < 1e-8
    kept = rows["energy"][-1] / rows["energy"][0]
    assert kept < 1 + 1e-9
    assert case.scheme == "euler" or kept > 1 - 1e-9


@settings(seeded, max_examples=200)
@given(st.floats(1e-3, 10), st.floats(0.01, 60), st.none() | st.floats(0.1, 1), st.floats(0.3, 9))
def test_steps_tile_the_run(dt, steps, share, frames_apart):
    domain, cfl = Domain(size=1, cells=1), share and 1
    case = Case(domain=domain, u0=0, dt=dt, t_end=dt * steps, cfl=cfl, save_every=dt * frames_apart)
    time, longest = 0.0, dt * (share or 1)
    while time < case.t_end:
        step = next_step(case, time, longest)
        assert 0 < step.size <= longest * (1 + 2e-6)
        assert step.end - time == pytest.approx(step.size, rel=3e-6)
        time = step.end
    assert time == case.t_end
