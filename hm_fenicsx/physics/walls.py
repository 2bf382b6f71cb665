"""The conditions at the walls, as families of unknowns. ζ = Δu = n − w, and ν points outwards.

    a value      The field is given at the wall, and its rows there are dropped.
    no flux      Nothing: the weak form has it.
    free slip    ζ = 0, and the rows of ζ are dropped.
    no slip      The rows of ζ give way to the wall's rows of Δu = ζ, which say ∂u/∂ν = 0.

A conductor has one potential U and a circulation C = ∮ ∂u/∂ν. It supplies the current

    dC/dt + μ C − (what diffuses to it, which is the sum of the dropped rows of ζ)

A floating one supplies none. On any other, U is given, and U times the current is its work.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from ufl import Form

from ..case.boundary import FLOATING, FREE_SLIP, NO_FLUX, NO_SLIP, Wall
from ..case.settings import Case
from ..errors import InputError
from ..sampling import is_noise, sample, sample_in_time
from .equation import (
    CIRCULATION,
    DISSIPATED,
    POTENTIAL,
    VORTICAL,
    Equation,
    Family,
    Field,
    Nodes,
    Symbols,
    Term,
)

Names = frozenset[str]


def with_held_fields(equation: Equation, walls: Mapping[str, Wall]) -> Equation:
    """The conditions on the carried fields."""
    fields, families = {field.name: field for field in equation.fields}, []
    for name in (name for name in equation.carried if name != VORTICAL):
        held: Names = frozenset()
        for wall_name, wall in walls.items():
            value = wall.n if name == "n" else wall.tracers.get(name)
            if value not in (None, NO_FLUX):
                # Where two walls meet, the first one's value holds.
                families += _with_value(
                    f"{name} at the wall {wall_name}", name, value, wall_name, held
                )
                held |= {wall_name}
        fields[name] = replace(fields[name], nodes=Nodes(off=held))
    no_slip = _where(walls, NO_SLIP)
    fields[VORTICAL] = replace(
        fields[VORTICAL],
        nodes=Nodes(off=_where(walls, FREE_SLIP) | no_slip),
        relative_to="n" if walls and "n" in equation.carried else None,
    )
    if no_slip:
        nodes = Nodes(on=no_slip, off=frozenset(walls) - no_slip)
        families.append(Family("no slip", {VORTICAL: nodes}, {POTENTIAL: nodes}))
    return replace(equation, fields=tuple(fields.values()), wall_families=tuple(families))


def _with_value(label: str, field: str, value: Any, wall: str, taken: Names) -> list[Family]:
    shape = partial(_along, label, value) if callable(value) else None
    nodes = {field: Nodes("constant", frozenset([wall]), taken, shape)}
    return [Family(label, nodes, nodes, lambda _: 1.0 if shape else value)] if value else []


def _along(label: str, function: Any, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    values = sample(label, function, x, y)
    is_noise(label, function, x, y, values)  # It refuses one that is not a function of place.
    return values


def with_potentials(
    equation: Equation, case: Case, walls: Mapping[str, Wall], conductors: Sequence[Names]
) -> Equation:
    """The conductors that are not grounded. Each is a set of walls that touch."""
    potentials = {names: _potential(names, walls, case.t_end) for names in conductors}
    if conductors and all(potential == FLOATING for potential in potentials.values()):
        raise InputError(
            "Every wall floats, so nothing sets the level of u. Give one of them a potential, "
            "such as Wall(u=0), which changes no flow under the equation ns."
        )
    if not any(potentials.values()):
        return equation
    slipping = frozenset(walls) - _where(walls, NO_SLIP)

    def circulation(s: Symbols, test: Any) -> Form:
        return s[CIRCULATION] * test * s._plasma.ds(*slipping)

    def mass(s: Symbols, v: Symbols) -> Form:
        return circulation(s, v[CIRCULATION])

    drag = Term("drag at the walls", lambda s, v: -mass(s, v), case.drag, budget=DISSIPATED)
    families = [
        f for names, u in potentials.items() if u for f in _conductor(equation, walls, names, u)
    ]
    equation = replace(
        equation,
        fields=(*equation.fields, Field(CIRCULATION, evolves=True, nodes=None)),
        wall_families=(*equation.wall_families, *families),
        energy_multipliers={**equation.energy_multipliers, CIRCULATION: {POTENTIAL: 1}},
        floating=_by_column(name for name in walls if walls[name].u == FLOATING),
    )
    if not slipping:  # With no slip, C = 0.
        return equation
    return replace(
        equation,
        wall_mass=mass,
        terms=(*equation.terms, *[drag] * bool(case.drag)),
        constraints=(*equation.constraints, lambda s, v: -circulation(s, v[POTENTIAL])),
    )


def _conductor(
    equation: Equation, walls: Mapping[str, Wall], names: Names, potential: Any
) -> list[Family]:
    label, whole = f"the wall {' and '.join(sorted(names))}", Nodes("constant", names)
    free_slip, no_slip = (names & _where(walls, kind) for kind in (FREE_SLIP, NO_SLIP))
    level, current = {POTENTIAL: whole}, {CIRCULATION: whole}
    if free_slip and equation.density == {POTENTIAL: 1}:  # ζ = 0 means w = u.
        level[VORTICAL] = Nodes("constant", free_slip)
    if free_slip | no_slip:
        current[VORTICAL] = Nodes("constant", free_slip | no_slip)
    given = None if potential == FLOATING else potential
    if no_slip == names:
        return [Family(f"u at {label}", level, current, given)]
    defining = {POTENTIAL: whole}  # Δu = ζ, summed over the wall's rows, defines C.
    return [
        Family(f"u at {label}", level, current if given else defining, given),
        Family(f"C at {label}", {CIRCULATION: whole}, defining if given else current),
    ]


def _potential(names: Names, walls: Mapping[str, Wall], t_end: float) -> Any:
    """FLOATING, 0 for a grounded conductor, or else a function of time."""
    first, *others = in_order = [name for name in walls if name in names]
    u = {name: _in_time(f"u at the wall {name}", walls[name].u) for name in in_order}
    differing = [name for name in others if walls[name].u != walls[first].u]

    def shared(time: float) -> Any:
        """Checked at every use, since functions may differ for only a moment."""
        value = u[first](time)
        for other in differing:
            if FLOATING in (pair := (value, u[other](time))) or not np.isclose(*pair, 1e-12, 1e-14):
                raise InputError(
                    f"The walls {first} and {other} are joined, so they cannot have different "
                    f"potentials. Give {', '.join(in_order)} the same u, or keep them "
                    "apart, as a channel's or a hole's are."
                )
        return value

    if not differing:
        return walls[first].u if walls[first].u in (0, FLOATING) else u[first]
    for time in t_end * np.linspace(0, 1, 8) ** 1.1:
        shared(time)
    return shared


def _in_time(label: str, value: Any) -> Callable[[float], float]:
    return partial(sample_in_time, label, value) if callable(value) else lambda _: value


def _where(walls: Mapping[str, Wall], vorticity: str) -> Names:
    return frozenset(name for name, wall in walls.items() if wall.vorticity == vorticity)


def _by_column(names: Iterable[str]) -> dict[str, str]:
    """A mesh file's names may hold commas and quotes, and may differ in nothing else."""
    found: dict[str, str] = {}
    for name in names:
        column = "potential_" + re.sub(r"\W", "_", name)
        while column in found:
            column += "_"
        found[column] = name
    return found
