"""The compiled kernels, the FFT and GMRES, against plain assembly and a direct solve."""

import numpy as np
import pytest
import ufl
from support import distance, shipped, solve

from hm_fenicsx import InputError, Simulation
from hm_fenicsx.linear.nodal import StageInput
from hm_fenicsx.physics import equations
from hm_fenicsx.physics.equation import Term
from hm_fenicsx.physics.equations import bracket
from hm_fenicsx.stepping.matrix_free import MatrixFreeSystem
from hm_fenicsx.stepping.system import Problem


def both_ways(**changes):
    return [
        solve(shipped("vortices", (7, 6), t_end=0.1, tol=1e-12, linear_solver=name, **changes))[1]
        for name in ("iterative", "direct")
    ]


def residual_and_product(case):
    """F(x) and J(x) d for fixed arbitrary states x and d, in the basis of the fast path."""
    with Simulation(case) as simulation:
        stepper, discrete = simulation._setup.stepper, simulation._setup.discrete
        system, algebra = (stepper._iterative or stepper._direct).system, discrete.algebra
        shape = (4, len(simulation._setup.scheme.nodes), discrete.space.size)
        *arbitrary, forcings = np.random.default_rng(1).normal(size=shape)
        x, direction, start = (
            [discrete.state(algebra.complete({"w": w})) for w in stages] for stages in arbitrary
        )
        problem = Problem(start[0], 0.3, [StageInput(0.0, forcing) for forcing in forcings], {})
        residual, product, along = (system.x.duplicate() for _ in range(3))
        system.begin(problem, direction)
        system.x.copy(along)
        system.begin(problem, x)
        system.residual(system.x, residual)
        system.linearise()
        system.matrix.mult(along, product)
        results = []
        for vector in (residual, product):
            vector.copy(system.x)
            results.append([stage.vector for stage in system.stages()])
        return isinstance(system, MatrixFreeSystem), results


@pytest.mark.parametrize(
    ("method", "scheme", "degree", "cells"),
    [
        ("newton", "euler", 1, (5, 4)),
        ("newton", "gauss4", 3, (4, 3)),
        ("chord", "midpoint", 2, (2, 1)),
        ("modified", "gauss4", 2, (3, 5)),
        ("semilinear", "euler", 1, (1, 2)),
        # Rows longer than a kernel's vectors.
        ("newton", "euler", 1, (130, 100)),
        ("newton", "midpoint", 3, (20, 18)),
    ],
)
def test_operators_equal_plain_assembly(method, scheme, degree, cells):
    settings = {"method": method, "scheme": scheme, "degree": degree, "hyperviscosity": 0.01}
    settings |= {
        "forcing": 1,
        "drag": 0.2,
        "viscosity": 0.1,
        "p": lambda x, y: x + np.sin(x) * np.cos(y),
    }
    (is_fast, fast), (is_too, plain) = (
        residual_and_product(shipped("vortices", cells, linear_solver=name, **settings))
        for name in ("iterative", "direct")
    )
    assert is_fast and not is_too
    assert distance(fast[0], plain[0]) < 1e-12
    assert distance(fast[1], plain[1]) < 1e-12


def other_bracket(a, b):
    return -0.5 * bracket(a, b) + a * a.dx(0) + 0.1 * b * b


def other_transport(name):
    return Term("other", lambda s, v: other_bracket(s.u, s.w) * v.w * ufl.dx, is_transport=True)


def other_drift(s, test):
    return ufl.cos(s.y) * s.w.dx(0) * test * ufl.dx


def other_constraints(s, v):
    return (4 * s.u * v.u + ufl.inner(ufl.grad(s.u), ufl.grad(v.u)) - s.w * v.u) * ufl.dx


@pytest.mark.parametrize(
    ("term", "form"),
    [("transport", other_transport), ("drift", other_drift), ("poisson", other_constraints)],
)
def test_changing_a_form_changes_the_fast_path(term, form, monkeypatch):
    before = both_ways()[0]
    monkeypatch.setattr(equations, term, form)
    fast, plain = both_ways()
    assert distance(fast, plain) < 1e-10
    assert distance(fast, before) > 1e-3


@pytest.mark.parametrize("factor", [lambda s: s.u, lambda s: s.x])
def test_a_form_beyond_the_kernels_is_assembled_plainly(factor, monkeypatch):
    def transport(name):
        form = lambda s, v: -factor(s) * bracket(s.u, s.w) * v.w * ufl.dx
        return Term("other", form, is_transport=True)

    monkeypatch.setattr(equations, "transport", transport)
    auto, direct = (
        solve(shipped("vortices", 6, t_end=0.05, linear_solver=name))[1]
        for name in ("auto", "direct")
    )
    assert distance(auto, direct) < 1e-13
    with pytest.raises(InputError, match="quadratic"):
        Simulation(shipped("vortices", 6, linear_solver="iterative"))


@pytest.mark.parametrize(("name", "crossing_time"), [("test5", 6.4), ("vortices", 0.8)])
def test_krylov_iterations_do_not_grow_with_the_grid(name, crossing_time):
    def iterations(cells):
        dt = crossing_time / cells if name == "vortices" else 0.1
        return solve(shipped(name, cells, dt=dt, t_end=3 * dt))[2]["linear_iterations"].sum()

    assert iterations(256) <= iterations(64)


@pytest.mark.parametrize("linear_solver", ["auto", "iterative"])
def test_steps_far_beyond_a_courant_number_of_one(linear_solver):
    settings = {"dt": 0.5, "t_end": 1.5}  # A Courant number near 8.
    direct = solve(shipped("vortices", 32, linear_solver="direct", **settings))
    found = solve(shipped("vortices", 32, linear_solver=linear_solver, **settings))
    assert distance(found[0], direct[0]) < 1e-6
    is_factorized = found[2]["linear_iterations"][1:] == found[2]["iterations"][1:]
    assert is_factorized.all() == (linear_solver == "auto")
