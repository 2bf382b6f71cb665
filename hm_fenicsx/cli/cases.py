"""The `cases` command: list the shipped cases, or copy them out."""

import ast
import shutil
from pathlib import Path

from ..case.files import shipped_cases
from ..errors import InputError, suggestion
from ..folder.claim import disk_errors
from .parser import Parser


def main(words: list[str]) -> int:
    parser = Parser(prog="python -m hm_fenicsx cases", description="List or copy shipped cases.")
    parser.add_argument("names", nargs="*", metavar="NAME", help="the cases meant (default: all)")
    parser.add_argument("--copy", metavar="DIR", type=Path, help="copy them into this folder")
    flags, shipped = parser.parse(words), shipped_cases()
    names = [name.removesuffix(".py") for name in flags.names] or list(shipped)
    for name in names:
        if name not in shipped:
            raise InputError(f"There is no shipped case {name}.{suggestion(name, shipped)}")
    if flags.copy is None:
        for name in names:
            text = ast.get_docstring(ast.parse(shipped[name].read_bytes())) or ""
            print(f"{name:<{max(map(len, names))}}  {text.splitlines()[0]}")
    else:
        _copy([shipped[name] for name in names], flags.copy)
    return 0


def _copy(sources: list[Path], folder: Path) -> None:
    for source in sources:
        if (folder / source.name).exists():
            raise InputError(f"{folder / source.name} already exists. Nothing was copied.")
    with disk_errors(folder, advice="Choose another folder."):
        folder.mkdir(parents=True, exist_ok=True)
        for source in sources:
            print(shutil.copyfile(source, folder / source.name))
