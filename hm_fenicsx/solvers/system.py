"""What a nonlinear method needs from the equations of one step."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Enum

import numpy as np
from petsc4py import PETSc


class Jacobian(Enum):
    """The blocks kept in the equation for w, of  J = [[τB − τR,  M + τS], [K,  −M]]."""

    FULL = "all"
    WITHOUT_B = "the velocity is held at the current iterate"
    WITHOUT_B_AND_R = "u is held at the current iterate in every term"


@dataclass(frozen=True)
class Problem:
    """One step of size `tau` from `start`, [field, node].

    `guess` and `sources` are [stage, field, node]. The forcing is the field w of `sources`.
    """

    start: np.ndarray
    tau: float
    guess: np.ndarray
    sources: np.ndarray | None


class System(ABC):
    """`ksp` solves with `matrix`. `x` holds all the stages."""

    x: PETSc.Vec
    matrix: PETSc.Mat
    ksp: PETSc.KSP
    linear_iterations = 0
    linear_failure: str | None = None

    def begin(self, problem: Problem) -> None:
        """Take on a new step, and put its guess into `x`."""
        self.problem, self.linear_iterations, self.linear_failure = problem, 0, None

    @abstractmethod
    def residual(self, x: PETSc.Vec, into: PETSc.Vec) -> None: ...

    @abstractmethod
    def linearise(self) -> None:
        """Make `matrix` the Jacobian at the point of the last residual."""

    @abstractmethod
    def after_solve(self) -> None:
        """Bring `linear_iterations` and `linear_failure` up to date."""

    @abstractmethod
    def potential(self, x: PETSc.Vec) -> np.ndarray:
        """A copy of this rank's values of u in every stage, each periodic unknown once."""

    @abstractmethod
    def stages(self) -> np.ndarray:
        """A copy of `x`, as [stage, field, node]."""

    def destroy(self) -> None:
        for petsc_object in (self.ksp, self.matrix, self.x):
            petsc_object.destroy()


def reason_name(reasons: type, code: int) -> str:
    """PETSc's name for a converged reason."""
    names = [name for name, value in vars(reasons).items() if name.isupper() and value == code]
    return names[0] if names else str(code)
