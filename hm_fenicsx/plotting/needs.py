"""What plotting needs from the machine, and what to do when it is missing."""

import os
import signal
import subprocess
import sys
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from ..errors import InputError
from ..stack.launcher import run_python

_PROBE_SECONDS = 60
# With no usable X server, old VTK aborts and new VTK draws where nobody can see it.
_PROBE = """
import sys
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderWindow
window = vtkRenderWindow()
if window.IsA("vtkEGLRenderWindow") or window.IsA("vtkOSOpenGLRenderWindow"):
    sys.exit(1)
sys.exit(not window.SupportsOpenGL())
"""
# A file pattern goes through std::regex as a colour bar's labels do, and needs no display.
_CLASH_PROBE = """
import dolfinx
from vtkmodules.vtkIOImage import vtkImageReader2
reader = vtkImageReader2()
reader.SetFilePrefix("a")
reader.SetFilePattern("%s.%d")
reader.ComputeInternalFileName(1)
"""
CLASH = (
    "pyvista cannot draw in this Python, and would abort it, because DOLFINx was imported first. "
    "Put `import pyvista` above every import of dolfinx, and start Python or the kernel again."
)


def require(name: str) -> ModuleType:
    try:
        return import_module(name)
    except ImportError as error:
        raise _missing(name, str(error)) from error


def require_window(otherwise: str) -> None:
    """Raise InputError unless a window can open. `otherwise` says how to do without one."""
    for name in ("pyvista", "matplotlib"):
        if find_spec(name) is None:  # Importing them would cost a solver's rank time and memory.
            raise _missing(name, "it is not installed")
    display = os.environ.get("DISPLAY")
    if sys.platform == "linux" and not display:
        raise InputError(
            f"There is no display to open a window on. {otherwise}, or log in with ssh -X."
        )
    try:
        status, last_words = run_python("-c", _PROBE, timeout=_PROBE_SECONDS)
    except subprocess.TimeoutExpired:
        raise InputError(f"The display {display} does not answer. {otherwise}.") from None
    if last_words.startswith(("ImportError", "ModuleNotFoundError")):
        raise _missing("pyvista", last_words)
    if status:
        raise InputError(
            f"Cannot open a window on the display {display}: it is out of reach, or has no OpenGL "
            f"(on Debian: apt-get install libgl1 libgl1-mesa-dri). {otherwise}."
        )


@cache
def clashes_with_dolfinx() -> bool:
    """Whether the user's imports have done what `libraries.private_symbols` prevents. Ask once
    pyvista is loaded. Only some builds of VTK suffer, so another process tries it."""
    loaded = [name for name in list(sys.modules) if name in ("dolfinx", "vtkmodules.vtkCommonCore")]
    if loaded[:1] != ["dolfinx"] or not sys.getdlopenflags() & os.RTLD_GLOBAL:
        return False
    status, _ = run_python("-c", _CLASH_PROBE)
    return -status in (signal.SIGABRT, signal.SIGSEGV)


def _missing(name: str, reason: str) -> InputError:
    return InputError(
        f"This needs {name.replace('_', '-')} ({reason}). To install what plotting needs:\n"
        "  pip install pyvista matplotlib imageio-ffmpeg"
    )
