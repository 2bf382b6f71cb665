"""The names of the fields that a run folder gives, and how a picture captions each."""

from collections.abc import Collection
from typing import Any

from .. import validation as check

DERIVED = ("vorticity", "velocity_x", "velocity_y", "pv")
ZONAL = {  # Means over a flux surface that are not those of a field.
    "particle_flux": "outward particle flux",
    "zonal_flow": "zonal flow",
    "reynolds_stress": "Reynolds stress",
}
POTENTIAL = "u"
WITH_BACKGROUND = ("p", "pv")  # These hold p, so they are not periodic.
_CAPTIONS = {
    "u": "potential u",
    "n": "density n",
    "p": "background p",
    "vorticity": "vorticity Δu",
    "velocity_x": "E×B velocity along x",
    "velocity_y": "E×B velocity along y",
    "pv": "potential vorticity w + p",
}
_ALIASES = {"q": "pv", "w+p": "pv", "potentialvorticity": "pv", "potential": "u"}


def caption(name: str, equation: str = "hm") -> str:
    """A few words for a field. w is not the vorticity: at small scales it is minus that."""
    if name == "w":
        return {"hm": "w = u − Δu", "ns": "w = −Δu"}.get(equation, "w = n − Δu")
    return _CAPTIONS.get(name, f"tracer {name}")


def choose(given: Any, names: Collection[str], what: str = "field") -> str:
    """The one of `names` that is meant, whatever the capitals, hyphens and spaces."""
    return check.choice(what, given, names, _ALIASES)
