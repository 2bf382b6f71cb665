"""gmsh, in a process of its own.

It has one global state, sets signal handlers, brings its own PETSc, keeps its memory, and can crash
on a damaged file. None of that reaches a run, or a gmsh session that the user has open.
"""

import shlex
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..stack.launcher import run_python


def run_gmsh(task: str, failure: str, msh: bytes = b"", **given: Any) -> dict[str, np.ndarray]:
    """The arrays from a task of gmsh_worker.py. `failure` begins the message if gmsh gives up."""
    with tempfile.TemporaryDirectory(prefix="hm_fenicsx-gmsh-") as name:
        folder = Path(name)
        np.savez(folder / "given.npz", **given)
        (folder / "mesh.msh").write_bytes(msh)
        status, last_words = run_python(Path(__file__).with_name("gmsh_worker.py"), task, home=name)
        if (folder / "missing.txt").exists():
            raise InputError(_how_to_install((folder / "missing.txt").read_text("utf-8")))
        if (folder / "error.txt").exists():
            reason = (folder / "error.txt").read_text("utf-8").replace("'mesh.msh'", "the file")
            raise InputError(f"{failure} gmsh says: {reason}" if reason.strip() else failure)
        if status or not (folder / "found.npz").exists():
            raise InputError(f"{failure} gmsh stopped with status {status}. {last_words}".strip())
        with np.load(folder / "found.npz") as found:
            return dict(found)


def _how_to_install(reason: str) -> str:
    pip = f"{shlex.quote(sys.executable)} -m pip install gmsh"
    if reason.startswith("ModuleNotFoundError"):
        return f"This domain needs gmsh, which is not installed. Install it with: {pip}"
    return (
        f"This domain needs gmsh, which does not load ({reason}). Install it with: {pip}\n"
        "It also needs system libraries. On Debian or Ubuntu: sudo apt-get install libglu1-mesa "
        "libgl1 libgomp1 libxcursor1 libxft2 libxinerama1 libxrender1"
    )
