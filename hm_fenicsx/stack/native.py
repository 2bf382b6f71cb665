"""Generated C, compiled for this node's processor, cached and loaded.

A library is named `<compiler>-<content>.so`, by digests, in a folder for its source and processor.
It gets that name only when complete, and is checked against it before loading. So locks only save
work, and a kill or a damaged file costs one more compilation.
"""

import ctypes
import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import sysconfig
import tempfile
from contextlib import ExitStack, suppress
from functools import cache
from itertools import takewhile
from pathlib import Path

from ..errors import InputError, RunError
from .cache import cache_folder
from .locking import locked

_FLAGS = ("-O3", "-ffp-contract=fast", "-shared", "-fPIC")
_TUNINGS = (("-march=native",), ("-mcpu=native",), ())  # The first that the compiler takes.
# What /proc/cpuinfo calls the model and the instruction sets, on x86, Arm, POWER and RISC-V.
_PROCESSOR_KEYS = {
    *("vendor_id", "cpu family", "model", "flags"),
    *("CPU implementer", "CPU part", "Features"),
    *("cpu", "isa"),
}


@cache
def load(source: str) -> ctypes.CDLL:
    """The library compiled from the C text `source`. Not collective: a rank calls it alone."""
    folder = cache_folder() / "native" / _digest((source, _FLAGS, _TUNINGS, _processor()))
    command = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    # A node that has no compiler can still use what a node of its kind has compiled.
    compiler = _identity(command) if shutil.which(command[0]) else "*"
    try:
        library = _find(folder, compiler)
        if library is None:
            if compiler == "*":
                raise InputError(
                    f"The C compiler {command[0]} is not installed, or not on PATH. Install GCC "
                    "or Clang (on Debian: apt-get install gcc), or name one in the variable CC."
                )
            folder.mkdir(parents=True, exist_ok=True)
            with ExitStack() as stack:
                _wait_for_turn(folder, stack)
                library = _find(folder, compiler) or _compile(source, command, folder, compiler)
        return ctypes.CDLL(str(library))
    except OSError as error:
        raise RunError(
            f"Compiled code cannot be kept in {cache_folder()} ({error}). Set XDG_CACHE_HOME to "
            "a folder that has room and allows programs."
        ) from error


def widest_lanes() -> int:
    """How many doubles to work on at once, for a kernel that needs few registers."""
    return 8 if "avx512f" in " ".join(_processor()).split() else 4


def _wait_for_turn(folder: Path, stack: ExitStack) -> None:
    """One process compiles while the others wait. Where the cache has no locks, one a node does."""
    if not stack.enter_context(locked(folder / "lock", wait=True)):
        with suppress(OSError):
            on_node = Path(tempfile.gettempdir(), f"hm_fenicsx-{os.getuid()}.lock")
            stack.enter_context(locked(on_node, wait=True))


def _find(folder: Path, compiler: str) -> Path | None:
    """Loading a truncated library would kill the process with SIGBUS."""
    for library in folder.glob(f"{compiler}-*.so"):
        with suppress(OSError):
            if library.stem.endswith(_digest(library.read_bytes())):
                return library
    return None


def _compile(source: str, command: list[str], folder: Path, compiler: str) -> Path:
    with tempfile.TemporaryDirectory(dir=folder, ignore_cleanup_errors=True) as scratch:
        text, built = Path(scratch, "kernel.c"), Path(scratch, "kernel.so")
        text.write_text(source, encoding="utf-8")
        for tuning in _TUNINGS:
            result = subprocess.run(
                [*command, *_FLAGS, *tuning, text, "-o", built, "-lm"],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
            )
            if result.returncode == 0:
                break
        else:
            raise RunError(
                f"The C compiler {command[0]} failed. The variable CC can name another, GCC or "
                f"Clang. It said:\n{result.stderr[:2000].strip()}"
            )
        # On NFS, replacing a library would pull it from under a node that has it loaded.
        library = _find(folder, compiler)
        return library or built.replace(folder / f"{compiler}-{_digest(built.read_bytes())}.so")


def _identity(command: list[str]) -> str:
    """Changes when the compiler is replaced, without the cost of asking it for its version."""
    programs = [Path(path).resolve() for path in map(shutil.which, command) if path]
    return _digest((command, [(str(p), p.stat().st_size, p.stat().st_mtime) for p in programs]))


def _processor() -> list[str]:
    """The first core's model and instruction sets. Failing that, the machine's name."""
    lines = []
    with suppress(OSError), open("/proc/cpuinfo", errors="replace") as file:
        first_core = takewhile(str.strip, file)
        lines = [line for line in first_core if line.split(":")[0].strip() in _PROCESSOR_KEYS]
    return [platform.machine(), *(lines or [platform.node()])]


def _digest(value: object) -> str:
    content = value if isinstance(value, bytes) else repr(value).encode()
    return hashlib.sha256(content).hexdigest()[:24]
