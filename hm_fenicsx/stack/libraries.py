"""Loading the compiled libraries, or saying how to get them."""

from importlib import import_module
from types import ModuleType

from ..errors import InputError

LIBRARIES = ("mpi4py", "petsc4py", "ufl", "dolfinx", "dolfinx_mpc")


def require(name: str) -> ModuleType:
    try:
        return import_module(name)
    except ImportError as error:
        raise InputError(
            f"The FEniCSx stack is missing or broken ({error}). To install it:\n"
            "  Debian:  scripts/run in a checkout, or apt-get install python3-dolfinx-real "
            "python3-dolfinx-mpc\n"
            "  conda:   conda install -c conda-forge fenics-dolfinx dolfinx_mpc"
        ) from error


def require_all() -> None:
    for name in LIBRARIES:
        require(name)
    import numpy as np

    if np.issubdtype(require("petsc4py.PETSc").ScalarType, np.complexfloating):
        raise InputError("This PETSc is built for complex numbers. Use a build for real ones.")


def versions() -> dict[str, str]:
    names = ("hm_fenicsx", *LIBRARIES, "numpy")
    return {name: getattr(import_module(name), "__version__", "unknown") for name in names}
