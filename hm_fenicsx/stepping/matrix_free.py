"""The fast way: the same equations from constant blocks and kernels, solved by GMRES.

Write J = P + V, where the algebra inverts P, and V is the rest: τS, τB, and on the grid whatever
varies from cell to cell. GMRES solves (I + V P⁻¹) r = b, and the correction is P⁻¹ r. P holds the
constraints, so every iterate meets them.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from petsc4py import PETSc

from ..case.schemes import Collocation
from ..linear.algebra import Inverse, Operator, State
from ..linear.blocks import scaled
from ..linear.discretisation import Coefficients, Discretisation
from ..linear.nodal import Jacobian
from ..physics.equation import POTENTIAL, VORTICAL
from .krylov import Accuracy, Krylov
from .system import Problem, System

# Adaptive steps keep P while τ stays this near to P's own, and for at most so many steps.
_NEAR, _PATIENCE = 0.15, 25


class MatrixFreeSystem(System):
    """`x` holds the algebra's vector for each stage."""

    def __init__(
        self, discrete: Discretisation, scheme: Collocation, kind: Jacobian, accuracy: Accuracy
    ) -> None:
        self._discrete, self._scheme, self._kind = discrete, scheme, kind
        self._algebra = algebra = discrete.algebra
        means = discrete.equation.mean_mass and discrete.blocks_of(discrete.equation.mean_mass)
        self._mass = algebra.operator(algebra.mass + (means or []))
        self._mean_mass = algebra.operator(means) if means else None
        self._derivatives = [
            [part.derivative(kind) for part in discrete.nodal] for _ in scheme.nodes
        ]
        self._inverse: Inverse | None = None
        self._coefficients: Coefficients | None = None
        self._tau, self._stale_steps = 0.0, 0
        self._least_share = min(1.0, float(np.finfo(float).eps) / accuracy.error)
        self._plasma = np.isin(list(algebra.rows), list(discrete.equation.energy_multipliers))
        self._coupling = list(np.ndenumerate(scheme.coupling))
        self._direction = algebra.zeros(scheme.stages)
        self._shape, comm = self._direction.shape, discrete.space.comm

        self.krylov = Krylov(discrete.space, self._shape, self._add_remainder, accuracy)
        sizes = (self._direction.size, None)
        callbacks = _Callbacks(self._multiply, self._solve)
        self.matrix = PETSc.Mat().createPython((sizes, sizes), callbacks, comm=comm)
        self.matrix.setUp()
        self.x = self.matrix.createVecRight()
        # Options with no prefix, such as -ksp_monitor, are for the GMRES inside.
        self.ksp = PETSc.KSP().create(comm)
        self.ksp.setOptionsPrefix("outer_")
        self.ksp.setOperators(self.matrix)
        self.ksp.setType("preonly")
        self.ksp.getPC().setType("python")
        self.ksp.getPC().setPythonContext(callbacks)

    def begin(self, problem: Problem, guess: list[State]) -> None:
        super().begin(problem, guess)
        self._prepare(problem)
        self._point = guess
        for target, stage in zip(self.x.array.reshape(self._shape), guess, strict=True):
            target[:] = stage.vector
        self.krylov.begin(self._load_sizes(problem.start))

    def residual(self, x: PETSc.Vec, into: PETSc.Vec) -> None:
        discrete, problem = self._discrete, self.problem
        stages, result = self._stages_in(x), into.array.reshape(self._shape)
        result[:] = 0.0
        self._couple(self._mass, x.array_r.reshape(self._shape) - problem.start.vector, result)
        for stage, at, load in zip(stages, problem.inputs, result, strict=True):
            self._algebra.add_constraints(stage.vector, load)
            self._algebra.add_given(at.given, -1.0, load)
            self._linear(stage.vector, -problem.tau, load)
            discrete.add_loads(discrete.loads(discrete.nodal, stage, at), -problem.tau, load)

    def linearise(self) -> None:
        self.krylov.new_matrix()
        stages = zip(self._derivatives, self._point, self.problem.inputs, strict=True)
        for derivatives, stage, at in stages:
            for derivative in derivatives:
                derivative.renew(stage, at)

    def after_solve(self) -> None:
        self.linear_iterations, self.linear_failure = self.krylov.iterations, self.krylov.failure

    def converging(self) -> list[list[np.ndarray]]:
        stages = self.stages()
        return [[stage[name] for stage in stages] for name in self._discrete.equation.converging]

    def stages(self) -> list[State]:
        return self._stages_in(self.x)

    def destroy(self) -> None:
        super().destroy()
        self.krylov.destroy()
        if self._inverse:
            self._inverse.destroy()

    def _stages_in(self, x: PETSc.Vec) -> list[State]:
        """The same objects while `x` stays the same, since they keep their nodal values."""
        pairs = list(zip(x.array_r.reshape(self._shape), self._point, strict=True))
        is_same = all((vector == stage.vector).all() for vector, stage in pairs)
        if self._discrete.space.largest(not is_same)[0]:
            self._point = [self._discrete.state(vector.copy()) for vector, _ in pairs]
        return self._point

    def _prepare(self, problem: Problem) -> None:
        algebra, is_changed = self._algebra, problem.coefficients != self._coefficients
        if is_changed:
            self._coefficients = problem.coefficients
            blocks = self._discrete.linear_blocks(problem.coefficients)
            self._kept = [b for b in blocks if self._kind.keeps(b.column, in_transport=False)]
            self._linear = algebra.operator(blocks)
            is_whole = len(self._kept) == len(blocks)
            self._linear_kept = self._linear if is_whole else algebra.operator(self._kept)
        gap = abs(problem.tau - self._tau) / problem.tau
        self._stale_steps += gap > 0
        if is_changed or gap > _NEAR or self._stale_steps > _PATIENCE:
            if self._inverse:
                self._inverse.destroy()
            self._inverse, mild = algebra.split(
                self._scheme.coupling, scaled(self._kept, problem.tau)
            )
            self._mild = algebra.operator(mild) if mild else None
            self._tau, self._stale_steps = problem.tau, 0

    def _load_sizes(self, start: State) -> list[tuple[Any, float]]:
        """For each evolving field's row, the load that would change it by its own size.

        K ≥ M, so a load r changes U by at most about ‖r‖ over a node's area.
        """
        algebra, space = self._algebra, self._discrete.space
        fields = (start[POTENTIAL if name == VORTICAL else name] for name in algebra.rows)
        norms = np.sqrt(space.total(*(values @ values for values in fields)) * self._shape[0])
        # u and n feed each other, so neither is known better than the other's round-off.
        plasma = self._plasma
        norms[plasma] = np.maximum(norms[plasma], self._least_share * max(norms[plasma]))
        sizes = norms * algebra.load_scale * self._discrete.area / space.count
        return list(zip(algebra.rows.values(), sizes, strict=True))

    def _solve(self, rhs: np.ndarray, into: np.ndarray) -> None:
        assert self._inverse
        load, was_last_tried = self.krylov.solve(rhs.reshape(self._shape))
        if was_last_tried:
            into[:] = self._direction.reshape(-1)
        else:
            self._inverse.solve(load, into.reshape(self._shape))

    def _add_remainder(self, load: np.ndarray, into: np.ndarray) -> None:
        """V P⁻¹ load"""
        assert self._inverse
        self._inverse.solve(load, self._direction)
        self._add_varying(self._direction, self.problem.tau - self._tau, into)
        if self._mean_mass:
            self._couple(self._mean_mass, self._direction, into)
        if self._mild:
            for vector, remainder in zip(self._direction, into, strict=True):
                self._mild(vector, -1.0, remainder)

    def _multiply(self, direction: np.ndarray, into: np.ndarray) -> None:
        """J times a direction."""
        direction, result = direction.reshape(self._shape), into.reshape(self._shape)
        result[:] = 0.0
        self._couple(self._mass, direction, result)
        for vector, load in zip(direction, result, strict=True):
            self._algebra.add_constraints(vector, load)
        self._add_varying(direction, self.problem.tau, result)

    def _add_varying(self, direction: np.ndarray, linear_share: float, into: np.ndarray) -> None:
        for derivatives, vector, load in zip(self._derivatives, direction, into, strict=True):
            state, loads = self._discrete.state(vector), self._discrete.loads()
            for derivative in derivatives:
                derivative.add_product(state, loads)
            self._discrete.add_loads(loads, -self.problem.tau, load)
            if linear_share:
                self._linear_kept(vector, -linear_share, load)

    def _couple(self, mass: Operator, gains: np.ndarray, into: np.ndarray) -> None:
        for (i, j), weight in self._coupling:
            mass(gains[j], weight, into[i])


class _Callbacks:
    """The Python side of a PETSc shell matrix and its preconditioner."""

    def __init__(self, multiply: Callable[..., None], solve: Callable[..., None]) -> None:
        self._multiply, self._solve = multiply, solve

    def mult(self, _: Any, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self._multiply(x.array_r, y.array)

    def apply(self, _: Any, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self._solve(x.array_r, y.array)
