"""A program for test_compiled_terms.py: compares kernels with what DOLFINx assembles."""

import numpy as np
import ufl

from hm_fenicsx import Case, Disc, Domain, Simulation
from hm_fenicsx.linear.nodal import Jacobian, StageInput


def functions(s, v):
    """Each of a field, since what is steady never reaches a kernel."""
    w, small = s.w, ufl.tanh(s.w) / 2
    each = [f(small) for f in (ufl.exp, ufl.sin, ufl.cos, ufl.tan, ufl.sinh, ufl.cosh, ufl.erf)]
    each += [ufl.asin(small), ufl.acos(small), ufl.atan(w), abs(w), ufl.sign(w), (2 + small) ** -2]
    each += [ufl.ln(1 + small), ufl.sqrt(1 + small), (1 + small) ** (1.5 + s.t), 1 / (3 + small)]
    each += [ufl.max_value(w, s.t), ufl.min_value(w, s.x), ufl.variable(w) ** 3]
    is_on = ufl.Or(ufl.And(s.x > 0.3, ufl.Not(w <= 0.1)), ufl.And(w < -1, ufl.ne(s.t, 0)))
    each.append(ufl.conditional(is_on, w * ufl.sqrt(s.x + 5), ufl.sin(s.y - s.t)))
    return sum((1 + i / 7) * f for i, f in enumerate(each)) * v.w * ufl.dx(degree=3)


def gradients(s, v):
    flux = s.u**2 * ufl.grad(s.w) + ufl.cos(s.t) * s.w * ufl.grad(s.p)
    return ufl.inner(flux, ufl.grad(v.w)) * ufl.dx + s.y * s.u.dx(1) * v.dye * ufl.dx(degree=2)


def with_walls(s, v):
    return gradients(s, v) - s.dye**2 * v.dye * ufl.ds


def differences(domain, degree, term, p=lambda x, y: x + np.sin(y) * np.cos(x)):
    """Of the load, and of the derivative's product, relative to DOLFINx's."""
    case = Case(
        domain=domain,
        degree=degree,
        u0=0,
        p=p,
        terms=[term],
        tracers={"dye": 0},
        scheme="imex",
        dt=0.1,
        t_end=1,
    )
    with Simulation(case) as simulation:
        discrete = simulation._setup.discrete
        space, term, at = discrete.space, discrete.terms[-1], StageInput(0.7)
        assert term.why_assembled is None
        random = np.random.default_rng(space.comm.rank)
        state, direction = (
            discrete.state(discrete.algebra.complete({"w": w, "dye": dye}))
            for w, dye in random.normal(size=(2, 2, space.size))
        )

        def load_and_product(parts):
            product = discrete.loads()
            for derivative in (part.derivative(Jacobian.FULL) for part in parts):
                derivative.renew(state, at)
                derivative.add_product(direction, product)
            discrete.loads(parts, state, StageInput(0.2))  # Not to be remembered for another time.
            both = discrete.loads(parts, state, at), product
            return np.array([np.append(loads["w"], loads["dye"]) for loads in both])

        found = load_and_product(term.nodal)
        expected = load_and_product([discrete.assembled(term.term, with_derivative=True)])
        largest = lambda values: space.largest(*np.abs(values).max(axis=1, initial=0))
        return largest(found - expected) / largest(expected)


BOX = {"size": (2 * np.pi, 2 * np.pi), "origin": (-1, 0)}
PROBLEMS = {
    "grid": (Domain(cells=(5, 3), **BOX), 1, functions),
    "channel": (Domain(cells=(3, 2), walls="x", **BOX), 3, with_walls, lambda x, y: x - x**2),
    "disc": (Disc(radius=2, spacing=0.9), 2, gradients),
}

if __name__ == "__main__":
    for name, problem in PROBLEMS.items():
        assert (differences(*problem) < 1e-12).all(), name
