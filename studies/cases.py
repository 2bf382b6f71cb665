"""Cases that several studies solve, and how their errors are measured. Nothing here starts MPI."""

from dataclasses import replace
from typing import Any

import numpy as np

from hm_fenicsx import Case, Domain, load_case, modon

from .options import ROOT


def shipped(name: str, cells: int | None = None, **changes: Any) -> Case:
    case = load_case(ROOT / "cases" / f"{name}.py")
    if cells:
        changes["domain"] = replace(case.domain, cells=cells)
    return replace(case, **changes)


def modon_case(cells: int | tuple[int, int], steps: int, **settings: Any) -> Case:
    """κ = c = a = 1 in [−6, 6]², to T = 3."""
    domain = Domain(size=(12, 12), cells=cells, origin=(-6, -6))
    return Case(
        domain=domain, u0=modon(domain), p=lambda x, y: x, dt=3 / steps, t_end=3, **settings
    )


def relative_error(found: np.ndarray, exact: np.ndarray) -> float:
    return float(np.linalg.norm(found - exact) / np.linalg.norm(exact))
