"""The plain way: DOLFINx assembles the mixed system, and a sparse direct solver factorizes it."""

import numpy as np
import ufl
from petsc4py import PETSc

from ..physics.model import Model, U
from ..physics.schemes import Scheme, StageForms
from ..space.grid import Grid
from ..space.periodic import PeriodicSpace
from .system import Jacobian, Problem, System, reason_name

_SAME = PETSc.Mat.Structure.SAME_NONZERO_PATTERN


class AssembledSystem(System):
    """`x` holds each stage's degrees of freedom in turn, with the slaves at zero."""

    def __init__(self, grid: Grid, model: Model, scheme: Scheme, kind: Jacobian) -> None:
        self._scheme, self._kind = scheme, kind
        self._space = space = PeriodicSpace(grid, model.mesh, model.fields)
        self._forms = forms = StageForms(model, space.function_space)
        self._residual = space.compile(forms.residual)
        self._is_potential = space.field_of_dof == U

        # Only Newton's and Chord's Jacobian is assembled whole. The others have a constant part.
        whole = kind is Jacobian.FULL
        renewed = forms.jacobian if whole else self._without_u(forms.derivative(forms.nonlinear))
        self._renewed = space.compile(renewed)
        self._constant = None if whole else space.compile(self._constant_form())
        self._constant_blocks: list[PETSc.Mat] = []
        self._constant_tau: float | None = None

        stages = range(scheme.stages)
        self._blocks = [[self._stage_block(i, j) for j in stages] for i in stages]
        self.matrix = self._blocks[0][0] if scheme.stages == 1 else self._joined()
        self.x = self.matrix.createVecRight()
        self.ksp = _direct_solver(self.matrix)

    def begin(self, problem: Problem) -> None:
        super().begin(problem)
        self._start = self._space.to_dofs(problem.start)
        self._forms.tau.value = problem.tau
        self.x.array[:] = np.concatenate([self._space.to_dofs(stage) for stage in problem.guess])

    def residual(self, x: PETSc.Vec, into: PETSc.Vec) -> None:
        self._point = self._by_stage(x).copy()
        parts = []
        for stage in range(self._scheme.stages):
            self._load(stage)
            parts.append(self._space.assemble_vector(self._residual))
        into.array[:] = np.concatenate(parts)

    def linearise(self) -> None:
        for stage in range(self._scheme.stages):
            self._load(stage)
            block = self._blocks[stage][stage]
            self._space.assemble_matrix(self._renewed, block, slave_diagonal=1.0)
            if self._constant is not None:
                block.axpy(1.0, self._constant_block(stage), structure=_SAME)
        self._constant_tau = self.problem.tau
        if self._scheme.stages > 1:
            joined = self._joined()
            joined.copy(self.matrix, structure=_SAME)
            joined.destroy()

    def after_solve(self) -> None:
        self.linear_iterations += self.ksp.getIterationNumber()
        if (reason := self.ksp.getConvergedReason()) < 0:
            self.linear_failure = reason_name(PETSc.KSP.ConvergedReason, reason)

    def potential(self, x: PETSc.Vec) -> np.ndarray:
        return self._by_stage(x)[:, self._is_potential].ravel()

    def stages(self) -> np.ndarray:
        return np.array([self._space.to_values(stage) for stage in self._by_stage(self.x)])

    def destroy(self) -> None:
        super().destroy()
        for matrix in (*self._constant_blocks, *(block for row in self._blocks for block in row)):
            matrix.destroy()
        self._space.destroy()

    def _by_stage(self, x: PETSc.Vec) -> np.ndarray:
        return x.array_r.reshape(self._scheme.stages, self._space.owned)

    def _load(self, stage: int) -> None:
        """Make the forms those of one stage."""
        space, forms, coupling = self._space, self._forms, self._scheme.coupling[stage]
        forms.inertia.value = coupling[stage]
        rate = coupling @ (self._point - self._start)
        start = self._start if len(coupling) == 1 else self._point[stage] - rate / coupling[stage]
        space.assign(forms.x, self._point[stage])
        space.assign(forms.start, start)
        if self.problem.sources is not None:
            space.assign(forms.source, space.to_dofs(self.problem.sources[stage]))

    def _without_u(self, jacobian: ufl.Form) -> ufl.Form:
        trial = self._forms.trial
        others = [0 if field == U else trial[field] for field in range(self._space.fields)]
        return ufl.replace(jacobian, {trial: ufl.as_vector(others)})

    def _constant_form(self) -> ufl.Form:
        forms = self._forms
        jacobian = forms.derivative(forms.linear)
        if self._kind is Jacobian.WITHOUT_B:
            return jacobian
        constraints = forms.derivative(forms.model.constraints(forms.x, forms.test))
        return self._without_u(jacobian - constraints) + constraints

    def _constant_block(self, stage: int) -> PETSc.Mat:
        """M, K and R. They are assembled again only when τ changes."""
        if stage == len(self._constant_blocks):
            self._constant_blocks.append(self._space.assemble_matrix(self._constant))
        elif self._constant_tau != self.problem.tau:
            self._space.assemble_matrix(self._constant, self._constant_blocks[stage])
        return self._constant_blocks[stage]

    def _stage_block(self, i: int, j: int) -> PETSc.Mat:
        """Stages feel each other only through `start`, so those blocks never change."""
        forms = self._forms
        if i == j:
            return self._space.assemble_matrix(self._renewed, slave_diagonal=1.0)
        forms.inertia.value = -self._scheme.coupling[i, j]
        form = self._space.compile(forms.derivative(forms.residual, forms.start))
        return self._space.assemble_matrix(form)

    def _joined(self) -> PETSc.Mat:
        nest = PETSc.Mat().createNest(self._blocks, comm=self._space.grid.comm)
        joined = nest.convert("aij", PETSc.Mat())
        nest.destroy()
        return joined


def _direct_solver(matrix: PETSc.Mat) -> PETSc.KSP:
    """MUMPS, or SuperLU_DIST, or PETSc's own LU, which is serial and so runs on every rank."""
    ksp = PETSc.KSP().create(matrix.comm)
    ksp.setOperators(matrix)
    options, pc = PETSc.Options(), ksp.getPC()
    if options.getString("pc_type", "lu") in ("lu", "redundant"):
        ksp.setType("preonly")
    else:  # PETSc's default would pass a correction with five right digits.
        ksp.setTolerances(rtol=1e-10)
    package = next(filter(PETSc.Sys.hasExternalPackage, ("mumps", "superlu_dist")), "petsc")
    package = options.getString("pc_factor_mat_solver_type", package)
    if package == "petsc" and matrix.comm.size > 1:
        pc.setType("redundant")
    elif options.getString("pc_type", "lu") == "lu":
        pc.setType("lu")
        pc.setFactorSolverType(package)
        if package == "mumps":
            pc.setFactorSetUpSolverType()
            # Pivoting at large steps overruns the default 20% of spare workspace (error −9).
            pc.getFactorMatrix().setMumpsIcntl(14, 200)
    ksp.setFromOptions()
    return ksp
