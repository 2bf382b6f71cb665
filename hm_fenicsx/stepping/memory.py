"""How much memory a case needs, and whether the machines have it."""

import math

from mpi4py import MPI

from ..case.schemes import SCHEMES, Collocation
from ..case.settings import Case
from ..errors import InputError
from ..geometry.domains import Domain
from ..linear.pencil_groups import MOST_RANKS
from ..physics.equation import Equation
from ..stack.memory import available
from ..stack.parallel import on_root

_GB = 1e9
_LARGEST_INDEX = 2**31 - 1


def fits(case: Case, equation: Equation, nodes: float, comm: MPI.Comm) -> bool:
    """Whether a direct solve does."""
    return _needed(case, equation, nodes, comm, direct=True) <= available(comm)


def refuse_if_too_large(case: Case, equation: Equation, comm: MPI.Comm, direct: bool) -> None:
    domain = case.domain
    nodes = on_root(comm, lambda: domain.estimated_nodes(case.degree))
    if isinstance(domain, Domain):
        what, less = "{:.10g}x{:.10g} cells".format(*domain.cells), "fewer cells"
    else:
        what, less = f"About {nodes:.3g} nodes", "a coarser mesh (a larger spacing)"
    what += f" of degree {case.degree}"
    need, have = _needed(case, equation, nodes, comm, direct), available(comm)
    # Global indices count every unknown, however many ranks share them.
    overflows = 3 * len(equation.fields) * nodes > _LARGEST_INDEX
    if need > have:
        options = [less] + ["more machines"] * (not overflows)
        if direct and _needed(case, equation, nodes, comm, direct=False) <= have:
            options.insert(0, "--linear-solver iterative")
        raise InputError(
            f"{what} need about {need / _GB:.3g} GB of memory, but {have / _GB:.3g} GB is "
            f"available. Use {', or '.join(options)}."
        )
    if overflows:
        raise InputError(f"{what} overflow 32-bit indices on any number of ranks. Use {less}.")
    if 17 * nodes > _LARGEST_INDEX * comm.size:
        raise InputError(f"{what} overflow a rank's 32-bit indices. Use {less}, or more ranks.")


def _needed(case: Case, equation: Equation, nodes: float, comm: MPI.Comm, direct: bool) -> float:
    """Bytes over all ranks, without the libraries. The factors are fits to measured peaks."""
    scheme, fields, fill = SCHEMES[case.scheme], len(equation.fields), math.log2(nodes + 1)
    stages = scheme.stages if isinstance(scheme, Collocation) else 1
    per_node = 900.0 + 150 * case.degree * stages * fields
    is_channel = isinstance(case.domain, Domain) and len(case.domain.walls) == 1
    if is_channel and case.surfaces is None:
        per_node += 500
    elif case.domain.walls:  # With diffusion, a step has a scalar factor's worth for each field.
        coupled = stages * (fields if case.viscosity or case.hyperviscosity else 1)
        factors = 26 * (coupled + 2) if comm.size <= MOST_RANKS else 70 * coupled**2
        per_node += 1200 + factors * fill
    if direct and isinstance(scheme, Collocation):
        per_node += 115 * (stages * fields) ** 2 * fill
    return nodes * per_node
