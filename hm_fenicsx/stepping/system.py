"""What a step is given and gives back, and what a nonlinear method needs from its equations."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from petsc4py import PETSc

from ..linear.algebra import State
from ..linear.discretisation import Coefficients
from ..linear.nodal import StageInput


class StepFailed(Exception):
    """The message completes 'Step n failed: ...'."""


class LinearSolveFailed(StepFailed):
    pass


class NotFinite(StepFailed):
    def __init__(self, cause: str = "the solution became NaN or infinite") -> None:
        super().__init__(cause)


@dataclass(frozen=True)
class Problem:
    """One step of size `tau`. There is an input for each of the scheme's stages."""

    start: State
    tau: float
    inputs: list[StageInput]
    coefficients: Coefficients


@dataclass(frozen=True)
class Solution:
    problem: Problem
    stages: list[State]
    end: State
    iterations: int = 0
    change: float = 0.0
    linear_iterations: int = 0


class Stepper(Protocol):
    def solve(self, problem: Problem, last: Solution | None) -> Solution:
        """`last` is the step before, if it is known. Raises StepFailed."""

    def judge(self, solution: Solution, energy: float, supplied: float) -> None:
        """Raise StepFailed if the step has blown up. `supplied` is the most that it was given."""

    def advice(self, failure: StepFailed) -> list[str]:
        """What may help, besides a shorter step."""

    def destroy(self) -> None: ...


class System(ABC):
    """The equations of an implicit step. `ksp` solves with `matrix`. `x` holds all the stages."""

    x: PETSc.Vec
    matrix: PETSc.Mat
    ksp: PETSc.KSP
    linear_iterations = 0
    linear_failure: str | None = None

    def begin(self, problem: Problem, guess: list[State]) -> None:
        """Take on a new step, and put the guess for its stages into `x`."""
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
    def converging(self) -> list[list[np.ndarray]]:
        """[field, stage]: this rank's unknowns of the fields that must converge, from `x`."""

    @abstractmethod
    def stages(self) -> list[State]:
        """As `x` has them."""

    def destroy(self) -> None:
        for petsc_object in (self.ksp, self.matrix, self.x):
            petsc_object.destroy()


def reason_name(reasons: type, code: int) -> str:
    """PETSc's name for a converged reason."""
    names = [name for name, value in vars(reasons).items() if name.isupper() and value == code]
    return names[0] if names else str(code)
