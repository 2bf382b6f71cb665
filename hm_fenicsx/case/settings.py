"""What the user asks for, frozen and validated. Nothing here needs FEniCSx."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..errors import InputError
from . import validation as check
from .domains import Domain, Shape

METHODS = ("newton", "chord", "modified", "semilinear")
SCHEMES = ("euler", "midpoint", "gauss4")
LINEAR_SOLVERS = ("auto", "direct", "iterative")
DEGREES = (1, 2, 3)
MOST_STEPS = 1e9
_ALIASES = {
    "modifiednewton": "modified",
    "impliciteuler": "euler",
    "backwardeuler": "euler",
    "implicitmidpoint": "midpoint",
}

Field = Callable[..., Any] | float | np.ndarray


@dataclass(frozen=True, kw_only=True, eq=False)
class Case(check.Settings):
    """One problem and how to solve it. docs/cases.md describes each argument."""

    domain: Domain
    dt: float
    t_end: float
    u0: Field | None = None
    w0: Field | None = None
    p: Field = 0.0
    method: str = "newton"
    scheme: str = "euler"
    degree: int = 1
    tol: float = 1e-6
    max_iterations: int = 20
    cap: float | None = None
    linear_solver: str = "auto"
    cfl: float | None = None
    viscosity: float = 0.0
    hyperviscosity: float = 0.0
    drag: float = 0.0
    forcing: Field | None = None
    save_every: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.domain, Domain | Shape):
            raise InputError(
                "domain must be a Domain(size=..., cells=...), a Disc, an Annulus, a Polygon or a "
                f"MeshFile, not {self.domain!r}."
            )
        self._clean_numerics()
        self._clean_physics()

    def _clean_numerics(self) -> None:
        self._clean("dt", check.positive)
        self._clean("t_end", check.non_negative)
        self._clean("tol", check.positive)
        self._clean("max_iterations", check.count)
        self._clean("degree", check.count)
        self._clean("method", check.choice, METHODS, _ALIASES)
        self._clean("scheme", check.choice, SCHEMES, _ALIASES)
        self._clean("linear_solver", check.choice, LINEAR_SOLVERS, _ALIASES)
        for name in ("cap", "cfl", "save_every"):
            if getattr(self, name) is not None:
                self._clean(name, check.positive)
        if self.degree not in DEGREES:
            raise InputError(f"degree must be 1, 2 or 3, not {self.degree}.")
        if self.method == "semilinear" and self.scheme != "euler":
            raise InputError(
                f"semilinear is a time scheme of its own and cannot take scheme {self.scheme}. "
                "Use the method newton, chord or modified."
            )
        for name in ("dt", "save_every") if self.cfl else ("dt",):
            if self.t_end > MOST_STEPS * (getattr(self, name) or self.dt):
                raise InputError(
                    f"t_end / {name} asks for more than the limit of {MOST_STEPS:g} steps."
                )

    def _clean_physics(self) -> None:
        if (self.u0 is None) == (self.w0 is None):
            which = "neither" if self.u0 is None else "both"
            raise InputError(f"Give exactly one of u0 and w0; the case has {which}.")
        nodes = None
        if isinstance(self.domain, Domain):
            x, y = self.domain.node_counts(self.degree)
            nodes = (y, x)
        self._clean("w0" if self.u0 is None else "u0", _field, "x, y", nodes)
        if self.forcing is not None:
            self._clean("forcing", _field, "x, y, t")
        for name in ("p", "viscosity", "hyperviscosity", "drag"):
            if getattr(self, name) is None:
                object.__setattr__(self, name, 0.0)
        self._clean("p", _field, "x, y")
        for name in ("viscosity", "hyperviscosity", "drag"):
            self._clean(name, check.non_negative)


def settings(case: Case) -> dict[str, Any]:
    """The case's plain values, fit for JSON. Functions and arrays are left out."""
    left_out = ("domain", "u0", "w0", "p", "forcing")
    plain = case.domain.settings()
    return plain | {f.name: getattr(case, f.name) for f in fields(Case) if f.name not in left_out}


def _field(name: str, value: Any, variables: str, nodes: tuple[int, int] | None = None) -> Field:
    if callable(value):
        _check_signature(name, value, variables)
        return value
    forms = f"a function of ({variables})" + (", an array [y, x]" if nodes else "") + " or a number"
    try:
        array = np.array(value)
    except ValueError:
        raise InputError(f"{name} must be {forms}; its rows differ in length.") from None
    if array.dtype.kind not in "iuf" or (array.ndim and not nodes):
        found = f"an array of {array.dtype}" if array.ndim else repr(value)
        raise InputError(f"{name} must be {forms}, not {found}.")
    if not array.ndim:
        return check.number(name, value)
    if array.shape != nodes:
        raise InputError(
            f"{name} has shape {array.shape}, but the grid's nodes have shape {nodes}: "
            "[y, x], degree × cells a side, high edges left out."
        )
    if not np.isfinite(array).all():
        row, column = np.argwhere(~np.isfinite(array))[0]
        raise InputError(f"{name} is not finite: {name}[{row}, {column}] = {array[row, column]}.")
    array = array.astype(float, copy=False)
    array.flags.writeable = False
    return array


def _check_signature(name: str, function: Callable[..., Any], variables: str) -> None:
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return  # Built-in functions have none to check.
    try:
        signature.bind(*variables.split(","))
    except TypeError:
        raise InputError(
            f"{name} must be a function of ({variables}), but it takes {signature}."
        ) from None
