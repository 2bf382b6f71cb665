"""Each method is what its name says."""

import sys
from collections import Counter
from contextlib import contextmanager

import numpy as np
import pytest
from support import distance, shipped, solve

from hm_fenicsx import InputError, RunError, Simulation
from hm_fenicsx.linear.nodal import TransportDerivative, TransportTerm
from hm_fenicsx.space.dofs import Dofs

SOLVERS = ["direct", "iterative"]


@contextmanager
def calls_to(function):
    """The arguments of each call, watched from outside so that the real code runs."""
    calls = []

    def watch(frame, event, _):
        if event == "call" and frame.f_code is function.__code__:
            calls.append(dict(frame.f_locals))

    sys.setprofile(watch)
    try:
        yield calls
    finally:
        sys.setprofile(None)


def vortices(method, linear_solver, **changes):
    return Simulation(
        shipped("vortices", 16, dt=0.1, method=method, linear_solver=linear_solver, **changes)
    )


def method_of(simulation):
    return simulation._setup.stepper._iterative or simulation._setup.stepper._direct


def changes_in_first_step(method, linear_solver):
    with vortices(method, linear_solver, tol=1e-12, max_iterations=40) as simulation:
        simulation.step()
        return np.array(method_of(simulation).changes)


@pytest.mark.parametrize("linear_solver", SOLVERS)
def test_only_newton_converges_quadratically(linear_solver):
    def order(method):
        falls = np.diff(np.log(changes_in_first_step(method, linear_solver)[:4]))
        return falls[1] / falls[0] if method == "newton" else falls[2] / falls[1]

    assert order("newton") > 1.8
    assert order("chord") < 1.3
    assert order("modified") < 1.3


@pytest.mark.parametrize("method", ["newton", "chord", "modified"])
def test_assemblies_in_a_step(method):
    with vortices(method, "direct") as simulation:
        simulation.step()
        with calls_to(Dofs.assemble_matrix) as calls:
            iterations = simulation.step().iterations
        assert iterations > 2
        assert len(calls) == (1 if method == "chord" else iterations)
        # What is assembled again: for Modified Newton, nothing that multiplies δU.
        space = calls[-1]["self"]
        matrix = space.assemble_matrix(calls[-1]["form"])
        direction, product = matrix.createVecs()
        direction.array[:] = space.to_dofs(np.outer([1, 0], np.sin(np.arange(16**2))))
        matrix.mult(direction, product)
        assert (product.norm() == 0) == (method == "modified")


@pytest.mark.parametrize("method", ["newton", "chord", "modified"])
def test_fast_path_renews_the_same_blocks_and_assembles_nothing(method):
    with vortices(method, "iterative") as simulation, calls_to(TransportTerm.add_load) as residuals:
        simulation.step()
    with vortices(method, "iterative") as simulation:
        with calls_to(TransportDerivative._renew) as calls:
            iterations = simulation.step().iterations
        with calls_to(Dofs.assemble_matrix) as assemblies:
            simulation.step()
    renewed = Counter((call["column"], call["field"]) for call in calls)
    assert renewed["u", "w"] == {"newton": iterations, "chord": 1, "modified": 0}[method]  # B
    assert renewed["w", "u"] == (1 if method == "chord" else iterations)  # S, in the Jacobian
    assert len(residuals) >= iterations  # S, which the residual needs as well
    assert assemblies == []


@pytest.mark.parametrize("linear_solver", SOLVERS)
@pytest.mark.parametrize("method", ["newton", "chord", "modified"])
def test_a_step_that_fails_says_so_and_changes_nothing(method, linear_solver):
    with vortices(method, linear_solver, max_iterations=2) as simulation:
        before = simulation.gather()[1]
        with pytest.raises(RunError, match=r"Step 1 .* did not converge in 2 iterations.* dt"):
            simulation.step()
        assert simulation.steps == 0
        assert np.array_equal(simulation.gather()[1], before)


@pytest.mark.parametrize("linear_solver", ["auto", "direct"])
@pytest.mark.parametrize("method", ["newton", "chord", "modified", "semilinear"])
def test_zero_stays_zero(method, linear_solver):
    case = shipped("test5", 8, u0=0, t_end=0.3, method=method, linear_solver=linear_solver)
    u, w, rows = solve(case)
    assert not u.any() and not w.any()
    assert rows["iterations"].tolist() == [0, 1, 1, 1]


@pytest.mark.parametrize("method", ["newton", "chord", "semilinear"])
def test_overflow_stops_the_run(method):
    case = shipped("vortices", 8, forcing=lambda x, y, t: 1e300 * np.sin(x), method=method)
    with pytest.raises(RunError, match=r"Step 1 .*NaN"):
        solve(case)


def test_w0_gives_the_same_run_as_its_u0():
    case = shipped("vortices", (12, 10), t_end=0.1, tol=1e-12)
    w0 = solve(shipped("vortices", (12, 10), t_end=0))[1]
    from_w = solve(shipped("vortices", (12, 10), t_end=0.1, tol=1e-12, u0=None, w0=w0))[0]
    assert distance(from_w, solve(case)[0]) < 1e-12


def test_u_and_w_are_dolfinx_functions_that_follow_the_steps():
    with Simulation(shipped("vortices", (6, 4), degree=3)) as simulation:
        functions = simulation.u, simulation.w
        simulation.step()
        for function, image in zip(functions, simulation.gather(), strict=True):
            points = function.function_space.tabulate_dof_coordinates()[:, :2] / (2 * np.pi)
            i, j = (np.rint(points * [18, 12]).astype(int) % [18, 12]).T
            assert np.array_equal(function.x.array, image[j, i])


def test_a_closed_simulation_says_so():
    with vortices("newton", "auto") as simulation:
        u = simulation.u
    assert simulation.u is u and simulation.time == 0
    for use in (simulation.step, simulation.gather, lambda: simulation.w):
        with pytest.raises(InputError, match="closed"):
            use()
