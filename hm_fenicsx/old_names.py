"""Modules that have moved, as stored pickles name them. Each is made when it is first imported."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MOVED = {
    "case.domains": "geometry.domains",
    "case.gridded": "fields.gridded",
    "case.noise": "fields.noise",
    "case.outlined": "geometry.outlined",
    "case.ready": "fields.ready",
    "case.shapes": "geometry.shapes",
    "case.triangulation": "geometry.triangulation",
    "folder.function": "fields.saved",
    "folder.grid": "geometry.elements",
    "folder.mesh": "geometry.elements",
}
_RENAMED = {"Grid": "GridElements", "Mesh": "MeshElements"}


class _Importer:
    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        package, _dot, old = name.partition(".")
        return ModuleSpec(name, self) if package == __package__ and old in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        home = vars(import_module(f".{_MOVED[module.__name__.partition('.')[2]]}", __package__))
        vars(module).update({name: home[name] for name in home if not name.startswith("_")})
        vars(module).update({old: home[new] for old, new in _RENAMED.items() if new in home})


def install() -> None:
    sys.meta_path.append(_Importer())
