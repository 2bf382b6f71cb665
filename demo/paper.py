"""Moufawad and Nassif's three methods on their Test 5, with nothing but FEniCSx and PETSc.

    mpirun -n 2 python demo/paper.py --method modified

The Hasegawa-Mima equation for the potential u, on a periodic square with a background p, is

    w_t + {u, w} = {p, u}        w = u − Δu        {a, b} = a_x b_y − a_y b_x

With P1 elements, M = (φ_j, φ_i), K = M + (∇φ_j, ∇φ_i), R = ({p, φ_j}, φ_i), S(U) = ({u, φ_j}, φ_i)
and B(W) = −S(W). An implicit Euler step of size τ solves F = 0, by corrections J δ = F:

    F = [ K U − M W                     ]        J = [ K               −M         ]
        [ M (W − Wⁿ) + τ S(U) W − τ R U ]            [ τ B(W) − τ R    M + τ S(U) ]

Newton assembles J at each iterate, and Chord once a step. Modified Newton leaves B out, so it
assembles only S again. A step ends when ‖Uᵏ⁺¹ − Uᵏ‖₂ ≤ tol ‖Uᵏ‖₂.
"""

import argparse

import dolfinx_mpc
import numpy as np
import ufl
from dolfinx import fem, io, mesh
from mpi4py import MPI
from petsc4py import PETSc
from ufl import dx, grad, inner

parser = argparse.ArgumentParser(description="Test 5: a dipole circles the peak of the density.")
parser.add_argument("--method", choices=["newton", "chord", "modified"], default="newton")
parser.add_argument("--cells", type=int, default=64)
parser.add_argument("--steps", type=int, default=100)
parser.add_argument("--amplitude", type=float, default=1e-5, help="try 10, which is nonlinear")
flags = parser.parse_args()
comm, L, tau, tol, max_iterations = MPI.COMM_WORLD, 20.0, 0.1, 1e-6, 20

# The mixed space of (u, w). dolfinx_mpc ties each node of a high edge to its image on a low one.
square = mesh.create_rectangle(comm, [np.zeros(2), np.full(2, L)], [flags.cells] * 2)
if is_old := not hasattr(fem, "functionspace"):  # Before DOLFINx 0.7.
    V = fem.FunctionSpace(square, ufl.MixedElement([ufl.FiniteElement("P", "triangle", 1)] * 2))
else:
    from basix.ufl import element, mixed_element

    V = fem.functionspace(square, mixed_element([element("P", "triangle", 1)] * 2))
periodic = dolfinx_mpc.MultiPointConstraint(V)
for field in (V.sub(0), V.sub(1)):
    periodic.create_periodic_constraint_geometrical(
        field, lambda x: np.isclose(x, L).any(axis=0), lambda x: x * ~np.isclose(x, L), []
    )
periodic.finalize()
state, last, is_U = (fem.Function(periodic.function_space) for _ in range(3))
owned = V.dofmap.index_map.size_local
is_U.sub(0).interpolate(lambda x: np.ones(x.shape[1]))
is_U.x.array[periodic.slaves] = 0  # Norms count each periodic unknown once.


def bracket(a, b):
    return a.dx(0) * b.dx(1) - a.dx(1) * b.dx(0)


(u, w), (u_n, w_n), (phi, psi) = ufl.split(state), ufl.split(last), ufl.TestFunctions(V)
x, y = ufl.SpatialCoordinate(square)
p = np.log(1e13) - ((x - 10) ** 2 + (y - 10) ** 2) / 64  # Not periodic, so not in the space.
constraint = (u * phi + inner(grad(u), grad(phi)) - w * phi) * dx
linear = constraint + (w - w_n - tau * bracket(p, u)) * psi * dx
F = linear + tau * bracket(u, w) * psi * dx

trial = ufl.TrialFunction(V)
residual, J = fem.form(F), fem.form(ufl.derivative(F, state, trial))
S = fem.form(tau * bracket(u, trial[1]) * psi * dx)
constant = dolfinx_mpc.assemble_matrix(fem.form(ufl.derivative(linear, state, trial)), periodic)
matrix = dolfinx_mpc.assemble_matrix(J, periodic)
b, delta = dolfinx_mpc.assemble_vector(residual, periodic), matrix.createVecRight()

# GMRES, preconditioned by the constant blocks M, K and R, which are factorised once.
ksp = PETSc.KSP().create(comm)
ksp.setType("gmres")
ksp.setTolerances(rtol=1e-10, atol=0)
ksp.getPC().setType("lu")
ksp.getPC().setFactorSolverType("mumps")


def tie():
    """Give ghosts their owners' values, and the high edges those of the low ones."""
    state.x.scatter_forward()
    state.x.array[periodic.slaves] = 0
    periodic.backsubstitution(state.vector if is_old else state)


def norm_of_U(values):
    return np.sqrt(comm.allreduce(is_U.x.array[:owned] @ values[:owned] ** 2))


def correct(form):
    """Solve matrix δ = form, and take δ from the state. True if U has converged."""
    dolfinx_mpc.assemble_vector(form, periodic, b)
    b.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
    ksp.solve(b, delta)
    if ksp.getConvergedReason() < 0:
        raise RuntimeError("GMRES did not converge.")
    size = norm_of_U(state.x.array)
    state.x.array[:owned] -= delta.array_r
    tie()
    return norm_of_U(delta.array_r) <= tol * size


def step():
    """One implicit Euler step. Returns its number of iterations."""
    last.x.array[:] = state.x.array
    for iteration in range(1, max_iterations + 1):
        if flags.method == "modified":
            dolfinx_mpc.assemble_matrix(S, periodic, diagval=0, A=matrix)
            matrix.axpy(1, constant, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
        elif flags.method == "newton" or iteration == 1:
            dolfinx_mpc.assemble_matrix(J, periodic, A=matrix)
        if correct(residual):
            return iteration
    raise RuntimeError(f"{flags.method} did not converge in {max_iterations} iterations.")


# U⁰ interpolates u0. W⁰ solves M W⁰ = K U⁰, which is linear: one correction that holds U.
state.sub(0).interpolate(
    lambda x: -flags.amplitude * (x[0] - 10) * np.exp(-((x[0] - 10) ** 2 + (x[1] - 10) ** 2) / 2)
)
tie()
last.x.array[:] = state.x.array
start = constraint + (u - u_n) * psi * dx
dolfinx_mpc.assemble_matrix(fem.form(ufl.derivative(start, state, trial)), periodic, A=matrix)
ksp.setOperators(matrix)
correct(fem.form(start))
ksp.setOperators(matrix, constant)

for n in range(1, flags.steps + 1):
    iterations = step()
    size = norm_of_U(state.x.array)
    PETSc.Sys.Print(f"t = {n * tau:.1f}  iterations {iterations}  |U| = {size:.9e}")

plain = fem.Function(V)  # Without the constraint's extra ghosts, which `collapse` cannot take.
plain.x.array[:] = state.x.array[: len(plain.x.array)]
potential = plain.sub(0).collapse()
potential.name = "u"
with io.XDMFFile(comm, "paper.xdmf", "w") as file:
    file.write_mesh(square)
    file.write_function(potential)
