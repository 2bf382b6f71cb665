"""Newton's method for the dipole of radius a that travels at unit speed, centred on the origin.

    w = u − Δu        w = −κu + A σ max(σ (u − x), 0)^q        u(a, 0) = a        σ = sign(x)

The unknowns are A and the fields that change sign under a half turn about the origin, which is a
symmetry of the mesh too. A shift along y breaks it, so that null vector is not among them.
"""

from contextlib import ExitStack
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from mpi4py import MPI
from petsc4py import PETSc
from scipy import sparse
from threadpoolctl import threadpool_limits

from ..case.settings import Case
from ..errors import InputError, RunError
from ..fields.ready import modon
from ..geometry.domains import Domain
from ..geometry.elements import GridElements
from ..linear.factorization import direct_solver, factorize
from ..physics.equation import Equation, Symbols
from ..physics.equations import hasegawa_mima, poisson
from ..physics.scalar_forms import derivative
from ..space import create_space
from ..space.dofs import Dofs
from ..space.numbering import distributed, shares
from ..space.space import Space
from ..stepping import memory
from ..stepping.system import reason_name

_POWER_STEP, _LEAST_POWER_STEP = 0.25, 0.03
_ON_THE_WAY, _AT_THE_END = 3e-2, 1e-8  # The relative change that ends Newton's iterations.
_MOST_ITERATIONS = 20


def solve_dipole(
    domain: Domain, degree: int, radius: float, kappa: float, power: float, comm: MPI.Comm | None
) -> tuple[np.ndarray, np.ndarray, float]:
    """The images of u and w, and A, on every rank. It raises q in steps from the modon's 1."""
    comm = MPI.COMM_WORLD if comm is None else comm
    formula: Any = modon(domain, radius=radius, kappa=kappa)
    case = Case(domain=domain, degree=degree, u0=formula, dt=1, t_end=0)
    equation = hasegawa_mima(case, frozenset(domain.wall_names))
    if not memory.fits(case, equation, domain.estimated_nodes(degree), comm):
        raise InputError(
            f"The wave on {domain.describe()} does not fit in memory. Use fewer cells."
        )
    with ExitStack() as owned, threadpool_limits(1 if comm.size > 1 else None):
        private = comm.Dup()
        owned.callback(private.Free)
        space = create_space(domain, degree, private)
        owned.callback(space.destroy)
        dipole = Dipole(space, equation, radius, kappa)
        found = dipole.pack(formula(*space.points(whole=True)), formula.k**2 + formula.s**2)
        reached, step = None, _POWER_STEP
        while reached != power:
            q = 1.0 if reached is None else min(reached + step, power)
            attempt, failure = dipole.solve(found, q, _AT_THE_END if q == power else _ON_THE_WAY)
            if not failure:
                found, reached = attempt, q
            elif reached is None or (step := step / 2) < _LEAST_POWER_STEP:
                raise RunError(
                    f"Newton's method found no travelling wave of radius {radius:g} at power "
                    f"{q:.3g}: {failure}. Try more cells, a larger domain or a smaller radius."
                )
        u, w = dipole.images(found)
        return u, w, found[-1] * radius ** (1 - power)


class Dipole:
    """The unknowns end with A a^(q − 1), which changes little with q. Outside SNES, every rank
    holds all of them."""

    def __init__(self, space: Space, equation: Equation, radius: float, kappa: float) -> None:
        self._space, self._radius = space, radius
        self._tied = tied = space.own(Dofs(space, len(equation.fields)))
        self._compile_forms(kappa)
        self._unfold = _half_turn(space, equation)
        size = self._unfold.shape[1]
        self._own = slice(*shares(size, space.comm.size)[space.comm.rank :][:2])
        self._probe = _weights_at(space, radius) @ self._unfold[: space.count]

        pixels = space.scatter(np.arange(space.count).reshape(space.shape)).astype(int)
        to_values = self._distributed(self._unfold[np.concatenate([pixels, space.count + pixels])])
        self._to_dofs = space.own(tied.selection.matMult(to_values))
        to_values.destroy()
        self._x, self._dofs = map(space.own, self._to_dofs.createVecs())
        self._load = space.own(self._x.duplicate())
        self._mixed = space.own(tied.assemble_matrix(self._jacobian))
        self._snes = self._create_snes(space.own(self._bordered_jacobian()))

    def _compile_forms(self, kappa: float) -> None:
        mesh, mixed = self._space.mesh, self._tied.function_space
        self._function = fem.Function(mixed)
        u, w = ufl.split(self._function)
        test_u, test_w = ufl.TestFunctions(mixed)
        s, v = Symbols(u=u, w=w, n=u), Symbols(u=test_u, w=test_w)
        a, kappa_, A, q = (fem.Constant(mesh, value) for value in (self._radius, kappa, 1.0, 1.0))
        self._coefficient, self._power = A, q

        x = ufl.SpatialCoordinate(mesh)[0]
        sign, dx = ufl.sign(x), ufl.dx(metadata={"quadrature_degree": 2 * self._space.degree + 4})
        trapped = a * sign * ufl.max_value(sign * (u - x) / a, 0) ** q
        residual = poisson(s, v) + (w + kappa_ * u) * v.w * ufl.dx - A * trapped * v.w * dx
        jacobian = derivative(residual, self._function, ufl.TrialFunction(mixed))
        self._residual, self._jacobian, self._by_coefficient = map(
            self._tied.compile, (residual, jacobian, -trapped * v.w * dx)
        )

    def pack(self, u: np.ndarray, coefficient: float) -> np.ndarray:
        """A first guess. The equations are linear in w, so it needs none."""
        guess = u.ravel() @ self._unfold[: u.size] / 2
        guess[-1] = coefficient
        return guess

    def images(self, unknowns: np.ndarray) -> np.ndarray:
        """[u or w, y, x]"""
        return (self._unfold @ unknowns).reshape(2, *self._space.shape)

    def solve(self, guess: np.ndarray, power: float, tolerance: float) -> tuple[np.ndarray, str]:
        """The last iterate, and what is wrong with it, if anything."""
        self._power.value, self._x.array[:] = power, guess[self._own]
        self._snes.setTolerances(rtol=0.0, atol=0.0, stol=tolerance, max_it=_MOST_ITERATIONS)
        self._snes.solve(None, self._x)
        found = self._whole(self._x)
        if (reason := self._snes.getConvergedReason()) < 0:
            return found, f"SNES stopped with {reason_name(PETSc.SNES.ConvergedReason, reason)}"
        return found, "" if self._is_dipole(found) else "it came to a flow that is not one dipole"

    def _is_dipole(self, unknowns: np.ndarray) -> bool:
        """Jets, rings and chains solve the same equations. A dipole is odd in x, and the fluid that
        it traps is one patch on either side, which ends at the radius and closes along y."""
        space, a, u = self._space, self._radius, self.images(unknowns)[0]
        x, y = space.points(whole=True)
        mirrored = u[:, -np.arange(u.shape[1]) - bool(space.domain.walls)]
        is_trapped, margin = np.sign(x) * (u - x) > 0, space.spacing
        is_core = (np.abs(y) <= margin / 2 * 1.001) & (np.abs(np.abs(x) - a / 2) < a / 2 - margin)
        is_outside = (np.abs(x) > a + margin) | ((y == y.min()) & (np.abs(x) > margin))
        return bool(
            np.abs(u + mirrored).max() < 0.2 * np.abs(u).max()
            and is_trapped[is_core].all()
            and not is_trapped[is_outside].any()
        )

    def _create_snes(self, matrix: PETSc.Mat) -> PETSc.SNES:
        def linearise(*_: Any) -> None:
            self._tied.assemble_matrix(self._jacobian, self._mixed)
            renewed = self._bordered_jacobian()
            renewed.copy(matrix, structure=PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
            renewed.destroy()
            factorize(ksp)

        space = self._space
        ksp, snes = space.own(direct_solver(matrix)), space.own(PETSc.SNES().create(space.comm))
        snes.setKSP(ksp)
        snes.setFunction(self._evaluate, space.own(self._x.duplicate()))
        snes.setJacobian(linearise, matrix)
        # The options without a prefix are meant for the time steps.
        snes.setOptionsPrefix("wave_")
        options = PETSc.Options("wave_")
        options["snes_linesearch_type"] = "basic"
        snes.setFromOptions()
        del options["snes_linesearch_type"]
        return snes

    def _evaluate(self, _: PETSc.SNES, x: PETSc.Vec, into: PETSc.Vec) -> None:
        unknowns = self._whole(x)
        self._to_dofs.mult(x, self._dofs)
        self._tied.assign(self._function, self._dofs.array_r)
        self._coefficient.value = unknowns[-1]
        into.array[:] = self._folded(self._residual)
        if self._own.stop == len(unknowns) > self._own.start:
            into.array[-1] = self._probe @ unknowns - self._radius

    def _folded(self, form: Any) -> np.ndarray:
        """This rank's part of a linear form's load on the unknowns."""
        self._dofs.array[:] = self._tied.assemble_vector(form)
        self._to_dofs.multTranspose(self._dofs, self._load)
        return self._load.array_r.copy()

    def _bordered_jacobian(self) -> PETSc.Mat:
        """The fields' Jacobian, with a last column for A and a last row for the radius."""
        size, column = len(self._probe), self._folded(self._by_coefficient)
        rows, probed = np.arange(len(column)), np.flatnonzero(self._probe)
        entries: list[tuple[np.ndarray, ...]] = [(column, rows, np.full_like(rows, size - 1))]
        if self._own.stop == size > self._own.start:
            entries.append((self._probe[probed], np.full_like(probed, rows[-1]), probed))
        values, i, j = map(np.concatenate, zip(*entries, strict=True))
        border = self._distributed(sparse.csr_matrix((values, (i, j)), shape=(len(rows), size)))
        folded = self._mixed.ptap(self._to_dofs)
        border.axpy(1.0, folded)
        folded.destroy()
        return border

    def _distributed(self, rows: sparse.csr_matrix) -> PETSc.Mat:
        """From this rank's rows of a matrix that acts on the unknowns."""
        return distributed(self._space.comm, rows, int(self._own.stop - self._own.start))

    def _whole(self, x: PETSc.Vec) -> np.ndarray:
        return np.concatenate(self._space.comm.allgather(x.array_r))


def _half_turn(space: Space, equation: Equation) -> sparse.csr_matrix:
    """From the unknowns to the fields' images, flat: each sets a node, and minus it the opposite
    one. The last column, for A, is empty."""
    nodes = np.arange(space.count).reshape(space.shape)
    rows, columns = (-np.arange(count) for count in space.shape)
    opposite = nodes[rows][:, columns - bool(space.domain.walls)].ravel()
    nodes, identity = nodes.ravel(), sparse.identity(space.count, format="csc")
    odd = identity - identity[:, opposite]
    held = [space.on_walls(field.nodes.off, nodes) for field in equation.fields if field.nodes]
    blocks = [odd[:, (nodes < opposite) & ~is_held] for is_held in held]
    return sparse.block_diag([*blocks, sparse.csr_matrix((0, 1))], format="csr")


def _weights_at(space: Space, radius: float) -> np.ndarray:
    """What each node adds to a field's value at (radius, 0)."""
    assert isinstance(space.domain, Domain)
    nodes, weights, _ = GridElements(space.domain, space.degree).basis_at(np.array([[radius, 0.0]]))
    return np.bincount(nodes[0], weights[0], space.count)
