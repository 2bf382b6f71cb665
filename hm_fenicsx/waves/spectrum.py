"""The search for the eigenvalues λ = −iω of L that a user wants.

They lie among thousands of others, so each search runs on a function of L that brings them to the
edge of its spectrum. All such functions share their invariant subspaces. What one search finds is
deflated from the next, so that a mode is found once, and a double one twice.

    nearest to σ           (σ − L)⁻¹, by modulus
    fastest growing        (σ + L)(σ − L)⁻¹ for σ > 0, by modulus: only growth takes it above 1
    highest frequency      (σ − L)⁻¹ for a large σ > 0, by imaginary part: stiff damping goes to 0

The second sees growth best where |λ| is near σ, so σ climbs from the slow rate to the fast one.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..physics.equation import POTENTIAL
from ..stack.parallel import on_root
from .krylov_schur import schur_vectors
from .linearisation import Linearisation, LinearMap

_RUNG = 6.0
_LEAST_WIDTH = 60  # Of the Krylov basis.
_MOST_ROUNDS = 20
_NEGLIGIBLE = 1e-6  # Of the slow rate: a growth rate or a frequency that counts as none.
_WEAK = 0.02  # Of the fastest growth. Slower growth takes thousands of iterations to resolve.

# Higher is better, and −∞ is not wanted. It is given eigenvalues with Im λ ≤ 0.
Merit = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Mode:
    """`fields` has this rank's complex nodal values."""

    omega: complex
    fields: dict[str, np.ndarray]


class Spectrum:
    """`is_settled` turns False if a search gives up on an eigenvalue that it wanted."""

    def __init__(self, linear: Linearisation, count: int) -> None:
        self._linear, self._count, self._comm = linear, count, linear.space.comm
        self._width, self._rounds, self.is_settled = max(_LEAST_WIDTH, 6 * count), 0, True
        self._sizes = self._comm.allgather(linear.size)
        # Orthonormal rows that span an invariant subspace, L times each, and the u of each.
        self._basis, self._images = np.zeros((2, 0, linear.size))
        self._potentials: np.ndarray = np.zeros((0, linear.space.size))
        self._values, self._weights = np.zeros(0, complex), np.zeros((0, 0), complex)

    def nearest(self, omega: complex) -> list[Mode]:
        target = -1j * complex(abs(omega.real), omega.imag)
        merit = lambda values: -np.abs(values - target)
        self._search_near(target, merit, self._count)
        return self._modes(self._best(merit, self._count))

    def leading(self) -> list[Mode]:
        """Those that grow, fastest first; then those that oscillate; then the least damped."""
        linear, least = self._linear, _NEGLIGIBLE * self._linear.slow
        grows = lambda values: values.real > least
        oscillates = lambda values: ~grows(values) & (-values.imag > least)
        growth = lambda values: np.where(grows(values), values.real, -np.inf)
        frequency = lambda values: np.where(oscillates(values), -values.imag, -np.inf)
        rest = lambda values: np.where(grows(values) | oscillates(values), -np.inf, values.real)

        shifts = [linear.slow / 3]
        while shifts[-1] < linear.fast:
            shifts.append(_RUNG * shifts[-1])
        for shift in shifts:
            self._search(shift, growth, self._count, floor=least, is_cayley=True)
        chosen = self._best(growth, self._count)
        for shift in [8 * linear.fast, *reversed(shifts)]:
            missing = self._count - len(chosen)
            self._search(shift, frequency, missing, floor=least)
            if len(self._best(frequency, missing)) == missing:
                break
        missing -= len(self._best(frequency, missing))
        self._search_near(0j, rest, missing)
        chosen = [i for merit in (growth, frequency, rest) for i in self._best(merit, self._count)]
        return self._modes(chosen[: self._count])

    def _search_near(self, target: complex, merit: Merit, count: int) -> None:
        # The target may be an eigenvalue itself.
        nudge = 1e-4 * (abs(target) or self._linear.slow) * (1 - 0.7j)
        self._search(target + nudge, merit, count, floor=-np.inf)

    def _search(
        self, shift: complex, merit: Merit, count: int, floor: float, is_cayley: bool = False
    ) -> None:
        """Go on until a round from a fresh start leaves the best `count` as they were."""
        if not count or self._is_whole():
            return
        with self._linear.resolvent(shift) as resolvent:
            transform = _Transform(resolvent, shift, is_cayley)
            for _ in range(_MOST_ROUNDS):
                before, rank = merit(self._values[self._best(merit, count)]), len(self._basis)
                self._round(transform, merit, count, floor)
                after = merit(self._values[self._best(merit, count)])
                is_same = len(after) == len(before) and np.allclose(
                    after, before, rtol=0, atol=_NEGLIGIBLE * self._linear.slow
                )
                is_enough = len(after) == count or floor > -np.inf
                if (is_same and is_enough) or len(self._basis) == rank or self._is_whole():
                    return

    def _round(self, transform: "_Transform", merit: Merit, count: int, floor: float) -> None:
        def is_promising(ritz: np.ndarray, errors: np.ndarray, converged: int) -> bool:
            """Whether a value on its way seems, even with its error, to be among the best."""
            values, errors = transform.eigenvalues(ritz, errors)
            merits = np.where(values.imag <= 0, merit(values), -np.inf)
            held = np.sort([*merit(self._values), *merits[:converged]])[::-1]
            bar = max(floor, held[count - 1]) if len(held) >= count else floor
            if transform.is_cayley and len(held):
                bar = max(bar, _WEAK * held[0])
            margin = _NEGLIGIBLE * self._linear.slow
            return bool((merits - errors > bar + margin)[converged:].any())

        self._rounds += 1
        parts, size = transform.parts, self._linear.size
        found, is_settled = schur_vectors(
            transform,
            by_imaginary_part=parts == 1 and not transform.is_cayley,
            start=np.concatenate([self._linear.noise(2 * self._rounds + i) for i in range(parts)]),
            known=np.kron(np.eye(parts), self._basis),
            width=self._width,
            is_promising=is_promising,
            comm=self._comm,
        )
        self.is_settled &= is_settled
        self._extend(found[:, :size])

    def _is_whole(self) -> bool:
        """Where too little is left for a Krylov basis, take all of it."""
        total, first = sum(self._sizes), sum(self._sizes[: self._comm.rank])
        if 0 < total - len(self._basis) <= 3 * self._width:
            self._extend(np.eye(total, self._linear.size, -first))
        return len(self._basis) == total

    def _extend(self, rows: np.ndarray) -> None:
        """Add their span to the subspace, and solve the eigenproblem in it."""
        for _ in range(2):  # The second pass removes the round-off of the first.
            rows = rows - self._products(rows, self._basis) @ self._basis
            squares, axes = self._on_root(np.linalg.eigh, self._products(rows, rows))
            is_new = squares > 1e-10
            rows = (axes[:, is_new] / np.sqrt(squares[is_new])).T @ rows
        if not len(rows):
            return
        linear = self._linear
        self._basis = np.vstack([self._basis, rows])
        self._images = np.vstack([self._images, *map(linear.apply, rows)])
        self._potentials = np.vstack(
            [self._potentials, *(linear.fields(z)[POTENTIAL] for z in rows)]
        )
        values, weights = self._on_root(_eigenpairs, self._products(self._basis, self._images))
        values, weights = values.astype(complex), weights.T.astype(complex)
        # Round-off can split a double real eigenvalue into a pair.
        is_split = (values.imag != 0) & (np.abs(values.imag) < 1e-9 * linear.slow)
        weights[is_split] = np.where(values.imag[:, None] < 0, weights.real, weights.imag)[is_split]
        values[is_split] = values[is_split].real

        misfit = self._norms(weights @ self._images - values[:, None] * (weights @ self._basis))
        # Even the shortest wave has this much u. A passive tracer's modes have none, and nor has
        # the w that is left over along a wall, where the constraint has no rows.
        least_u = 1e-5 / (1 + (np.pi / linear.space.spacing) ** 2)
        is_mode = (misfit < 1e-3 * (linear.slow + np.abs(values))) & (values.imag <= 0)
        is_mode &= self._norms(weights @ self._potentials) > least_u
        self._values, self._weights = values[is_mode], weights[is_mode]

    def _best(self, merit: Merit, count: int) -> list[int]:
        merits = merit(self._values)
        return [i for i in np.argsort(-merits, kind="stable")[:count] if merits[i] > -np.inf]

    def _modes(self, chosen: list[int]) -> list[Mode]:
        found = []
        for index in chosen:
            z = self._weights[index] @ self._basis
            real, imaginary = self._linear.fields(z.real), self._linear.fields(z.imag)
            fields = {name: real[name] + 1j * imaginary[name] for name in real}
            found.append(Mode(1j * self._values[index], fields))
        return found

    def _products(self, rows: np.ndarray, others: np.ndarray) -> np.ndarray:
        return self._comm.allreduce(rows @ others.T)

    def _norms(self, rows: np.ndarray) -> np.ndarray:
        return np.sqrt(self._comm.allreduce((np.abs(rows) ** 2).sum(axis=1)))

    def _on_root(self, decompose: Callable, matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Ranks on unlike processors could choose unlike eigenvectors."""
        return on_root(self._comm, lambda: tuple(decompose(matrix)))


@dataclass(frozen=True)
class _Transform:
    """(σ − L)⁻¹, or the Cayley transform 2σ (σ − L)⁻¹ − 1."""

    resolvent: LinearMap
    shift: complex
    is_cayley: bool

    @property
    def parts(self) -> int:
        return 2 if self.shift.imag else 1

    def __call__(self, z: np.ndarray) -> np.ndarray:
        return 2 * self.shift * self.resolvent(z) - z if self.is_cayley else self.resolvent(z)

    def eigenvalues(self, own: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those of L and their errors, from its own."""
        if self.is_cayley:
            own, errors = (own + 1) / (2 * self.shift), errors / (2 * abs(self.shift))
        return self.shift - 1 / own, errors / np.abs(own) ** 2


def _eigenpairs(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In a random basis, or LAPACK's balancing magnifies rows that hold only round-off."""
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal(matrix.shape))[0]
    values, vectors = np.linalg.eig(turn.T @ matrix @ turn)
    return values, turn @ vectors
