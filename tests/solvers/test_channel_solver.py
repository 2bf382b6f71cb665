"""The channel's transform and dissection, against sparse factors of the same discrete system."""

from dataclasses import replace

import edge_cases
import numpy as np
import pytest
import ufl
from support import distance
from walled_cases import CASES, CHANNEL, CHANNELS, outcome

from hm_fenicsx import Domain, Simulation, Wall
from hm_fenicsx.linear import discretisation
from hm_fenicsx.linear.algebra import Algebra
from hm_fenicsx.linear.channel import ChannelAlgebra
from hm_fenicsx.linear.sparse import SparseAlgebra


def is_separated(case):
    with Simulation(case) as simulation:
        return isinstance(simulation._setup.discrete.algebra, ChannelAlgebra)


def by_sparse_factors(case, outcome=outcome):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(discretisation, "is_separable", lambda *_: False)
        patch.setattr(SparseAlgebra, "split", Algebra.split)  # So imex has the same implicit terms.
        return outcome(case)


@pytest.mark.parametrize("name", CHANNELS)
def test_it_agrees_with_the_sparse_algebra(name):
    case = CASES[name]
    assert is_separated(case)
    assert distance(outcome(case), by_sparse_factors(case)) < 1e-10


SHAPED = {"left": Wall(n=edge_cases.bump, vorticity="no_slip"), "right": Wall(n="no_flux")}


@pytest.mark.parametrize(
    "case",
    [
        *(edge_cases.CASES[name] for name in ("no slip", "hyperviscous", "biased, mhm")),
        replace(edge_cases.CHANNEL, boundary=SHAPED),
    ],
)
def test_it_takes_every_kind_of_wall(case):
    case = edge_cases.with_imex(case)
    assert is_separated(case)
    assert distance(edge_cases.outcome(case), by_sparse_factors(case, edge_cases.outcome)) < 1e-10


@pytest.mark.parametrize(
    "cells, degree",
    [((1, 1), 2), ((1, 4), 1), ((2, 3), 1), ((3, 1), 2), ((4, 2), 2), ((11, 26), 2)],
)
def test_any_number_of_cells_will_do(cells, degree):
    domain = Domain(size=(np.pi, 2 * np.pi), cells=cells, walls="x")
    case = replace(CASES["mhw, imex"], domain=domain, degree=degree, dt=0.01, t_end=0.01)
    case = replace(case, viscosity=0.1, boundary=Wall(n="no_flux"))
    assert distance(outcome(case), by_sparse_factors(case)) < 1e-10


def test_a_stiff_term_that_varies_along_the_channel_stays_implicit():
    def sponge(s, v):
        return -1e4 * (1.5 + ufl.sin(s.y)) * s.w * v.w * ufl.dx

    case = replace(CHANNEL, scheme="imex", terms=[sponge], t_end=0.25)
    with Simulation(case) as simulation:
        start = simulation.diagnostics.energy
        while not simulation.finished:
            simulation.step()
        assert simulation.diagnostics.energy < 1e-6 * start


def test_a_hard_sponge_does_not_hide_a_gentle_profile():
    def sponge(s, v):
        return -(ufl.conditional(s.x < 1, 1e9, 0) + 0.05 * ufl.sin(s.x)) * s.w * v.w * ufl.dx

    domain = replace(CHANNEL.domain, cells=(128, 4))
    case = replace(CHANNEL, domain=domain, degree=1, scheme="imex", terms=[sponge], t_end=0.25)
    assert is_separated(case)
    assert distance(outcome(case), by_sparse_factors(case)) < 1e-6


def test_a_channel_whose_nodes_are_all_on_its_walls_stays_at_rest():
    domain = replace(CHANNEL.domain, cells=(1, 4))
    with Simulation(replace(CHANNEL, domain=domain, degree=1, viscosity=1)) as simulation:
        assert simulation.step().max_u == 0
