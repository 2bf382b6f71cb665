"""A FEniCSx solver for the Hasegawa-Mima plasma equation."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Names load on first use: a case file or a plot must not wait for FEniCSx, or need it.
_HOMES = {
    "Annulus": "case.domains",
    "Case": "case.settings",
    "Disc": "case.domains",
    "Domain": "case.domains",
    "InputError": "errors",
    "MeshFile": "case.domains",
    "Polygon": "case.domains",
    "Result": "result",
    "RunError": "errors",
    "Simulation": "simulation.simulation",
    "drift_wave": "case.ready",
    "load_case": "case.files",
    "modes": "waves.modes",
    "modon": "case.ready",
    "random_field": "case.ready",
    "ring_noise": "case.noise",
    "run": "running.runner",
    "travelling_wave": "waves.travelling",
}
__all__ = [
    "Annulus",
    "Case",
    "Disc",
    "Domain",
    "InputError",
    "MeshFile",
    "Polygon",
    "Result",
    "RunError",
    "Simulation",
    "drift_wave",
    "load_case",
    "modes",
    "modon",
    "random_field",
    "ring_noise",
    "run",
    "travelling_wave",
]

if TYPE_CHECKING:
    from .case.domains import Annulus, Disc, Domain, MeshFile, Polygon
    from .case.files import load_case
    from .case.noise import ring_noise
    from .case.ready import drift_wave, modon, random_field
    from .case.settings import Case
    from .errors import InputError, RunError
    from .result import Result
    from .running.runner import run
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
