"""Hasegawa-Mima, Hasegawa-Wakatani and edge-plasma turbulence on any cross-section."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import old_names

__version__ = "0.1.0"
old_names.install()

# Names load on first use: a case file or a plot must not wait for FEniCSx, or need it.
_HOMES = {
    "Annulus": "geometry.domains",
    "Case": "case.settings",
    "Disc": "geometry.domains",
    "Domain": "geometry.domains",
    "InputError": "errors",
    "MeshFile": "geometry.domains",
    "Polygon": "geometry.domains",
    "Result": "result",
    "RunError": "errors",
    "Scan": "scans",
    "Simulation": "simulation.simulation",
    "Wall": "case.boundary",
    "curvature": "physics.ready_terms",
    "drift_wave": "fields.ready",
    "load_case": "case.files",
    "modes": "waves.modes",
    "modon": "fields.ready",
    "particle_source": "physics.ready_terms",
    "random_field": "fields.ready",
    "ring_noise": "fields.noise",
    "run": "running.runner",
    "scan": "running.scan",
    "sheath": "physics.ready_terms",
    "time_average": "analysis.means",
    "travelling_wave": "waves.travelling",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:  # For editors, which cannot follow __getattr__.
    from .analysis.means import time_average
    from .case.boundary import Wall
    from .case.files import load_case
    from .case.settings import Case
    from .errors import InputError, RunError
    from .fields.noise import ring_noise
    from .fields.ready import drift_wave, modon, random_field
    from .geometry.domains import Annulus, Disc, Domain, MeshFile, Polygon
    from .physics.ready_terms import curvature, particle_source, sheath
    from .result import Result
    from .running.runner import run
    from .running.scan import scan
    from .scans import Scan
    from .simulation.simulation import Simulation
    from .waves.modes import modes
    from .waves.travelling import travelling_wave
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from .stack.libraries import private_symbols

        with private_symbols():
            return getattr(import_module(f".{_HOMES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
