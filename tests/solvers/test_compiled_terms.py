"""The kernels that are generated from users' terms."""

import compiled_terms
import pytest
import ufl
from compiled_terms import PROBLEMS, differences
from support import python, shipped

from hm_fenicsx import RunError, Simulation
from hm_fenicsx.space.quadrature import CellLoad


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_kernel_and_its_derivative_are_what_dolfinx_assembles(name):
    assert (differences(*PROBLEMS[name]) < 1e-12).all()


def test_on_three_ranks_of_which_one_may_have_no_cells():
    done = python(compiled_terms.__file__, ranks=3)
    assert done.returncode == 0, done.stderr


def test_a_kernel_hides_no_nan():
    def rooted(s, v):
        return ufl.exp(-ufl.sqrt(s.w)) * v.w * ufl.dx

    case = shipped("vortices", 4, terms=[rooted], scheme="imex")
    with Simulation(case) as simulation, pytest.raises(RunError, match=r"term rooted.* is NaN"):
        simulation.step()


def test_the_diagnostics_reuse_the_loads_of_the_stages(monkeypatch):
    calls, add = [], CellLoad.add
    monkeypatch.setattr(CellLoad, "add", lambda *given: calls.append(add(*given)))
    case = shipped("vortices", 4, terms=[lambda s, v: -(s.w**3) * v.w * ufl.dx], scheme="imex")
    with Simulation(case) as simulation:
        assert simulation.step().work_term_1 < 0
    assert len(calls) == 4
