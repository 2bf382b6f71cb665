"""The equations' plain facts, for whatever needs no FEniCSx. physics/equations.py has the maths."""

from dataclasses import dataclass


@dataclass(frozen=True)
class EquationFacts:
    """`function` is the one in physics/equations.py that declares it, and also its long name.

    An equation whose density evolves tends to its `adiabatic_limit` as α grows.
    """

    function: str
    adiabatic_limit: str | None = None
    has_zonal_mean: bool = False
    has_density: bool = True


EQUATIONS = {
    "hm": EquationFacts("hasegawa_mima"),
    "mhm": EquationFacts("modified_hasegawa_mima", has_zonal_mean=True),
    "hw": EquationFacts("hasegawa_wakatani", adiabatic_limit="hm"),
    "mhw": EquationFacts("modified_hasegawa_wakatani", adiabatic_limit="mhm", has_zonal_mean=True),
    "ns": EquationFacts("navier_stokes", has_density=False),
}
