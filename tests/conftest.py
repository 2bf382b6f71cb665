import os
import subprocess
from importlib.metadata import version
from pathlib import Path

# Before MPI and NumPy load: the settings that users get, even where .venv is not activated.
_script = Path(__file__).parent.parent / "scripts/environment.sh"
_listing = subprocess.check_output(["sh", "-c", '. "$0" && env -0', _script], text=True)
for _entry in _listing.split("\0"):
    if _entry.startswith(("OMP", "PRTE_")):
        os.environ.setdefault(*_entry.split("=", 1))

# Several tests run at once, on one machine.
os.environ.setdefault("OMPI_MCA_hwloc_base_binding_policy", "none")
os.environ.setdefault("OMPI_MCA_mpi_yield_when_idle", "1")
os.environ.setdefault("OMPI_MCA_btl", "self,vader")
os.environ.setdefault("MPIR_CVAR_ENABLE_HEAVY_YIELD", "1")  # MPICH's ranks spin otherwise.


def pytest_configure(config):
    if version("fenics-ufl").startswith("2023."):  # It warns about its own code.
        for message in ("attach_operators_from_hash_data", "Expr.ufl_domain"):
            config.addinivalue_line("filterwarnings", f"ignore:{message}:DeprecationWarning")
