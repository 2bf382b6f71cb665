"""The mesh, its spaces, walls and periodicity, behind the one interface `Space`."""

from mpi4py import MPI

from ..geometry.domains import Domain, Shape
from .grid import Grid
from .space import Space
from .walled import Channel, MeshedShape, WalledRectangle


def create_space(domain: Domain | Shape, degree: int, comm: MPI.Comm) -> Space:
    if isinstance(domain, Shape):
        return MeshedShape(domain, degree, comm)
    return (Grid, Channel, WalledRectangle)[len(domain.walls)](domain, degree, comm)
