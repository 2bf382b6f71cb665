"""A case's own equations, linearised about its start.

The residual of an implicit step has the Jacobian  rate · mass − τ terms + constraints.  With the
constraints eliminated, a small disturbance obeys  dz/dt = L z.  Here z is its mass form in the rows
that evolve, over their diagonal. So L has none of the infinite eigenvalues that constraints and
walls give the whole pencil.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import product

import numpy as np
from petsc4py import PETSc

from ..errors import InputError, RunError
from ..linear.algebra import State
from ..linear.factorization import lasting_solver
from ..linear.mixed import MixedSystem
from ..linear.nodal import StageInput
from ..physics.equation import DISSIPATED, POTENTIAL, Equation
from ..simulation.setup import Setup

LinearMap = Callable[[np.ndarray], np.ndarray]  # On this rank's part of a vector.

_POWER_ITERATIONS = 20


class Linearisation:
    """`slow` is the rate at which a smooth disturbance changes, and `fast` about the highest rate
    of any. Both leave out the damping, which may be stiff. The space frees what it holds."""

    slow: float
    fast: float

    def __init__(self, setup: Setup, start: State, coefficients: Mapping[str, float]) -> None:
        self._setup, self._start = setup, start
        self.space, self.equation = space, equation = setup.space, setup.discrete.equation
        self._mixed = mixed = MixedSystem(setup.discrete)
        self._unknowns, self._forms = unknowns, forms = mixed.unknowns, mixed.forms
        self._jacobian = mixed.dofs.compile(forms.jacobian(forms.residual))
        self._on_dofs = space.own(mixed.dofs.assemble_matrix(self._jacobian))
        for name, value in coefficients.items():
            forms.coefficients[name].value = value
        mixed.assign(forms.x, unknowns.fit(start.whole()))

        self._is_free = np.zeros(unknowns.size, dtype=bool)
        for part in (part for f in equation.fields if f.evolves for part in unknowns.test[f.name]):
            self._is_free[unknowns.slices[part.family]] = True
        self.size = int(self._is_free.sum())

        self._steady, self._mass = self._matrix(0.0, 1.0), self._matrix(1.0, 0.0)
        if not np.isfinite(self._steady.norm()):
            raise InputError("A term has no finite derivative at the start, so it has no modes.")
        self._solve_constrained = space.own(_Solver(self._mass.copy(), equation))
        self._mass.axpy(-1.0, self._matrix(0.0, 0.0))
        self._right, self._product = map(space.own, self._mass.createVecs())
        self._mass.getDiagonal(self._product)
        diagonal = np.abs(self._product.array_r[self._is_free])
        self._scale = np.where(diagonal, diagonal, space.spacing**2)
        self.slow, self.fast = self._rates(self._undamped()) or self._rates(self._steady) or (1, 1)

    def apply(self, z: np.ndarray, steady: PETSc.Mat | None = None) -> np.ndarray:
        """L z"""
        return -self._rows(self._steady if steady is None else steady, self._completed(z))

    @contextmanager
    def resolvent(self, shift: complex) -> Iterator[LinearMap]:
        """(shift − L)⁻¹. PETSc's numbers are real, so a shift that is not acts on vectors of twice
        the length: the real part, then the imaginary part."""
        parts = 2 if shift.imag else 1
        with ExitStack() as owned:
            matrix = self._steady.copy()
            matrix.axpy(shift.real, self._mass)
            if parts == 2:
                blocks = [matrix, self._mass * -shift.imag, self._mass * shift.imag]
                nest = PETSc.Mat().createNest([blocks[:2], [blocks[2], matrix]], comm=matrix.comm)
                matrix = nest.convert("aij", PETSc.Mat())
                for spent in (nest, *blocks):
                    spent.destroy()
            solve = _Solver(matrix, self.equation)
            owned.callback(solve.destroy)

            def resolve(z: np.ndarray) -> np.ndarray:
                found = solve(np.concatenate([*map(self._load, np.split(z, parts))]))
                return np.concatenate([self._rows(self._mass, x) for x in np.split(found, parts)])

            yield resolve

    def fields(self, z: np.ndarray) -> dict[str, np.ndarray]:
        """The nodal values of a real disturbance, u among them."""
        vector = self._completed(z)
        return {name: self._unknowns.values(vector, name) for name in self.equation.saved}

    def noise(self, seed: int) -> np.ndarray:
        """A disturbance that is the same on any number of ranks."""
        space, draw = self.space, np.random.default_rng(seed).standard_normal
        values = {name: space.scatter(draw(space.shape)) for name in self.equation.carried}
        return self._disturbance(values)

    def rate_of_start(self, times: Iterable[float]) -> float:
        """How fast the start itself changes, at most, under the forcing and terms of those times.

        It is measured over a short implicit step, which stiff damping of noise cannot dominate.
        """
        shift, rates = 10 * self.slow, [0.0]
        with self.resolvent(shift) as resolvent:
            changes = [self.fields(shift * resolvent(self._tendency(time))) for time in times]
        sizes = {name: self._norm(self._start[name]) for name in self.equation.converging}
        for change, name in product(changes, sizes):
            # Beside a steady n, u may be nothing but round-off.
            size = max(sizes[name], sizes[POTENTIAL], 1e-6 * max(sizes.values()))
            if speed := self._norm(change[name]):
                rates.append(speed / size if size else np.inf)
        return max(rates)

    def _tendency(self, time: float) -> np.ndarray:
        mixed, forcing = self._mixed, self._setup.forcing
        self._forms.rate.value, self._forms.tau.value = 0.0, 1.0
        mixed.take(StageInput(time, forcing.in_step(1, 0, 0, [time])[0] if forcing else None))
        return -mixed.load(mixed.dofs.compile(self._forms.residual))[self._is_free] / self._scale

    def _matrix(self, rate: float, tau: float) -> PETSc.Mat:
        self._forms.rate.value, self._forms.tau.value = rate, tau
        self._mixed.dofs.assemble_matrix(self._jacobian, self._on_dofs)
        return self.space.own(self._mixed.reduced(self._on_dofs, 1.0).copy())

    def _undamped(self) -> PETSc.Mat:
        names = [
            term.name for term in self.equation.terms if term.budget == DISSIPATED or term.sets_mean
        ]
        constants = [self._forms.coefficients[name] for name in names]
        values = [float(constant.value) for constant in constants]
        for constant in constants:
            constant.value = 0.0
        matrix = self._matrix(0.0, 1.0) if constants else self._steady
        for constant, value in zip(constants, values, strict=True):
            constant.value = value
        return matrix

    def _rates(self, steady: PETSc.Mat) -> tuple[float, float] | None:
        """By the power method, from the longest waves. None if those stand still."""
        space, (_, size) = self.space, self.space.domain.bounds()
        x, y = (
            2 * np.pi * space.from_image(at) / side
            for at, side in zip(space.points(), size, strict=True)
        )
        waves = {
            name: np.cos(x + i) + np.cos(y + 2 * i) + np.cos(x + y + 3 * i)
            for i, name in enumerate(self.equation.carried, 1)
        }
        z = self._disturbance(waves) + 1e-4 * self.noise(0)
        rates: list[float] = []
        while len(rates) < _POWER_ITERATIONS and (length := self._norm(z)):
            z = self.apply(z / length, steady)
            rates.append(self._norm(z))
        return (rates[0], max(rates)) if rates and rates[0] else None

    def _completed(self, z: np.ndarray) -> np.ndarray:
        return self._solve_constrained(self._load(z))

    def _disturbance(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
        return self._rows(self._mass, self._unknowns.with_given(self._unknowns.fit(values), None))

    def _load(self, z: np.ndarray) -> np.ndarray:
        load = np.zeros(self._unknowns.size)
        load[self._is_free] = self._scale * z
        return load

    def _rows(self, matrix: PETSc.Mat, vector: np.ndarray) -> np.ndarray:
        self._right.array[:] = vector
        matrix.mult(self._right, self._product)
        return self._product.array_r[self._is_free] / self._scale

    def _norm(self, part: np.ndarray) -> float:
        return float(np.sqrt(self.space.total(part @ part)[0]))


class _Solver:
    """The factors of a matrix, which it takes over."""

    def __init__(self, matrix: PETSc.Mat, equation: Equation) -> None:
        self._matrix, (self._found, self._load) = matrix, matrix.createVecs()
        has_means = any(field.is_mean for field in equation.fields)
        self._ksp = lasting_solver(matrix, has_long_rows=has_means, may_need_pivots=True)

    def __call__(self, load: np.ndarray) -> np.ndarray:
        self._load.array[:] = load
        self._ksp.solve(self._load, self._found)
        if self._ksp.getConvergedReason() < 0:
            raise RunError("The linearised equations could not be factorized. Try fewer cells.")
        return self._found.array_r.copy()

    def destroy(self) -> None:
        for petsc_object in (self._ksp, self._matrix, self._found, self._load):
            petsc_object.destroy()
