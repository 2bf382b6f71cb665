"""The plain way: DOLFINx assembles the mixed system, and a sparse direct solver factorizes it."""

from typing import Any

import numpy as np
import ufl
from petsc4py import PETSc

from ..case.schemes import Collocation
from ..linear.algebra import State
from ..linear.discretisation import Discretisation
from ..linear.factorization import direct_solver, factorize
from ..linear.mixed import MixedSystem
from ..linear.nodal import Jacobian
from ..physics.scalar_forms import derivative
from .system import Problem, System, reason_name

_SAME = PETSc.Mat.Structure.SAME_NONZERO_PATTERN


class AssembledSystem(System):
    """`x` holds each stage's unknowns in turn."""

    def __init__(self, discrete: Discretisation, scheme: Collocation, kind: Jacobian) -> None:
        self._discrete, self._scheme, self._own = discrete, scheme, discrete.space.own
        self._mixed = mixed = MixedSystem(discrete)
        self._unknowns, self._dofs, self._forms = mixed.unknowns, mixed.dofs, mixed.forms
        self._residual = self._dofs.compile(self._forms.residual)

        renewed, constant = self._jacobian_parts(kind)
        self._renewed = self._dofs.compile(renewed)
        self._constant = None if constant is None else self._dofs.compile(constant)
        self._constant_blocks: list[PETSc.Mat] = []
        self._constants: Any = None

        stages = range(scheme.stages)
        self._jacobians = [self._own(self._dofs.assemble_matrix(self._renewed)) for _ in stages]
        self._blocks = [[self._stage_block(i, j) for j in stages] for i in stages]
        self.matrix = self._blocks[0][0] if scheme.stages == 1 else self._joined()
        self.x = self.matrix.createVecRight()
        self.ksp = direct_solver(self.matrix)

    def begin(self, problem: Problem, guess: list[State]) -> None:
        super().begin(problem, guess)
        self._start = self._unknowns.fit(problem.start.whole())
        self._forms.tau.value = problem.tau
        for name, value in problem.coefficients.items():
            self._forms.coefficients[name].value = value
        self.x.array[:] = np.concatenate([self._unknowns.fit(stage.whole()) for stage in guess])

    def residual(self, x: PETSc.Vec, into: PETSc.Vec) -> None:
        self._point, given = self._by_stage(x).copy(), self._unknowns.given
        for stage, load in enumerate(into.array.reshape(self._point.shape)):
            self._load(stage)
            load[:] = self._mixed.load(self._residual)
            load[given] = self._point[stage, given]
            self._unknowns.add_given(self.problem.inputs[stage].given, -1.0, load)

    def linearise(self) -> None:
        for stage, jacobian in enumerate(self._jacobians):
            self._load(stage)
            self._dofs.assemble_matrix(self._renewed, jacobian)
            if self._constant is not None:
                jacobian.axpy(1.0, self._constant_block(stage), structure=_SAME)
            self._mixed.reduced(jacobian, 1.0)
        self._constants = self.problem.tau, self.problem.coefficients
        if self._scheme.stages > 1:
            joined = self._joined()
            joined.copy(self.matrix, structure=_SAME)
            joined.destroy()
        factorize(self.ksp)

    def after_solve(self) -> None:
        self.linear_iterations += self.ksp.getIterationNumber()
        if (reason := self.ksp.getConvergedReason()) < 0:
            self.linear_failure = reason_name(PETSc.KSP.ConvergedReason, reason)

    def converging(self) -> list[list[np.ndarray]]:
        names, stages = self._discrete.equation.converging, self._by_stage(self.x)
        return [[self._unknowns.values(vector, name) for vector in stages] for name in names]

    def stages(self) -> list[State]:
        algebra, found = self._discrete.algebra, []
        for vector in self._by_stage(self.x):
            values = {name: self._unknowns.values(vector, name) for name in algebra.equation.names}
            found.append(State(algebra, algebra.vector(values), **values))
        return found

    def _jacobian_parts(self, kind: Jacobian) -> tuple[ufl.Form, ufl.Form | None]:
        """What is assembled in every iteration, and what is kept. Newton and Chord keep nothing."""
        forms, terms = self._forms, self._discrete.terms
        if kind is Jacobian.FULL:
            return forms.jacobian(forms.residual), None
        transport = forms.terms(t.term for t in terms if t.term.is_transport)
        varying = forms.terms(t.term for t in terms if t.varies and not t.term.is_transport)
        linear = forms.terms(t.term for t in terms if not (t.varies or t.term.is_transport))
        return (
            forms.jacobian(transport, holds_potential=True) + forms.jacobian(varying),
            forms.jacobian(forms.mass + forms.constraints)
            + forms.jacobian(linear, holds_potential=kind is Jacobian.WITHOUT_B_AND_R),
        )

    def _by_stage(self, x: PETSc.Vec) -> np.ndarray:
        return x.array_r.reshape(self._scheme.stages, self._unknowns.size)

    def _load(self, stage: int) -> None:
        """Make the forms those of one stage."""
        forms, coupling = self._forms, self._scheme.coupling[stage]
        forms.rate.value = coupling[stage]
        rate = coupling @ (self._point - self._start)
        start = self._start if len(coupling) == 1 else self._point[stage] - rate / coupling[stage]
        self._mixed.assign(forms.x, self._point[stage])
        self._mixed.assign(forms.start, start)
        self._mixed.take(self.problem.inputs[stage])

    def _constant_block(self, stage: int) -> PETSc.Mat:
        """M, K and R. They are assembled again only when τ or a coefficient changes."""
        if stage == len(self._constant_blocks):
            self._constant_blocks.append(self._own(self._dofs.assemble_matrix(self._constant)))
        elif self._constants != (self.problem.tau, self.problem.coefficients):
            self._dofs.assemble_matrix(self._constant, self._constant_blocks[stage])
        return self._constant_blocks[stage]

    def _stage_block(self, i: int, j: int) -> PETSc.Mat:
        """Stages feel each other only through `start`, so those blocks never change."""
        forms, dofs = self._forms, self._dofs
        if i == j:
            return self._mixed.reduced(self._jacobians[i], 1.0)
        forms.rate.value = -self._scheme.coupling[i, j]
        form = dofs.compile(derivative(forms.mass, forms.start, forms.trial))
        return self._mixed.reduced(self._own(dofs.assemble_matrix(form)), 0.0)

    def _joined(self) -> PETSc.Mat:
        nest = PETSc.Mat().createNest(self._blocks, comm=self._discrete.space.comm)
        joined = nest.convert("aij", PETSc.Mat())
        nest.destroy()
        return joined
