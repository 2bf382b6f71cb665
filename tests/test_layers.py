"""Each folder imports only from those above it, and no modules import each other in a circle."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import hm_fenicsx

PACKAGE = Path(hm_fenicsx.__file__).parent
ORDER = [
    "errors", "display", "validation", "sampling", "old_names", "stack", "geometry", "fields",
    "case", "physics", "space", "linear", "stepping", "simulation", "folder", "analysis",
]  # fmt: skip
FENICSX = {"dolfinx", "dolfinx_mpc", "ufl", "basix", "ffcx", "petsc4py", "slepc4py", "mpi4py"}
SOLVER = {"physics", "space", "linear", "stepping", "simulation"}
DOES_NOT_KNOW = {
    **dict.fromkeys(["geometry", "fields", "case"], FENICSX),
    **dict.fromkeys(["folder", "analysis", "plotting", "result", "scans"], FENICSX | SOLVER),
    "physics": {"petsc4py", "slepc4py"},
}
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
    if path != PACKAGE / "__init__.py"
}


def imports(module):
    """Our modules and other packages that it imports anywhere: late, or for types alone, too."""
    path, found = MODULES[module], set()
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name.split(".")[0] for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and not node.level:
            found.add(node.module.split(".")[0])
        elif isinstance(node, ast.ImportFrom):
            start = [*path.relative_to(PACKAGE).parts[: -node.level], *filter(None, [node.module])]
            names = (".".join([*start, alias.name]) for alias in node.names)
            found |= {name if name in MODULES else ".".join(start) for name in names}
    return found


def folder(module):
    return module.split(".")[0]


def test_a_folder_imports_only_from_those_above_it():
    def rank(module):
        return ORDER.index(folder(module)) if folder(module) in ORDER else len(ORDER)

    upwards = [(a, b) for a in MODULES for b in imports(a) & MODULES.keys() if rank(b) > rank(a)]
    assert not upwards


def test_no_folder_knows_what_it_need_not():
    for module in MODULES:
        unwanted = {"hm_fenicsx", *DOES_NOT_KNOW.get(folder(module), ())}
        assert not unwanted & set(map(folder, imports(module))), module


def test_there_is_no_circle_of_modules_or_of_folders():
    modules, folders = TopologicalSorter(), TopologicalSorter()
    for module in MODULES:
        ours = imports(module) & MODULES.keys()
        folders.add(folder(module), *set(map(folder, ours)) - {folder(module)})
        modules.add(module, *ours)
    assert set(modules.static_order()) >= {"case.settings", "geometry.outlined"}
    assert set(folders.static_order()) == set(map(folder, MODULES))
