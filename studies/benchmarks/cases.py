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


def drift_waves(scale: float, shape: str = "grid", term: str = "", **settings: Any) -> Case:
    """hw on about 17,000 nodes times scale², from eddies whose speed is about 1."""
    domain: Any = Domain(size=42 * scale, cells=round(64 * scale))
    spectrum = lambda k: np.exp(-4 * (k - 1) ** 2)
    if shape == "channel":
        domain = replace(domain, walls="x")
    u0 = eddies = hm_fenicsx.random_field(domain, spectrum=spectrum, energy=1800 * scale**2, seed=1)
    if shape == "disc":
        domain = hm_fenicsx.Disc(radius=25 * scale, spacing=0.75)
        eddies = hm_fenicsx.random_field(domain, spectrum=spectrum, energy=2000 * scale**2, seed=1)
        u0 = lambda x, y: eddies(x, y) * np.tanh((25 * scale - np.hypot(x, y)) / 2)
    if term == "cubic":
        settings["terms"] = [lambda s, v: -(s.n**3) * v.n * ufl.dx]
    elif term == "sheath":
        settings["terms"] = [hm_fenicsx.sheath(0.1, exponential=True)]
    usual = {"equation": "hw", "hyperviscosity": 0.002, "dt": 0.04, "scheme": "imex", "degree": 2}
    return Case(domain=domain, u0=u0, p=lambda x, y: -x, t_end=1000, **usual | settings)


def free_slip(cells: int, steps: int) -> Case:
    """hw in a channel, from a smooth start with n = u."""

    def u0(x: Any, y: Any) -> Any:
        longest = 2 * np.sin(x / 3) * np.cos(2 * y / 3)
        return longest + 1.5 * np.sin(5 * x / 6) * np.sin(y / 3 + 1) + np.sin(x / 2) * np.cos(y)

    return Case(
        domain=Domain(size=6 * np.pi, cells=cells, walls="x"),
        equation="hw",
        adiabaticity=1,
        u0=u0,
        n0=u0,
        p=lambda x, y: -x,
        viscosity=0.02,
        scheme="imex",
        degree=3,
        dt=10 / steps,
        t_end=10,
    )


def channel(nodes: int) -> Case:
    return shipped("channel", round(np.sqrt(nodes) / 16) * 8)


def tokamak(nodes: int, **settings: Any) -> Case:
    """With about this many nodes."""
    case = shipped("tokamak", **settings)
    return replace(case, domain=replace(case.domain, spacing=0.193 * np.sqrt(260_000 / nodes)))
