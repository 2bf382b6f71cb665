"""Finding and running a case file, however it was saved."""

import codecs
import io
import os
import re
import sys
import tokenize
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from ..errors import InputError, suggestion
from ..geometry.shapes import case_folder
from ..validation import wide_encoding
from .settings import Case

_LARGEST_FILE = 50_000_000
_MODULE = "hm_fenicsx_case"


def shipped_cases() -> dict[str, Path]:
    """By name. A wheel has them inside the package, a checkout beside it."""
    package = Path(__file__).resolve().parent.parent
    folder = package / "cases" if (package / "cases").is_dir() else package.parent / "cases"
    return {path.stem: path for path in sorted(folder.glob("[!_]*.py"))}


def find_case(name: str | os.PathLike[str]) -> Path:
    """The file of that name, or else the shipped case: `test5`, `test5.py` or `cases/test5.py`."""
    path, shipped = Path(os.path.expanduser(name)), shipped_cases()
    candidates = [path, Path(f"{path}.py")]
    if path.parent == Path() or (path.parent == Path("cases") and not os.path.isdir("cases")):
        candidates.append(shipped.get(path.name.removesuffix(".py"), path))
    for candidate in candidates:
        if os.path.isfile(candidate):
            return candidate
    if os.path.isdir(path):
        raise InputError(f"{name} is a folder, not a case file. To see a run, use: plot {name}")
    nearby = [str(file) for file in path.parent.glob("*.py")] if os.path.isdir(path.parent) else []
    hint = suggestion(str(path), [*nearby, *shipped])
    raise InputError(f"The case file {name} does not exist.{hint}")


def load_case(name: str | os.PathLike[str]) -> Case:
    """The `case` that a file defines. `name` is a path, or the name of a shipped case."""
    path = find_case(name)
    module = ModuleType(_MODULE)
    module.__file__ = str(path.absolute())
    source = _read(path)
    try:
        code = compile(source, module.__file__, "exec", dont_inherit=True)
        sys.modules[_MODULE] = module
        with _importing_from(path.absolute().parent):
            exec(code, vars(module))
    except SyntaxError as error:
        file = path if error.filename in (None, module.__file__) else error.filename
        raise InputError(f"{file}, line {error.lineno}: syntax error: {error.msg}") from error
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == module.__file__]
        where = f"{path}, line {lines[-1]}" if lines else path
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"{where}: {kind}{error}") from error
    return _case_in(module, path)


def _case_in(module: ModuleType, path: Path) -> Case:
    case = getattr(module, "case", None)
    if isinstance(case, Case):
        return case
    if case is not None:
        raise InputError(f"{path}: `case` must be a Case(...), not a {type(case).__name__}.")
    others = [name for name, value in vars(module).items() if isinstance(value, Case)]
    hint = f"Rename `{others[0]}` to `case`." if others else "Add: case = Case(...)"
    raise InputError(f"{path} does not define `case`. {hint}")


def _read(path: Path) -> str:
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise InputError(f"{path} is over the {_LARGEST_FILE / 1e6:g} MB limit of a case file.")
        text = _decode(path.read_bytes())
    except (OSError, UnicodeError) as error:
        raise InputError(f"Cannot read {path}: {error}") from error
    if "\0" in text:
        raise InputError(f"{path} is not a text file. A case file is Python source.")
    # Files joined or saved by old editors carry more byte-order marks, or end with Ctrl-Z.
    return re.sub(r"\r+\n|\r", "\n", text).replace("\ufeff", "").rstrip("\x1a")


def _decode(data: bytes) -> str:
    if encoding := wide_encoding(data):
        return data.decode(encoding)
    try:
        return data.decode(tokenize.detect_encoding(io.BytesIO(data).readline)[0])
    except (SyntaxError, UnicodeError):
        # An unnamed code page. They all agree on ASCII, which is what the numbers and syntax use.
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """Modules beside the case come first while it loads. Afterwards they come last, so that its
    functions can still import them but they cannot hide a library."""
    entry, loaded = str(folder), set(sys.modules)
    sys.path.insert(0, entry)
    outer_folder = case_folder.set(folder)  # Where a MeshFile looks too.
    try:
        yield
    finally:
        case_folder.reset(outer_folder)
        if entry in sys.path:
            sys.path.remove(entry)
        if entry not in sys.path:
            sys.path.append(entry)
        for name in set(sys.modules) - loaded:  # Another case may have its own helper of that name.
            if os.path.dirname(getattr(sys.modules[name], "__file__", None) or "") == entry:
                del sys.modules[name]
