"""What the user asks for, frozen and validated. Nothing here needs FEniCSx."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import numpy as np

from .. import validation as check
from ..display import brief, html_table
from ..errors import InputError
from ..fields import checks
from ..fields.checks import FieldLike
from ..fields.noise import RingNoise
from ..geometry.domains import Annulus, Disc, Domain, Shape, StoredMesh
from . import arguments
from .boundary import Boundary, as_settings, checked, refuse_meaningless
from .equations import EQUATIONS
from .schemes import SCHEMES

METHODS = ("newton", "chord", "modified", "semilinear")
LINEAR_SOLVERS = ("auto", "direct", "iterative")
HYPERVISCOSITY_ORDERS = (2, 3, 4)
MOST_STEPS = 1e9
# `settings` leaves these out while they have these values, which older run folders imply.
DEFAULT_SETTINGS: dict[str, Any] = {
    "equation": "hm",
    "adiabaticity": 1.0,
    "hyperviscosity_order": 2,
    "terms": [],
    "tracers": [],
    "integrals": [],
    "probes": [],
    "ring_noise": None,
    "boundary": {},
    "diffusivity": None,
    "coefficients": [],
}
_ALIASES = {
    "modifiednewton": "modified",
    "impliciteuler": "euler",
    "backwardeuler": "euler",
    "implicitmidpoint": "midpoint",
    **{facts.function.replace("_", ""): name for name, facts in EQUATIONS.items()},
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Case(check.Settings):
    """One problem and how to solve it:

        w_t + {u, w} = {p, u} + ν Δw − ν_N (−Δ)^N w − μ w + f,        w = n − Δu

    A *field* is a number, a function of (x, y), nodal values [y, x] with or without the high
    edges, or an xarray.DataArray, which is placed by its x and y labels.

    domain: a Domain, Disc, Annulus, Polygon or MeshFile.
    dt: the time step; with `cfl`, the largest one.
    t_end: the time to stop at.
    u0, w0: the field to start from, one of the two.
    p: the background, a field. Only its gradient matters, so it need not be periodic.
    method: "newton", "chord", "modified" or "semilinear".
    scheme: "euler", "midpoint", "gauss4" or "imex".
    degree: of the elements, 1, 2 or 3.
    tol, max_iterations: the relative change that ends a step's iterations, and their limit.
    cap: stop when max|u| reaches this.
    linear_solver: "auto", "direct" or "iterative".
    cfl: adapt the steps to this Courant number.
    viscosity, hyperviscosity, drag: ν, ν_N and μ. A hyperviscosity of "auto" follows the flow.
    hyperviscosity_order: N, which is 2, 3 or 4.
    forcing: f, as a function of (x, y, t), a number, steady gridded data or a `ring_noise`.
    save_every: the time between frames; by default there are about 100.
    equation: Hasegawa-Mima, "hm", where n = u; Hasegawa-Wakatani, "hw", where n evolves; or their
        modified forms "mhm" and "mhw", where n does not respond to the zonal part of u;
        or Navier-Stokes, "ns", where n = 0.
    adiabaticity: α, which draws n towards u in hw and mhw.
    n0: the field that n starts from in hw and mhw; by default the density of hm or mhm.
    terms: functions of (s, v) that give UFL forms to add to the right-hand side, such as
        `curvature`, `sheath` and `particle_source`. s has u, w, n, vorticity, p, x, y, t, the
        tracers, the coefficients, and the walls' normal and ds. v.vorticity, v.density, v.w, v.n
        and v.<tracer> test their equations.
    tracers: {name: the field it starts from}, carried by the flow.
    integrals: {name: a function of s that gives a UFL form}, each a column of the diagnostics.
    probes: points (x, y) where u is recorded at every step, as probe_1, probe_2 and so on.
    boundary: a Wall for all walls, or {name: Wall} for some of them.
    diffusivity: that of the tracers, and of n in hw and mhw; by default the viscosity.
    coefficients: {name: a field}, each as s.<name> in terms and integrals.
    surfaces: a field whose contours are the flux surfaces, over which zonal means are taken. By
        default x on a rectangle that is periodic in y, and the radius on a disc or an annulus.
    """

    domain: Domain | Shape
    dt: float
    t_end: float
    u0: FieldLike | None = None
    w0: FieldLike | None = None
    p: FieldLike = 0.0
    method: str = "newton"
    scheme: str = "euler"
    degree: int = 1
    tol: float = 1e-6
    max_iterations: int = 20
    cap: float | None = None
    linear_solver: str = "auto"
    cfl: float | None = None
    viscosity: float = 0.0
    hyperviscosity: float | str = 0.0
    drag: float = 0.0
    forcing: FieldLike | RingNoise | None = None
    save_every: float | None = None
    equation: str = "hm"
    adiabaticity: float = 1.0
    n0: FieldLike | None = None
    hyperviscosity_order: int = 2
    terms: Sequence[Callable[..., Any]] = ()
    tracers: dict[str, FieldLike] = field(default_factory=dict)
    integrals: dict[str, Callable[..., Any]] = field(default_factory=dict)
    probes: Sequence[tuple[float, float]] = ()
    boundary: Boundary = None
    diffusivity: float | None = None
    coefficients: dict[str, FieldLike] = field(default_factory=dict)
    surfaces: FieldLike | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.domain, Domain | Shape):
            raise InputError(
                "domain must be a Domain(size=..., cells=...), a Disc, an Annulus, a Polygon or a "
                f"MeshFile, not {self.domain!r}."
            )
        self._clean_numerics()
        self._clean_coefficients()
        self._clean_fields()
        self._clean_additions()
        self._check_equation()
        self._clean("boundary", checked)
        refuse_meaningless(self.boundary, diffusing(self), bool(self.hyperviscosity))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # An older pickle lacks arguments, and the class holds no default for these.
        vars(self).update({"tracers": {}, "integrals": {}, "coefficients": {}} | state)

    def __repr__(self) -> str:
        return f"Case({', '.join(f'{name}={text}' for name, text in self._given().items())})"

    def _repr_html_(self) -> str:
        where = {"domain": self.domain.describe()}
        return html_table("Case", {"equation": repr(self.equation)} | self._given() | where)

    def _given(self) -> dict[str, str]:
        """The arguments that are not at their defaults, in brief."""
        texts = {f.name: brief(getattr(self, f.name)) for f in fields(self)}
        texts["terms"] = f"[{', '.join(self.term_names)}]"
        unset = {f.name: (repr(f.default), "[]", "{}") for f in fields(self)}
        return {name: text for name, text in texts.items() if text not in unset[name]}

    @property
    def term_names(self) -> tuple[str, ...]:
        """A name for each of `terms`: its function's, made unique, or else term_1, term_2..."""
        return arguments.term_names(self.terms)

    def initial_fields(self) -> dict[str, tuple[str, FieldLike]]:
        """What the run starts from: (its name in messages, the field) for u or w, n and tracers.

        A saved u stands for the saved w and n, because the Laplacian of a coarse u is noise.
        """
        saved = getattr(self.u0, "start", None) if callable(self.u0) else None
        if not isinstance(saved, dict):
            saved = {}
        starts = {
            "u": ("u0", None if saved else self.u0),
            "w": ("u0", saved["w"]) if saved else ("w0", self.w0),
            "n": ("n0", self.n0),
        }
        if self.n0 is None and EQUATIONS[self.equation].adiabatic_limit:
            starts["n"] = ("u0", saved.get("n"))
        starts |= {name: (f"tracer {name}", start) for name, start in self.tracers.items()}
        return {key: (name, start) for key, (name, start) in starts.items() if start is not None}

    def _clean_numerics(self) -> None:
        self._clean("dt", check.positive)
        self._clean("t_end", check.non_negative)
        self._clean("tol", check.positive)
        self._clean("max_iterations", check.count)
        self._clean("degree", check.degree)
        self._clean("method", check.choice, METHODS, _ALIASES)
        self._clean("scheme", check.choice, SCHEMES, _ALIASES)
        self._clean("linear_solver", check.choice, LINEAR_SOLVERS, _ALIASES)
        for name in ("cap", "cfl", "save_every"):
            if getattr(self, name) is not None:
                self._clean(name, check.positive)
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

    def _clean_coefficients(self) -> None:
        for name in ("p", "viscosity", "hyperviscosity", "drag"):
            if getattr(self, name) is None:
                object.__setattr__(self, name, 0.0)
        for name in ("viscosity", "drag", "adiabaticity"):
            self._clean(name, check.non_negative)
        if self.diffusivity is not None:
            self._clean("diffusivity", check.non_negative)
        self._clean("hyperviscosity", check.non_negative_or_auto)
        self._clean("hyperviscosity_order", check.count)
        if self.hyperviscosity_order not in HYPERVISCOSITY_ORDERS:
            raise InputError(
                f"hyperviscosity_order must be 2, 3 or 4, not {self.hyperviscosity_order}."
                + (" Order 1 is viscosity." if self.hyperviscosity_order == 1 else "")
            )

    def _clean_fields(self) -> None:
        if (self.u0 is None) == (self.w0 is None):
            which = "neither" if self.u0 is None else "both"
            raise InputError(f"Give exactly one of u0 and w0; the case has {which}.")
        for name in ("u0", "w0", "n0", "p", "surfaces"):
            if getattr(self, name) is not None:
                self._clean(name, checks.field, self.domain, self.degree, "x, y")
        if self.forcing is not None and not isinstance(self.forcing, RingNoise):
            self._clean("forcing", checks.field, self.domain, self.degree, "x, y, t")

    def _clean_additions(self) -> None:
        self._clean("terms", arguments.terms)
        self._clean("probes", arguments.points)
        self._clean("tracers", arguments.named)
        self._clean("integrals", arguments.named, self.tracers)
        self._clean("coefficients", arguments.named, self.tracers)
        for kind, given in (("tracer", self.tracers), ("coefficient", self.coefficients)):
            for name, value in given.items():
                given[name] = checks.field(
                    f"{kind} {name}", value, self.domain, self.degree, "x, y"
                )
        for name, integral in self.integrals.items():
            checks.function(f"The integral {name}", integral, "s")

    def _check_equation(self) -> None:
        self._clean("equation", check.choice, EQUATIONS, _ALIASES)
        if self.n0 is not None and not EQUATIONS[self.equation].adiabatic_limit:
            reason = "u sets the" if EQUATIONS[self.equation].has_density else "there is no"
            raise InputError(
                f"n0 needs the equation hw or mhw. In {self.equation}, {reason} density."
            )
        for term in self.terms:
            if isinstance(term, arguments.ReadyTerm) and self.equation not in term.equations:
                raise InputError(
                    f"{term.name} needs the equation {' or '.join(term.equations)}, not "
                    f"{self.equation}."
                )
        has_surfaces = "y" not in self.domain.walls or surfaces_of(self) is not None
        if EQUATIONS[self.equation].has_zonal_mean and not has_surfaces:
            raise InputError(
                f"{self.equation} takes means over flux surfaces, and {self.domain.describe()} has "
                "none of its own. Give `surfaces`, a field whose contours they are, or use "
                f"{self.equation[1:]}."
            )
        if self.surfaces is not None and "surfaces" in self.tracers:
            raise InputError("The run folder keeps `surfaces` by that name, so rename the tracer.")
        extras = [f"the equation {self.equation}"] * (self.equation != "hm")
        extras += [name for name in ("terms", "tracers") if getattr(self, name)]
        if self.method == "semilinear" and extras:
            raise InputError(
                "semilinear solves only the equation hm, with damping and forcing, and cannot take "
                f"{' or '.join(extras)}. Use the method newton, chord or modified."
            )


def diffusivity(case: Case) -> float:
    return case.viscosity if case.diffusivity is None else case.diffusivity


def diffusing(case: Case) -> dict[str, bool]:
    """Whether anything diffuses the vorticity, n if it evolves, and each tracer."""
    others = ["n"] * bool(EQUATIONS[case.equation].adiabatic_limit) + list(case.tracers)
    rates = {"vorticity": case.viscosity} | dict.fromkeys(others, diffusivity(case))
    return {name: bool(rate or case.hyperviscosity) for name, rate in rates.items()}


def surfaces_of(case: Case) -> FieldLike | None:
    """The case's own, or else the radius in a round domain. A rectangle's need no field."""
    domain = case.domain
    while isinstance(domain, StoredMesh):
        domain = domain.original
    if case.surfaces is None and isinstance(domain, Disc | Annulus):
        return lambda x, y: np.hypot(x - domain.centre[0], y - domain.centre[1])
    return case.surfaces


def settings(case: Case) -> dict[str, Any]:
    """The case's plain values, fit for JSON, without those that are at DEFAULT_SETTINGS.

    Fields are left out. Terms, tracers, coefficients and integrals are there by name.
    """
    left_out = ("domain", "u0", "w0", "n0", "p", "forcing", "surfaces")
    plain = {f.name: getattr(case, f.name) for f in fields(Case) if f.name not in left_out} | {
        "terms": list(case.term_names),
        "tracers": list(case.tracers),
        "boundary": as_settings(case.boundary),
        "coefficients": list(case.coefficients),
        "integrals": list(case.integrals),
        "probes": [list(point) for point in case.probes],
        "ring_noise": asdict(case.forcing) if isinstance(case.forcing, RingNoise) else None,
    }
    return case.domain.settings() | {
        name: value
        for name, value in plain.items()
        if name not in DEFAULT_SETTINGS or value != DEFAULT_SETTINGS[name]
    }
