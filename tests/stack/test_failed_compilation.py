from support import python

PROGRAM = """
import os
import ufl
from dolfinx import mesh
from mpi4py import MPI
from hm_fenicsx.stack.jit import compile_form

class Exits(ufl.Form):
    def signature(self):
        raise SystemExit("gave up")

def refusal(form):
    try:
        compile_form(form, comm)
    except Exception as error:
        return str(error)

comm = MPI.COMM_WORLD
os.environ["XDG_CACHE_HOME"] = os.path.abspath(str(comm.rank))
form = 1 * ufl.dx(domain=mesh.create_unit_square(comm, 2, 2))
assert "gave up" in refusal(Exits(form.integrals()))
os.environ["CC"] = "false"
assert "false" in refusal(form)
if comm.rank == 0:  # The other rank has a cache of its own, and still no compiler.
    del os.environ["CC"]
assert "false" in refusal(form)
"""


def test_it_is_raised_on_every_rank(tmp_path):
    done = python("-m", "mpi4py", "-c", PROGRAM, ranks=2, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
