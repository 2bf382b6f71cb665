"""A case with some of its settings changed, as flags and scans change them."""

import re
from dataclasses import replace
from typing import Any

from ..errors import InputError
from ..geometry.domains import Annulus, Disc, Domain, Polygon
from .settings import Case

_MAY_BE_NONE = ("cap", "cfl", "save_every", "diffusivity")


def overridden(case: Case, cells: Any = None, spacing: Any = None, **changes: Any) -> Case:
    """The values may be text, as typed: "128x32" for the cells, or "none" for no cap."""
    changes |= {name: None for name in _MAY_BE_NONE if str(changes.get(name, "")).lower() == "none"}
    domain, advice = case.domain, "Make another mesh file."
    if isinstance(domain, Domain):
        advice = "Use --cells."
    elif isinstance(domain, Disc | Annulus | Polygon):
        advice = "Use --spacing."
    if cells is not None:
        if not isinstance(domain, Domain):
            raise InputError(f"--cells does not apply to {domain.describe()}. {advice}")
        if isinstance(cells, str) and re.fullmatch(r".+[xX×].+", cells := cells.strip()):
            cells = re.split(r"\s*[xX×]\s*", cells)
        domain = replace(domain, cells=cells)
    if spacing is not None:
        if not isinstance(domain, Disc | Annulus | Polygon):
            raise InputError(f"--spacing does not apply to {domain.describe()}. {advice}")
        domain = replace(domain, spacing=spacing)
    changes.setdefault("domain", domain)
    return replace(case, **changes)
