"""What an equation declares. Solvers, diagnostics and checkpoints work from this alone.

For fields `s` and test functions `v`, every equation has the weak form

    d/dt mass(s, v) = Σ terms(s, v),        constraints(s, v) = 0.

`v.f` tests the evolution of a field f that evolves, or else the constraint that defines f. The mass
form and the constraints are linear in the fields, and constant in time.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any, Literal

import numpy as np
import ufl

POTENTIAL = "u"  # It is the stream function of the flow, and it is what a step converges in.
VORTICAL = "w"  # The field that a forcing drives: the density less Δu.
FORCING = "_forcing"
CIRCULATION = "_circulation"  # The mean of ∂u/∂ν along each wall that is not grounded.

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
class Nodes:
    """A sparse matrix from unknowns to nodal values.

    It covers the nodes `on` those walls, or else all, but none on the walls that it is `off`. They
    have an unknown each ("nodal"), share one ("constant", times any `shape` over x and y), or
    follow a function of the flux surfaces ("zonal").
    """

    basis: Literal["nodal", "constant", "zonal"] = "nodal"
    on: frozenset[str] | None = None
    off: frozenset[str] = frozenset()
    shape: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None


@dataclass(frozen=True)
class Family:
    """Unknowns, and as many equations. By field, `trial` says what each unknown adds to the nodal
    values, and `test` which nodes' rows each equation sums.

    A `given` unknown has that function of time in place of its equation.
    """

    name: str
    trial: Mapping[str, Nodes]
    test: Mapping[str, Nodes]
    given: Callable[[float], float] | None = None


@dataclass(frozen=True)
class Field:
    """`nodes` make its own family of unknowns. If it is `relative_to` another field, all families
    speak of its excess over that one, and of the difference of their equations."""

    name: str
    evolves: bool = False
    nodes: Nodes | None = field(default_factory=Nodes)
    relative_to: str | None = None

    @property
    def is_mean(self) -> bool:
        return self.nodes is not None and self.nodes.basis != "nodal"


@dataclass(frozen=True)
class Term:
    """`coefficient` times `form`, on the right-hand side.

    Modified Newton holds the velocity in a transport term. The term's work on the energy counts
    under `budget`, and by itself under `column`. A sheath `sets_mean` of u.
    """

    name: str
    form: WeakForm
    coefficient: float = 1.0
    is_transport: bool = False
    is_users: bool = False
    budget: str | None = None
    column: str | None = None
    sets_mean: bool = False


@dataclass(frozen=True, kw_only=True)
class Equation:
    """`energy_multipliers` are the test functions that turn the equation into d(energy)/dt.
    `means` are quadratic integrals, recorded per area, and `integrals` are the user's.

    `wall_mass` is part of the mass form. So is `mean_mass`, but that makes it nearly singular, and
    is left out of whatever is inverted. `floating` names the column of each floating wall.
    """

    fields: tuple[Field, ...]
    terms: tuple[Term, ...]
    constraints: tuple[WeakForm, ...]
    density: Combination
    energy_multipliers: Mapping[str, Combination]
    vorticity: Combination
    wall_families: tuple[Family, ...] = ()
    wall_mass: WeakForm | None = None
    mean_mass: WeakForm | None = None
    floating: Mapping[str, str] = field(default_factory=dict)
    means: Mapping[str, Integral] = field(default_factory=dict)
    integrals: Mapping[str, Integral] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return [field.name for field in self.fields]

    @property
    def carried(self) -> list[str]:
        """The fields that evolve all over the domain, where the flow carries them."""
        return [field.name for field in self.fields if field.evolves and field.nodes]

    @property
    def saved(self) -> list[str]:
        return [POTENTIAL, *self.carried]

    @property
    def converging(self) -> list[str]:
        """The fields whose changes end a step's iterations. u speaks for w, as in the paper."""
        return [name for name in self.saved if name != VORTICAL]

    @property
    def families(self) -> list[Family]:
        own = {field.name: {field.name: field.nodes} for field in self.fields if field.nodes}
        return [*(Family(name, nodes, nodes) for name, nodes in own.items()), *self.wall_families]

    def given_at(self, time: float) -> np.ndarray:
        """The values of the given unknowns."""
        return np.array([family.given(time) for family in self.wall_families if family.given])

    def mass(self, s: Symbols, v: Symbols) -> ufl.Form:
        inside = sum(s[name] * v[name] for name in self.carried) * ufl.dx
        return inside + self.wall_mass(s, v) if self.wall_mass else inside

    def symbols(
        self, fields: Mapping[str, Any], known: Mapping[str, Any], /, **users: Any
    ) -> Symbols:
        """The `s` that forms take. `known` is what no step changes, and the time.

        A name of the user's hides one of ours, which `s._plasma` still has.
        """
        ours = {POTENTIAL: fields[POTENTIAL], VORTICAL: fields[VORTICAL], **known}
        ours |= {"n": combine(self.density, fields), "vorticity": combine(self.vorticity, fields)}
        return Symbols(**{**ours, **fields, **users}, _plasma=Symbols(**ours))

    def test_symbols(self, tests: Mapping[str, Any]) -> Symbols:
        """The `v` that users' terms take. Since w = n − Δu, what is added to n is added to w."""
        ours = {"vorticity": -tests[VORTICAL], "circulation": tests.get(CIRCULATION, 0)}
        if "n" in self.carried:
            ours["density"] = tests["n"] + tests[VORTICAL]
        own = {name: tests[name] for name in self.carried}
        others = {name: test for name, test in ours.items() if name not in own}
        return Symbols(**own, **others, _plasma=Symbols(**ours))


def combine(weights: Combination, fields: Any) -> Any:
    """The sum, of UFL expressions or of arrays."""
    parts = [fields[name] if a == 1 else a * fields[name] for name, a in weights.items()]
    return sum(parts[1:], parts[0]) if parts else 0
