"""From a case to the Dataset of its modes."""

import inspect
import logging
from dataclasses import replace

import numpy as np
import xarray
from mpi4py import MPI

from ..case.settings import Case
from ..errors import InputError, RunError
from ..geometry.domains import Domain
from ..physics.equation import POTENTIAL
from ..physics.terms import declare
from ..sampling import sample
from ..simulation.inputs import warn
from ..simulation.simulation import Simulation
from ..space.space import Space
from ..stack.parallel import on_each, on_root
from ..stepping import memory
from .dispersion import Pencil, pencil, refuse_unless_uniform
from .linearisation import Linearisation
from .spectrum import Mode, Spectrum

_STEADY = 1e-2  # The start may change at this share of the rate of a smooth disturbance.
_MOST_DENSE = 4000  # Unknowns along x.

logger = logging.getLogger(__name__)


class _Start(Simulation):
    """A case as it stands before its first step."""

    def linearised(self) -> Linearisation:
        return Linearisation(self._setup, self._now.state, self._automatic())

    def pencil(self) -> Pencil:
        return pencil(self._setup, self._now.state, self._automatic(), _times(self.case))

    def _automatic(self) -> dict[str, float]:
        return self._coefficients(self._now.state, 0, {})


def _at_its_start(case: Case) -> Case:
    """No step is taken and nothing is recorded, so these are the settings that are quickest."""
    idle = ("method", "tol", "max_iterations", "linear_solver")
    defaults = {name: getattr(Case, name) for name in idle}
    return replace(case, scheme="imex", integrals={}, probes=(), **defaults)


def _times(case: Case) -> list[float]:
    """At which the start must be steady. A forcing or a term may be zero at first."""
    return [0.0, 0.618 * case.t_end]


def find_modes(
    case: Case, count: int, near: complex | None, comm: MPI.Comm | None
) -> xarray.Dataset:
    comm = MPI.COMM_WORLD if comm is None else comm
    case = _at_its_start(case)
    _refuse_if_too_large(case, comm)
    with (start := _Start(case, comm)), np.errstate(all="ignore"):
        linear = start.linearised()
        if not (rate := linear.rate_of_start(_times(case))) <= _STEADY * linear.slow:
            warn(linear.space, _unsteady(rate))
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


def _unsteady(rate: float) -> str:
    how = f"changes by its own size in a time of {1 / rate:.2g}"
    return (
        f"The start is not steady: it {how if np.isfinite(rate) else 'is driven from rest'}. These "
        "are the modes of the start held still, and a run will not follow them for long."
    )


def find_dispersion(
    case: Case, count: int, near: complex | None, wave_numbers: list[float], comm: MPI.Comm | None
) -> xarray.Dataset:
    """Rank 0 makes the matrices, and the ranks share the wave numbers."""
    comm, domain = MPI.COMM_WORLD if comm is None else comm, case.domain
    if not isinstance(domain, Domain) or "y" in domain.walls:
        raise InputError(f"--ky needs a rectangle that is periodic in y, not {domain.describe()}.")
    x = domain.axes(case.degree)[0]
    if len(x) * len(declare(case, {}).fields) > _MOST_DENSE:
        raise InputError(f"--ky cannot take {len(x)} nodes along x. Use fewer cells, of degree 3.")
    if domain.cells[1] < 3:  # Fewer would hide what varies along y.
        case = replace(case, domain=replace(domain, cells=(domain.cells[0], 3)))

    def matrices() -> tuple[Pencil, float]:
        with (start := _Start(_at_its_start(case), MPI.COMM_SELF)), np.errstate(all="ignore"):
            system = start.pencil()
        # The cells cannot see a wave that fits each of them, so try functions at uneven places.
        y = domain.origin[1] + domain.size[1] * np.array([[0.137], [0.414], [0.732]])
        for name, field in [
            *case.initial_fields().values(),
            ("p", case.p),
            *case.coefficients.items(),
        ]:
            if inspect.isfunction(field):
                refuse_unless_uniform(name, sample(name, field, x, y), 1)
        return system, start.diagnostics.max_u

    system, size = on_root(comm, matrices)
    own = wave_numbers[comm.rank :: comm.size]
    shares = comm.allgather(on_each(comm, lambda: [_best(system, k, count, near) for k in own]))
    found = [shares[i % comm.size][i // comm.size] for i in range(len(wave_numbers))]
    omegas = np.array([omegas for omegas, _ in found])
    rate = float(np.nanmax(np.abs(omegas[:, 0]), initial=0)) or 1.0
    if (change := system.change_of_start(rate)) > max(
        _STEADY * rate * size, 1e-12
    ) and not comm.rank:
        logger.warning(_unsteady(change / size if size else np.inf))
    if np.isnan(omegas).any() and not comm.rank:
        logger.warning("There are fewer than %d modes at some ky. The rest are NaN.", count)
    fields = {name: np.array([each[name] for _, each in found]) for name in system.fields}
    return xarray.Dataset(
        {"frequency": (("ky", "mode"), omegas.real), "growth_rate": (("ky", "mode"), omegas.imag)}
        | {name: (("ky", "mode", "x"), values) for name, values in fields.items()},
        {"ky": wave_numbers, "mode": np.arange(count), "x": x},
    )


def _best(
    system: Pencil, k: float, count: int, near: complex | None
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    omegas, fields = system.modes(k)
    omegas = _without_round_off(omegas, 1e-3 * np.abs(omegas).max(initial=0))
    order = np.lexsort((-np.abs(omegas.real), -omegas.imag))
    order = (order if near is None else np.argsort(np.abs(omegas - near)))[:count]
    fields = _normalised({name: values[order] for name, values in fields.items()})

    def padded(values: np.ndarray) -> np.ndarray:
        missing = np.full((count - len(order), *values.shape[1:]), complex(np.nan, np.nan))
        return np.concatenate([values, missing])

    return padded(omegas[order]), {name: padded(values) for name, values in fields.items()}


def _normalised(fields: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Each mode, along the first axis, with 1 as the peak of its u."""
    for index, u in enumerate(fields[POTENTIAL].copy()):
        # A wave is as high at many nodes, so round-off must not choose among them.
        sizes = np.abs(u).ravel()
        peak = u.flat[np.argmax(sizes > (1 - 1e-6) * sizes.max())]
        for values in fields.values():
            values[index] *= abs(peak) / peak / sizes.max()
    return fields


def _without_round_off(omegas: np.ndarray, rate: float) -> np.ndarray:
    round_off = 1e-10 * np.maximum(np.abs(omegas), rate)
    frequency, growth = (np.where(abs(a) > round_off, a, 0.0) for a in (omegas.real, omegas.imag))
    return frequency + 1j * growth


def _dataset(found: list[Mode], space: Space, rate: float) -> xarray.Dataset:
    def whole(values: np.ndarray) -> np.ndarray:
        return space.comm.bcast(space.gather(values.real) + 1j * space.gather(values.imag))

    fields = {name: np.array([whole(m.fields[name]) for m in found]) for name in found[0].fields}
    omegas = _without_round_off(np.array([mode.omega for mode in found]), rate)
    (x, y), domain = space.points(whole=True), space.domain
    axes = ("y", "x") if isinstance(domain, Domain) else ("node",)
    modes = xarray.Dataset(
        {"frequency": ("mode", omegas.real), "growth_rate": ("mode", omegas.imag)}
        | {name: (("mode", *axes), values) for name, values in _normalised(fields).items()},
        {"mode": np.arange(len(found))},
    )
    if isinstance(domain, Domain):
        modes.attrs = {"domain_size": list(domain.size), "walls": domain.walls}
        return modes.assign_coords(x=x[0], y=y[:, 0])
    assert space.triangulation is not None
    modes["triangles"] = ("face", "corner"), space.triangulation.linear_triangles()
    modes["on_wall"] = "node", space.triangulation.on_wall
    return modes.assign_coords(x=("node", x), y=("node", y))
