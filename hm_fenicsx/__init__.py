"""A FEniCSx solver for the Hasegawa-Mima plasma equation."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Names load on first use: a case file or a plot must not wait for FEniCSx, or need it.
_HOMES = {
    "Case": "case",
    "Domain": "case",
    "InputError": "errors",
    "Result": "result",
    "RunError": "errors",
    "Simulation": "simulation",
    "drift_wave": "initial",
    "load_case": "casefile",
    "modon": "initial",
    "random_field": "initial",
    "run": "runner",
}
__all__ = [
    "Case",
    "Domain",
    "InputError",
    "Result",
    "RunError",
    "Simulation",
    "drift_wave",
    "load_case",
    "modon",
    "random_field",
    "run",
]

if TYPE_CHECKING:
    from .case import Case, Domain
    from .casefile import load_case
    from .errors import InputError, RunError
    from .initial import drift_wave, modon, random_field
    from .result import Result
    from .runner import run
    from .simulation import Simulation
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
