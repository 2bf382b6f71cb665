"""What an equation declares. Solvers, diagnostics and checkpoints work from this alone.

For fields `s` and test functions `v`, every equation has the weak form

    d/dt Σ (s.f, v.f) = Σ terms(s, v),        constraints(s, v) = 0,

where f runs over the fields that evolve. `v.f` tests the evolution of such a field, or else the
constraint that defines f.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any

import ufl

POTENTIAL = "u"  # It is the stream function of the flow, and it is what a step converges in.
VORTICAL = "w"  # The field that a forcing drives. Without viscosity it is −Δu plus the density.
FORCING = "_forcing"

INJECTED, DISSIPATED, DRIFT_WORK = "injected", "dissipated", "drift_work"


class Symbols(SimpleNamespace):
    """UFL expressions by name: `s.u`, or `s["u"]`."""

    def __getitem__(self, name: str) -> Any:
        return getattr(self, name)

    def __getattr__(self, name: str) -> Any:
        known = ", ".join(key for key in vars(self) if not key.startswith("_"))
        raise AttributeError(f"there is no `{name}` here, only {known}")


WeakForm = Callable[[Symbols, Symbols], ufl.Form]
Integral = Callable[[Symbols], ufl.Form]
Combination = Mapping[str, float]  # A weighted sum of fields.


@dataclass(frozen=True)
class Field:
    """`varies_along` is "x" for a mean along y, and "" for a mean over the domain."""

    name: str
    evolves: bool = False
    vanishes_at_walls: bool = False
    varies_along: str = "xy"


@dataclass(frozen=True)
class Term:
    """`coefficient` times `form`, on the right-hand side.

    Modified Newton holds the velocity in a transport term. The term's work on the energy counts
    under `budget`, and by itself under `column`.
    """

    name: str
    form: WeakForm
    coefficient: float = 1.0
    is_transport: bool = False
    is_users: bool = False
    budget: str | None = None
    column: str | None = None


@dataclass(frozen=True, kw_only=True)
class Equation:
    """`energy_multipliers` are the test functions that turn the equation into d(energy)/dt.
    `means` are quadratic integrals, recorded per area, and `integrals` are the user's."""

    fields: tuple[Field, ...]
    terms: tuple[Term, ...]
    constraints: tuple[WeakForm, ...]
    density: Combination
    energy_multipliers: Mapping[str, Combination]
    means: Mapping[str, Integral] = field(default_factory=dict)
    integrals: Mapping[str, Integral] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return [field.name for field in self.fields]

    @property
    def evolving(self) -> list[str]:
        return [field.name for field in self.fields if field.evolves]

    @property
    def saved(self) -> list[str]:
        return [POTENTIAL, *self.evolving]

    @property
    def converging(self) -> list[str]:
        """The fields whose changes end a step's iterations. u speaks for w, as in the paper."""
        return [name for name in self.saved if name != VORTICAL]

    def storage(self, s: Symbols, v: Symbols) -> ufl.Form:
        return sum(s[name] * v[name] for name in self.evolving) * ufl.dx

    def symbols(self, fields: Mapping[str, Any], p: Any, position: Any, time: Any) -> Symbols:
        """The `s` that forms take."""
        given = {"n": combine(self.density, fields), **fields}
        return Symbols(**given, p=p, x=position[0], y=position[1], t=time)


def combine(weights: Combination, fields: Any) -> Any:
    """The sum, of UFL expressions or of arrays."""
    parts = [fields[name] if a == 1 else a * fields[name] for name, a in weights.items()]
    return sum(parts[1:], parts[0])
