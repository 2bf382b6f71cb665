"""The kernels that are generated from users' terms."""

import compiled_terms
import numpy as np
import pytest
import ufl
from compiled_terms import PROBLEMS, differences
from dolfinx import fem
from support import python, shipped

from hm_fenicsx import RunError, Simulation, sheath
from hm_fenicsx.space import quadrature
from hm_fenicsx.space.quadrature import CellLoad


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_kernel_and_its_derivative_are_what_dolfinx_assembles(name):
    assert (differences(*PROBLEMS[name]) < 1e-12).all()


@pytest.mark.parametrize("lanes", [2, 4])
def test_on_narrower_processors(lanes, monkeypatch):
    """With two lanes, the functions are those of a system that has no libmvec."""
    monkeypatch.setattr(quadrature, "_LANES", lanes)
    assert (differences(*PROBLEMS["grid"]) < 1e-12).all()


def test_on_three_ranks_of_which_one_may_have_no_cells():
    done = python(compiled_terms.__file__, ranks=3)
    assert done.returncode == 0, done.stderr


def test_a_kernel_hides_no_nan():
    def rooted(s, v):
        return ufl.exp(-ufl.sqrt(s.w)) * v.w * ufl.dx

    case = shipped("vortices", 4, terms=[rooted], scheme="imex")
    with Simulation(case) as simulation, pytest.raises(RunError, match=r"term rooted.* is NaN"):
        simulation.step()


@pytest.mark.parametrize(
    ("term", "per_stage"),
    [(lambda s, v: -(s.w**3) * v.w * ufl.dx, 1), (sheath(0.3, exponential=True), 2)],
)
def test_a_load_is_worked_out_once_a_stage_and_once_more_for_the_mean(term, per_stage, monkeypatch):
    calls, add = [], CellLoad.add
    monkeypatch.setattr(CellLoad, "add", lambda *given: calls.append(add(*given)))
    case = shipped("vortices", 4, equation="hw", terms=[term], scheme="imex")
    with Simulation(case) as simulation:
        for _ in range(3):
            calls.clear()
            simulation.step()
    assert len(calls) == 4 * per_stage


@pytest.mark.parametrize("scheme", ["imex", "midpoint"])
def test_a_term_follows_a_constant_of_its_own_and_may_hold_a_cells_size(scheme):
    def end(strength, change=lambda: None):
        term = lambda s, v: -strength(s.u.ufl_function_space().ufl_domain()) * s.w**3 * v.w * ufl.dx
        with Simulation(shipped("vortices", 4, terms=[term], scheme=scheme, dt=0.001)) as run:
            change()
            return run.step().work_term_1

    made, area = [], np.prod(shipped("vortices").domain.size) / 32
    constant = lambda mesh: made.append(fem.Constant(mesh, 0.0)) or made[0]
    expected = pytest.approx(end(lambda _: area), rel=1e-6)
    assert end(constant, lambda: setattr(made[0], "value", area)) == expected
    assert end(ufl.CellVolume) == expected
