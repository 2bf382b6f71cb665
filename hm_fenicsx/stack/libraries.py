"""Loading the compiled libraries, or saying how to get them."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any

from ..errors import InputError
from .launcher import refuse_separate_copies

LIBRARIES = ("mpi4py", "petsc4py", "ufl", "dolfinx", "dolfinx_mpc")


def require(name: str) -> ModuleType:
    with _loading(), private_symbols():
        return import_module(name)


@contextmanager
def private_symbols() -> Iterator[None]:
    """Keep DOLFINx 0.5, if this block imports it, from making its symbols global.

    It does so for old Open MPI. VTK from PyPI would then call DOLFINx's copy of std::regex, which
    is built for other strings, and abort.
    """
    set_flags = sys.setdlopenflags
    sys.setdlopenflags = lambda _: None
    try:
        yield
    finally:
        sys.setdlopenflags = set_flags


@contextmanager
def _loading() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        if "numpy.dtype size changed" not in str(error):
            raise
        raise InputError(
            f"The FEniCSx stack was built for an older NumPy than this one ({error}). pip may have "
            "upgraded it. Put the stack's own back, as in: pip install . numpy==1.26.4"
        ) from error
    except ImportError as error:
        raise InputError(
            f"The FEniCSx stack is missing or broken ({error}). To install it:\n"
            "  Debian:  scripts/run in a checkout, or apt-get install "
            "python3-dolfinx-real python3-dolfinx-mpc python3-slepc4py-real\n"
            "  conda:   conda install -c conda-forge fenics-dolfinx dolfinx_mpc slepc4py"
        ) from error


def start(petsc_options: Sequence[str] = ()) -> Any:
    """Start MPI and PETSc for a command, and return the communicator of all its ranks."""
    comm = require("mpi4py.MPI").COMM_WORLD
    petsc4py = require("petsc4py")
    with _loading():
        petsc4py.init([sys.argv[0], "-no_signal_handler", *petsc_options])
    return comm


def require_all(comm: Any = None) -> None:
    """Refuse a stack that is missing, is not real double precision, or has the wrong launcher.

    Cheap, and never communicates. `comm` is the communicator that the user gave, if any.
    """
    for name in LIBRARIES:
        require(name)
    require_real_doubles(require("petsc4py.PETSc").ScalarType)
    mpi = require("mpi4py.MPI")
    if mpi.COMM_WORLD.size == 1 and (comm is None or comm != mpi.COMM_SELF):
        refuse_separate_copies(mpi.get_vendor()[0])


def require_real_doubles(scalar_type: Any) -> None:
    import numpy as np

    if (scalar := np.dtype(scalar_type)) != np.float64:
        kind = "complex numbers" if scalar.kind == "c" else f"{8 * scalar.itemsize}-bit precision"
        raise InputError(
            f"This PETSc is built for {kind}. Use a build for real numbers in double precision."
        )


def versions() -> dict[str, str]:
    names = ("hm_fenicsx", *LIBRARIES, "numpy")
    return {name: getattr(import_module(name), "__version__", "unknown") for name in names}
