"""The cases that benchmarks ask our worker for, by name and with plain arguments."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import ufl

import hm_fenicsx
from hm_fenicsx import Case, Domain

from ..cases import modon_case, shipped


def vortices(cells: int, steps: int, **settings: Any) -> Case:
    return shipped("vortices", cells, dt=2 / steps, t_end=2, save_every=2, **settings)


def modon(cells: int, steps: int, **settings: Any) -> Case:
    return modon_case(cells, steps, save_every=3, **settings)


def test5(cells: int, **settings: Any) -> Case:
    return shipped("test5", cells, **settings)


def test5_on_a_disc(nodes: int, **settings: Any) -> Case:
    """With about this many nodes, if the triangles are equilateral."""
    spacing = np.sqrt(np.pi * 10**2 / (nodes * np.sqrt(3) / 2))
    disc = hm_fenicsx.Disc(radius=10, centre=(10, 10), spacing=spacing)
    return replace(shipped("test5"), domain=disc, **settings)


def wakatani(cells: int, **settings: Any) -> Case:
    """The parameters published with hw2d. A smooth start lets the answers be compared."""

    def u0(x: Any, y: Any) -> Any:
        return 3 * np.sin(0.45 * x) * np.cos(0.6 * y) + 2 * np.cos(0.75 * x + 0.3 * y)

    return Case(
        domain=Domain(size=2 * np.pi / 0.15, cells=cells),
        equation="hw",
        adiabaticity=1,
        u0=u0,
        n0=lambda x, y: u0(x, y) + np.sin(0.3 * x - 0.9 * y),
        p=lambda x, y: -x,
        hyperviscosity=5e-8,
        hyperviscosity_order=3,
        scheme="imex",
        dt=0.025,
        t_end=1000,
        **settings,
    )


TERMS = {
    "sponge": lambda s, v: -(ufl.sin(s.x / 2) ** 8) * s.w * v.w * ufl.dx,
    "background flow": lambda s, v: -0.5 * ufl.sin(s.x) * s.w.dx(1) * v.w * ufl.dx,
    "drive": lambda s, v: 0.2 * (1 + ufl.cos(s.y)) * s.u * v.w * ufl.dx,
    "cubic": lambda s, v: -0.01 * s.w**3 * v.w * ufl.dx,
}


def vortices_with(cells: int, terms: Sequence[str] = (), **settings: Any) -> Case:
    """With these of `TERMS`, and a step that suits 256² cells."""
    if terms:
        settings["terms"] = [TERMS[name] for name in terms]
    return shipped("vortices", cells, dt=1 / 160, **settings)
