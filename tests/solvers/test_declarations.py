"""The solvers take what an equation declares, or refuse it."""

from dataclasses import replace

import numpy as np
import pytest
import ufl
from plasmas import eddies, evolve
from support import distance

from hm_fenicsx import InputError, Simulation
from hm_fenicsx.physics import equations
from hm_fenicsx.physics.equation import Field, Term

PLAIN = equations.hasegawa_mima


def declare(monkeypatch, fields=(), terms=(), constraints=()):
    """Hasegawa-Mima, with these put first."""

    def changed(case, walls):
        plain = PLAIN(case, walls)
        return replace(
            plain,
            fields=(*fields, *plain.fields),
            terms=(*terms, *plain.terms),
            constraints=(*constraints, *plain.constraints),
        )

    monkeypatch.setattr(equations, "hasegawa_mima", changed)


@pytest.mark.parametrize("walls", ["", "xy"])
def test_a_built_in_terms_constant_part_counts(walls, monkeypatch):
    declare(monkeypatch, terms=[Term("relaxation", lambda s, v: (2 - s.w) * v.w * ufl.dx, 0.5)])
    case = eddies("hm", 3, walls, u0=0, p=0, dt=0.02, t_end=0.1)
    assert distance(evolve(case)[0]["w"], 2 - 2 * np.exp(-0.05)) < 1e-7


def test_constraints_may_come_in_any_order_and_need_each_other(monkeypatch):
    """a = u + b/2 and b = a/2, so the term is −4u/3."""
    case = eddies("hm", 6, t_end=0.2)
    expected = evolve(replace(case, terms=[lambda s, v: -4 / 3 * s.u * v.w * ufl.dx]))[0]
    declare(
        monkeypatch,
        [Field("_a"), Field("_b")],
        [Term("drain", lambda s, v: -s._a * v.w * ufl.dx)],
        [lambda s, v: ((s._a - s.u - s._b / 2) * v._a + (s._b - s._a / 2) * v._b) * ufl.dx],
    )
    assert distance(evolve(case)[0]["u"], expected["u"]) < 1e-12


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        (lambda s: s.u**3, "not linear"),
        (lambda s: s.t * s.u, "depends on time"),
        (lambda s: 1 + s.u, "holds no field"),
        (lambda s: s.x * s.u, "not uniform"),
    ],
)
def test_a_constraint_that_no_solver_takes_is_refused(extra, words, monkeypatch):
    declare(monkeypatch, constraints=[lambda s, v: extra(s) * v.u * ufl.dx])
    with pytest.raises(InputError, match=words):
        Simulation(eddies("hm", 3))
