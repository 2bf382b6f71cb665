"""A case's own equations, linearised about its start.

The residual of an implicit step has the Jacobian  rate · storage − τ terms + constraints.  With the
constraints eliminated, a small disturbance z of the evolving fields obeys  dz/dt = L z.  Here z
holds only what is free: no slave, no value that a wall fixes, and no field that a constraint
defines. So L has none of the infinite eigenvalues that those give the whole pencil.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import product

import numpy as np
from petsc4py import PETSc

from ..errors import InputError, RunError
from ..physics.equation import DISSIPATED, POTENTIAL, VORTICAL, Equation
from ..physics.mixed_forms import MixedForms
from ..simulation.setup import Setup
from ..solvers.algebra import State
from ..solvers.factorization import direct_solver, factorize, lasting_solver
from ..space.unknowns import Unknowns

Operator = Callable[[np.ndarray], np.ndarray]  # On this rank's part of a vector.

_POWER_ITERATIONS = 20


class Linearisation:
    """`slow` is the rate at which a smooth disturbance changes, and `fast` about the highest rate
    of any. Both leave out the damping, which may be stiff. The space frees what it holds."""

    slow: float
    fast: float

    def __init__(self, setup: Setup, start: State, coefficients: Mapping[str, float]) -> None:
        self._setup, self._start = setup, start
        self.space, self.equation = space, equation = setup.space, setup.discrete.equation
        self._unknowns = unknowns = space.own(Unknowns(space, equation.fields))
        self._forms = forms = MixedForms(setup.discrete.forms, unknowns.function_space)
        self._jacobian = unknowns.compile(forms.jacobian(forms.residual))
        for name, value in coefficients.items():
            forms.coefficients[name].value = value
        unknowns.assign(forms.x, self._dofs({name: start[name] for name in equation.names}))

        self._is_free = self._dofs(dict.fromkeys(equation.evolving, np.ones(space.size))) != 0
        self._is_free[unknowns.at_walls] = False
        self.size = int(self._is_free.sum())

        self._steady, self._storage = self._matrix(0.0, 1.0), self._matrix(1.0, 0.0)
        if not np.isfinite(self._steady.norm()):
            raise InputError("A term has no finite derivative at the start, so it has no modes.")
        self._solve_constrained = space.own(_Solver(self._storage.copy(), equation))
        self._storage.axpy(-1.0, self._matrix(0.0, 0.0))
        self._right, self._product = map(space.own, self._storage.createVecs())
        self.slow, self.fast = self._rates(self._undamped()) or self._rates(self._steady) or (1, 1)

    def apply(self, z: np.ndarray, steady: PETSc.Mat | None = None) -> np.ndarray:
        """L z"""
        load = self._times(self._steady if steady is None else steady, self._completed(z))
        return -self._solve_constrained(load * self._is_free)[self._is_free]

    @contextmanager
    def resolvent(self, shift: complex) -> Iterator[Operator]:
        """(shift − L)⁻¹. PETSc's numbers are real, so a shift that is not acts on vectors of twice
        the length: the real part, then the imaginary part."""
        parts = 2 if shift.imag else 1
        with ExitStack() as owned:
            matrix = self._steady.copy()
            matrix.axpy(shift.real, self._storage)
            if parts == 2:
                blocks = [matrix, self._storage * -shift.imag, self._storage * shift.imag]
                nest = PETSc.Mat().createNest([blocks[:2], [blocks[2], matrix]], comm=matrix.comm)
                matrix = nest.convert("aij", PETSc.Mat())
                for spent in (nest, *blocks):
                    spent.destroy()
            solve = _Solver(matrix, self.equation)
            owned.callback(solve.destroy)
            is_free = np.tile(self._is_free, parts)
            yield lambda z: solve(np.concatenate([*map(self._stored, np.split(z, parts))]))[is_free]

    def fields(self, z: np.ndarray) -> dict[str, np.ndarray]:
        """The nodal values of a real disturbance, u among them."""
        return self._values(self._completed(z))

    def noise(self, seed: int) -> np.ndarray:
        """A disturbance that is the same on any number of ranks."""
        space, draw = self.space, np.random.default_rng(seed).standard_normal
        values = {name: space.scatter(draw(space.shape)) for name in self.equation.evolving}
        return self._dofs(values)[self._is_free]

    def rate_of_start(self, times: Iterable[float]) -> float:
        """How fast the start itself changes, at most, under the forcing and terms of those times.

        It is measured over a short implicit step, which stiff damping of noise cannot dominate.
        """
        shift, rates = 10 * self.slow, [0.0]
        with self.resolvent(shift) as resolvent:
            changes = [self.fields(shift * resolvent(self._tendency(time))) for time in times]
        for change, name in product(changes, self.equation.converging):
            size = max(self._norm(self._start[name]), self._norm(self._start[POTENTIAL]))
            if speed := self._norm(change[name]):
                rates.append(speed / size if size else np.inf)
        return max(rates)

    def _tendency(self, time: float) -> np.ndarray:
        forms, unknowns, forcing = self._forms, self._unknowns, self._setup.forcing
        forms.rate.value, forms.tau.value, self._setup.discrete.forms.time.value = 0.0, 1.0, time
        if forcing:
            source = {VORTICAL: forcing.in_step(1, 0, 0, [time])[0]}
            unknowns.assign(forms.source, self._dofs(source))
        load = unknowns.assemble_vector(unknowns.compile(forms.residual)) * self._is_free
        return -self._solve_constrained(load)[self._is_free]

    def _matrix(self, rate: float, tau: float) -> PETSc.Mat:
        self._forms.rate.value, self._forms.tau.value = rate, tau
        matrix = self._unknowns.assemble_matrix(self._jacobian, slave_diagonal=1.0)
        self._unknowns.hold_walls(matrix, 1.0)
        return self.space.own(matrix)

    def _undamped(self) -> PETSc.Mat:
        names = [term.name for term in self.equation.terms if term.budget == DISSIPATED]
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
            for i, name in enumerate(self.equation.evolving, 1)
        }
        z = self._dofs(waves)[self._is_free] + 1e-4 * self.noise(0)
        rates: list[float] = []
        while len(rates) < _POWER_ITERATIONS and (length := self._norm(z)):
            z = self.apply(z / length, steady)
            rates.append(self._norm(z))
        return (rates[0], max(rates)) if rates and rates[0] else None

    def _completed(self, z: np.ndarray) -> np.ndarray:
        return self._solve_constrained(self._stored(z))

    def _stored(self, z: np.ndarray) -> np.ndarray:
        dofs = np.zeros(self._unknowns.owned)
        dofs[self._is_free] = z
        return self._times(self._storage, dofs)

    def _times(self, matrix: PETSc.Mat, dofs: np.ndarray) -> np.ndarray:
        self._right.array[:] = dofs
        matrix.mult(self._right, self._product)
        return self._product.array_r.copy()

    def _dofs(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
        zero = np.zeros(self.space.size)
        return self._unknowns.to_dofs(np.array([values.get(n, zero) for n in self.equation.names]))

    def _values(self, dofs: np.ndarray) -> dict[str, np.ndarray]:
        values = dict(zip(self.equation.names, self._unknowns.to_values(dofs), strict=True))
        return {name: values[name] for name in self.equation.saved}

    def _norm(self, part: np.ndarray) -> float:
        return float(np.sqrt(self.space.total(part @ part)[0]))


class _Solver:
    """The factors of a matrix, which it takes over."""

    def __init__(self, matrix: PETSc.Mat, equation: Equation) -> None:
        self._matrix, (self._found, self._load) = matrix, matrix.createVecs()
        # Factors with no pivoting solve several times as fast, where they are good enough.
        has_means = any(field.varies_along != "xy" for field in equation.fields)
        self._ksp = lasting_solver(matrix, has_long_rows=has_means)
        if not self._is_accurate():
            self._ksp.destroy()
            self._ksp = direct_solver(matrix)
            factorize(self._ksp)

    def _is_accurate(self) -> bool:
        known = np.cos(np.arange(*self._found.getOwnershipRange()))
        self._found.array[:] = known
        size = self._found.norm()
        self._matrix.mult(self._found, self._load)
        self._ksp.solve(self._load, self._found)
        self._found.array[:] -= known
        return bool(self._found.norm() < 1e-9 * size)

    def __call__(self, load: np.ndarray) -> np.ndarray:
        self._load.array[:] = load
        self._ksp.solve(self._load, self._found)
        if self._ksp.getConvergedReason() < 0:
            raise RunError("The linearised equations could not be factorized. Try fewer cells.")
        return self._found.array_r.copy()

    def destroy(self) -> None:
        for petsc_object in (self._ksp, self._matrix, self._found, self._load):
            petsc_object.destroy()
