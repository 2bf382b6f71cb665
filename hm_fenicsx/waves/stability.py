"""From a case to the Dataset of its modes."""

from dataclasses import replace

import numpy as np
import xarray
from mpi4py import MPI

from ..case.settings import Case
from ..errors import InputError, RunError
from ..geometry.domains import Domain
from ..physics.equation import POTENTIAL
from ..physics.terms import HYPERVISCOSITY, declare
from ..simulation.inputs import warn
from ..simulation.simulation import Simulation
from ..space.space import Space
from ..stack.parallel import on_root
from ..stepping import memory
from .linearisation import Linearisation
from .spectrum import Mode, Spectrum

_STEADY = 1e-2  # The start may change at this share of the rate of a smooth disturbance.


class _Start(Simulation):
    """A case as it stands before its first step."""

    def linearised(self) -> Linearisation:
        is_automatic = self.case.hyperviscosity == "auto"
        automatic = {HYPERVISCOSITY: vars(self.diagnostics)[HYPERVISCOSITY]} if is_automatic else {}
        return Linearisation(self._setup, self._now.state, automatic)


def find_modes(
    case: Case, count: int, near: complex | None, comm: MPI.Comm | None
) -> xarray.Dataset:
    comm = MPI.COMM_WORLD if comm is None else comm
    # No step is taken and nothing is recorded, so these are the settings that are quickest to make.
    idle = {
        name: getattr(Case, name) for name in ("method", "tol", "max_iterations", "linear_solver")
    }
    case = replace(case, scheme="imex", integrals={}, probes=(), **idle)
    _refuse_if_too_large(case, comm)
    with (start := _Start(case, comm)), np.errstate(all="ignore"):
        linear = start.linearised()
        _warn_unless_steady(linear, case)
        spectrum = Spectrum(linear, count)
        found = spectrum.leading() if near is None else spectrum.nearest(near)
        advice = "Give near, the frequency to look at, or use fewer cells."
        if near is not None:
            advice = "Move near closer to a mode, or use fewer cells."
        if not found:
            raise RunError(f"The search found no mode in which u takes part. {advice}")
        if not spectrum.is_settled:
            warn(linear.space, "The search gave up early, so a mode may be missing. %s", advice)
        elif len(found) < count:
            warn(linear.space, "Only %d of the %d modes asked for were found.", len(found), count)
        return _dataset(found, linear.space, linear.slow)


def _refuse_if_too_large(case: Case, comm: MPI.Comm) -> None:
    domain, degree = case.domain, case.degree
    nodes = on_root(comm, lambda: domain.estimated_nodes(degree))
    # A complex shift joins two copies of the fields, as two stages do.
    if not memory.fits(replace(case, scheme="gauss4"), declare(case, {}), nodes, comm):
        raise InputError(
            f"The modes of {domain.describe()} at degree {degree} do not fit in memory. Use a "
            "coarser grid or mesh."
        )


def _warn_unless_steady(linear: Linearisation, case: Case) -> None:
    # A forcing or a term may be zero at first.
    rate = linear.rate_of_start([0.0, 0.618 * case.t_end])
    if not rate <= _STEADY * linear.slow:
        warn(
            linear.space,
            "The start is not steady: %s. These are the modes of the start held still, and a run "
            "will not follow them for long.",
            f"it changes by its own size in a time of {1 / rate:.2g}"
            if np.isfinite(rate)
            else "it is driven from rest",
        )


def _dataset(found: list[Mode], space: Space, rate: float) -> xarray.Dataset:
    def whole(values: np.ndarray) -> np.ndarray:
        return space.comm.bcast(space.gather(values.real) + 1j * space.gather(values.imag))

    fields = {name: np.array([whole(m.fields[name]) for m in found]) for name in found[0].fields}
    for index, u in enumerate(fields[POTENTIAL].copy()):
        # A wave is as high at many nodes, so round-off must not choose among them.
        sizes = np.abs(u).ravel()
        peak = u.flat[np.argmax(sizes > (1 - 1e-6) * sizes.max())]
        for values in fields.values():
            values[index] *= abs(peak) / peak / sizes.max()

    omegas = np.array([mode.omega for mode in found])
    round_off = 1e-10 * np.maximum(np.abs(omegas), rate)
    frequency, growth = (np.where(abs(a) > round_off, a, 0.0) for a in (omegas.real, omegas.imag))
    (x, y), domain = space.points(whole=True), space.domain
    axes = ("y", "x") if isinstance(domain, Domain) else ("node",)
    modes = xarray.Dataset(
        {"frequency": ("mode", frequency), "growth_rate": ("mode", growth)}
        | {name: (("mode", *axes), values) for name, values in fields.items()},
        {"mode": np.arange(len(found))},
    )
    if isinstance(domain, Domain):
        modes.attrs = {"domain_size": list(domain.size), "walls": domain.walls}
        return modes.assign_coords(x=x[0], y=y[:, 0])
    assert space.triangulation is not None
    modes["triangles"] = ("face", "corner"), space.triangulation.linear_triangles()
    return modes.assign_coords(x=("node", x), y=("node", y))
