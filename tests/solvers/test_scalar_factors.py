"""A mesh's step is solved by scalar factors, exactly, and nothing stiff limits it."""

from dataclasses import replace

import numpy as np
import pytest
import ufl
from mpi4py import MPI
from plasmas import evolve
from scipy import sparse
from scipy.special import j0, jn_zeros
from support import distance

from hm_fenicsx import Case, Disc, Wall
from hm_fenicsx.linear import sparse as sparse_algebra
from hm_fenicsx.linear.algebra import Algebra
from hm_fenicsx.linear.panels import Panels
from hm_fenicsx.linear.pencil import partial_fractions

K = jn_zeros(0, 1)[0] / 3
DISC = Case(
    domain=Disc(radius=3, spacing=0.6),
    equation="hw",
    u0=lambda x, y: 0.1 * j0(K * np.hypot(x, y)) * (1 + x),
    p=lambda x, y: -x,
    degree=2,
    scheme="imex",
    dt=0.05,
    t_end=0.1,
    hyperviscosity=1e-3,
)


@pytest.mark.parametrize("weights", [(0.0, 1.0), (1, 0.3j)])
def test_a_factor_stops_at_the_schur_complement_and_goes_on(weights):
    rng, line = np.random.default_rng(1), sparse.diags([-1, 2.0, -1], [-1, 0, 1], (30, 30))
    matrices = [sparse.kron(abs(line), abs(line), "csr"), sparse.kronsum(line, line, "csr")]
    border = sparse.random(900, 31, 0.02, "csr", random_state=1)
    panels = Panels(MPI.COMM_SELF, matrices, border)
    factor = panels.factor(weights := np.array(weights))
    load, y, z = rng.normal(size=900), rng.normal(size=31), border.toarray()
    inverse = np.linalg.inv((weights[0] * matrices[0] + weights[1] * matrices[1]).toarray())
    assert np.allclose(factor.schur, -z.T @ inverse @ z, rtol=0, atol=1e-10)
    x = np.zeros(panels.count + 1, weights.dtype)
    x[panels.places] = load
    factor.forward(x)
    assert np.allclose(x[panels.border], -z.T @ inverse @ load, rtol=0, atol=1e-10)
    x[panels.border] = y
    factor.backward(x)
    assert np.allclose(x[panels.places], inverse @ (load - z @ y), rtol=0, atol=1e-10)


def hyperviscous(viscosity, hyperviscosity):
    """For (f, z), with z = λ f. Its determinant is 1 + viscosity λ + hyperviscosity λ²."""
    return np.array([np.eye(2), [[viscosity, hyperviscosity], [-1, 0]]])


@pytest.mark.parametrize("size", [1e-12, 1e-3, 1e6])
def test_hyperviscosity_is_one_complex_fraction(size):
    ((_, (a, b), _),) = partial_fractions(hyperviscous(0, size), 0.01, 100)
    assert (b / a) ** 2 == pytest.approx(-size, rel=1e-8)


def test_a_double_pole_or_one_in_the_spectrum_has_no_fractions():
    assert partial_fractions(hyperviscous(2, 1), 0.01, 100) is None
    assert partial_fractions(hyperviscous(-1, 0.1), 0.01, 100) is None


@pytest.mark.parametrize(
    "changes",
    [
        {"adiabaticity": 1e4},
        {"hyperviscosity_order": 4, "hyperviscosity": 1e-7, "viscosity": 30, "drag": 1e3},
        {"scheme": "gauss4", "tol": 1e-11},
        {"boundary": {"wall": Wall(n="no_flux")}},
        {"boundary": {"wall": Wall(vorticity="no_slip")}, "hyperviscosity": 0, "viscosity": 1},
    ],
    ids=str,
)
def test_no_fields_share_a_factor_and_the_result_is_the_same(changes, monkeypatch):
    case = replace(DISC, **changes)
    with monkeypatch.context() as patch:
        patch.setattr(sparse_algebra.Pencils, "solver", lambda *_: None)
        joint = evolve(case)[0]
    monkeypatch.setattr(sparse_algebra.JointSolver, "__init__", lambda *_: pytest.fail("joint"))
    for name, values in evolve(case)[0].items():
        assert distance(values, joint[name]) < 1e-8


def sponge(s, v):
    return -1e3 * ufl.exp(-4 * (s.x - 2) ** 2 - 4 * s.y**2) * s.n * v.n * ufl.dx


def eddy_viscosity(s, v):
    """Small beside the uniform viscosity, and stiff all the same."""
    return -(1 + s.x / 4) * ufl.inner(ufl.grad(s.w), ufl.grad(v.w)) * ufl.dx


@pytest.mark.parametrize(
    "changes",
    [
        {"adiabaticity": 1e6},
        {"terms": [sponge], "p": 0},
        {"terms": [eddy_viscosity], "viscosity": 30, "p": 0},
        {"adiabaticity": 1e6, "p": lambda x, y: -300 * x},
    ],
    ids=["coupling", "sponge", "varying viscosity", "fast drift waves"],
)
def test_stiff_linear_terms_do_not_limit_an_imex_step(changes):
    energy = evolve(replace(DISC, t_end=1, **changes))[1]["energy"]
    assert energy[-1] < 2 * energy[0]


def test_a_large_adiabaticity_keeps_the_small_flux_of_an_implicit_drive(monkeypatch):
    case = replace(DISC, adiabaticity=1e4, dt=0.2, t_end=1)
    flux = evolve(case)[1]["particle_flux"]
    monkeypatch.setattr(sparse_algebra.SparseAlgebra, "split", Algebra.split)
    assert flux[-1] == pytest.approx(evolve(case)[1]["particle_flux"][-1], rel=1e-3)
