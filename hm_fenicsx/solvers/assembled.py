"""The plain way: DOLFINx assembles the mixed system, and a sparse direct solver factorizes it."""

from typing import Any

import numpy as np
import ufl
from petsc4py import PETSc

from ..physics.equation import VORTICAL
from ..physics.mixed_forms import MixedForms
from ..physics.scalar_forms import derivative
from ..physics.schemes import Collocation
from ..space.unknowns import Unknowns
from .algebra import State
from .discretisation import Discretisation
from .factorization import direct_solver, factorize
from .parts import Jacobian
from .system import Problem, System, reason_name

_SAME = PETSc.Mat.Structure.SAME_NONZERO_PATTERN


class AssembledSystem(System):
    """`x` holds each stage's degrees of freedom in turn, with the slaves at zero."""

    def __init__(self, discrete: Discretisation, scheme: Collocation, kind: Jacobian) -> None:
        self._discrete, self._scheme, self._names = discrete, scheme, discrete.equation.names
        self._unknowns = unknowns = Unknowns(discrete.space, discrete.equation.fields)
        self._forms = forms = MixedForms(discrete.forms, unknowns.function_space)
        self._residual = unknowns.compile(forms.residual)
        converging = map(self._names.index, discrete.equation.converging)
        self._converging = [unknowns.field_of_dof == index for index in converging]

        renewed, constant = self._jacobian_parts(kind)
        self._renewed = unknowns.compile(renewed)
        self._constant = None if constant is None else unknowns.compile(constant)
        self._constant_blocks: list[PETSc.Mat] = []
        self._constants: Any = None

        stages = range(scheme.stages)
        self._blocks = [[self._stage_block(i, j) for j in stages] for i in stages]
        self.matrix = self._blocks[0][0] if scheme.stages == 1 else self._joined()
        self.x = self.matrix.createVecRight()
        self.ksp = direct_solver(self.matrix)

    def begin(self, problem: Problem, guess: list[State]) -> None:
        super().begin(problem, guess)
        self._start = self._dofs(problem.start)
        self._forms.tau.value = problem.tau
        for name, value in problem.coefficients.items():
            self._forms.coefficients[name].value = value
        self.x.array[:] = np.concatenate([self._dofs(stage) for stage in guess])

    def residual(self, x: PETSc.Vec, into: PETSc.Vec) -> None:
        self._point = self._by_stage(x).copy()
        for stage, load in enumerate(into.array.reshape(self._point.shape)):
            self._load(stage)
            load[:] = self._unknowns.assemble_vector(self._residual)
            load[self._unknowns.at_walls] = 0.0

    def linearise(self) -> None:
        for stage in range(self._scheme.stages):
            self._load(stage)
            block = self._blocks[stage][stage]
            self._unknowns.assemble_matrix(self._renewed, block, slave_diagonal=1.0)
            if self._constant is not None:
                block.axpy(1.0, self._constant_block(stage), structure=_SAME)
            self._unknowns.hold_walls(block, 1.0)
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
        return [list(self._by_stage(self.x)[:, mask]) for mask in self._converging]

    def stages(self) -> list[State]:
        algebra, found = self._discrete.algebra, []
        for dofs in self._by_stage(self.x):
            values = dict(zip(self._names, self._unknowns.to_values(dofs), strict=True))
            whole = {
                f.name: values[f.name] for f in algebra.fields.values() if f.varies_along == "xy"
            }
            found.append(State(algebra, algebra.vector(values), **whole))
        return found

    def destroy(self) -> None:
        super().destroy()
        for matrix in (*self._constant_blocks, *(block for row in self._blocks for block in row)):
            matrix.destroy()
        self._unknowns.destroy()

    def _jacobian_parts(self, kind: Jacobian) -> tuple[ufl.Form, ufl.Form | None]:
        """What is assembled in every iteration, and what is kept. Newton and Chord keep nothing."""
        forms, terms = self._forms, self._discrete.terms
        if kind is Jacobian.FULL:
            return forms.jacobian(forms.residual), None
        transport = forms.terms(t.term for t in terms if t.term.is_transport)
        varying = forms.terms(t.term for t in terms if t.why_assembled and not t.term.is_transport)
        linear = forms.terms(t.term for t in terms if not (t.why_assembled or t.term.is_transport))
        return (
            forms.jacobian(transport, holds_potential=True) + forms.jacobian(varying),
            forms.jacobian(forms.storage + forms.constraints)
            + forms.jacobian(linear, holds_potential=kind is Jacobian.WITHOUT_B_AND_R),
        )

    def _dofs(self, state: State) -> np.ndarray:
        return self._unknowns.to_dofs(np.array([state[name] for name in self._names]))

    def _by_stage(self, x: PETSc.Vec) -> np.ndarray:
        return x.array_r.reshape(self._scheme.stages, self._unknowns.owned)

    def _load(self, stage: int) -> None:
        """Make the forms those of one stage."""
        unknowns, forms, coupling = self._unknowns, self._forms, self._scheme.coupling[stage]
        moment = self.problem.moments[stage]
        forms.rate.value, self._discrete.forms.time.value = coupling[stage], moment.time
        rate = coupling @ (self._point - self._start)
        start = self._start if len(coupling) == 1 else self._point[stage] - rate / coupling[stage]
        unknowns.assign(forms.x, self._point[stage])
        unknowns.assign(forms.start, start)
        if moment.forcing is not None:
            source = np.zeros((len(self._names), len(moment.forcing)))
            source[self._names.index(VORTICAL)] = moment.forcing
            unknowns.assign(forms.source, unknowns.to_dofs(source))

    def _constant_block(self, stage: int) -> PETSc.Mat:
        """M, K and R. They are assembled again only when τ or a coefficient changes."""
        if stage == len(self._constant_blocks):
            self._constant_blocks.append(self._unknowns.assemble_matrix(self._constant))
        elif self._constants != (self.problem.tau, self.problem.coefficients):
            self._unknowns.assemble_matrix(self._constant, self._constant_blocks[stage])
        return self._constant_blocks[stage]

    def _stage_block(self, i: int, j: int) -> PETSc.Mat:
        """Stages feel each other only through `start`, so those blocks never change."""
        forms, unknowns = self._forms, self._unknowns
        if i == j:
            return unknowns.assemble_matrix(self._renewed, slave_diagonal=1.0)
        forms.rate.value = -self._scheme.coupling[i, j]
        form = unknowns.compile(derivative(forms.storage, forms.start, forms.trial))
        block = unknowns.assemble_matrix(form)
        unknowns.hold_walls(block, 0.0)
        return block

    def _joined(self) -> PETSc.Mat:
        nest = PETSc.Mat().createNest(self._blocks, comm=self._discrete.space.comm)
        joined = nest.convert("aij", PETSc.Mat())
        nest.destroy()
        return joined
