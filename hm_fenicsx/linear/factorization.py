"""PETSc's solvers for an assembled matrix."""

from collections.abc import Mapping

import numpy as np
from petsc4py import PETSc

from ..stack.memory import return_freed

# Up to here, PETSc's serial LU on every rank beats a distributed one, whose solves are six times
# as slow.
_FEW_RANKS = 4
# MUMPS's spare workspace, in percent. Pivoting at large steps overruns its default of 20.
_SPARE, _MOST_SPARE = 200, 200_000
_SHORT_OF_WORKSPACE = (-8, -9, -14, -15, -17, -20)  # The errors that its manual answers with more.


def direct_solver(matrix: PETSc.Mat) -> PETSc.KSP:
    """For a matrix that is factorized again and again, and may need pivots. The user's options win.

    MUMPS, or SuperLU_DIST, or PETSc's own LU. Call `factorize` whenever the matrix has changed.
    """
    ksp, options = _solver(matrix), PETSc.Options()
    if options.getString("pc_type", "lu") not in ("lu", "redundant"):
        ksp.setType("gmres")
        ksp.setTolerances(rtol=1e-10)  # PETSc's default would pass five right digits.
    package = options.getString("pc_factor_mat_solver_type", _distributed_package())
    if options.getString("pc_type", "lu") == "lu":
        _factorize_with(ksp, package)
    ksp.setFromOptions()
    return ksp


def lasting_solver(matrix: PETSc.Mat, has_long_rows: bool, may_need_pivots: bool) -> PETSc.KSP:
    """For a matrix that is factorized once and used many times.

    Factors with no pivoting solve several times as fast, so they are kept if they are good enough.
    """
    return_freed()
    package = "petsc" if matrix.comm.size <= _FEW_RANKS else _distributed_package()
    if package == "superlu_dist":  # It takes no matrix of blocks.
        matrix.convert("aij")
    ksp = _solver(matrix)
    _factorize_with(ksp, package)
    if has_long_rows and package == "petsc":
        _order_by_minimum_degree(ksp)
    factorize(ksp)
    if may_need_pivots and not _is_accurate(ksp, matrix):
        ksp.destroy()
        factorize(ksp := direct_solver(matrix))
    return ksp


def factorize(ksp: PETSc.KSP) -> None:
    """Ask MUMPS until its workspace holds what pivoting adds. The others need no second try, and
    factorize when first used. A failure shows in the next solve."""
    pc = ksp.getPC()
    while pc.getType() == "lu" and pc.getFactorSolverType() == "mumps":
        ksp.setUp()
        factors = pc.getFactorMatrix()
        error, spare = factors.getMumpsInfog(1), factors.getMumpsIcntl(14)
        is_users = PETSc.Options(ksp.getOptionsPrefix()).hasName("mat_mumps_icntl_14")
        if error not in _SHORT_OF_WORKSPACE or spare >= _MOST_SPARE or is_users:
            return
        operators = ksp.getOperators()
        ksp.reset()  # Failed factors stay failed.
        ksp.setOperators(*operators)
        _factorize_with(ksp, "mumps", max(2 * spare, _SPARE))


def _is_accurate(ksp: PETSc.KSP, matrix: PETSc.Mat) -> bool:
    found, load = matrix.createVecs()
    known = found.array[:] = np.cos(np.arange(*found.getOwnershipRange()))
    size = found.norm()
    matrix.mult(found, load)
    ksp.solve(load, found)
    found.array[:] -= known
    error = found.norm()
    for vector in (found, load):
        vector.destroy()
    return bool(error < 1e-9 * size)


def _solver(matrix: PETSc.Mat) -> PETSc.KSP:
    ksp = PETSc.KSP().create(matrix.comm)
    ksp.setOperators(matrix)
    ksp.setType("preonly")
    return ksp


def _distributed_package() -> str:
    return next(filter(PETSc.Sys.hasExternalPackage, ("mumps", "superlu_dist")), "petsc")


def _factorize_with(ksp: PETSc.KSP, package: str, spare: int = _SPARE) -> None:
    pc = ksp.getPC()
    if package == "petsc" and ksp.comm.size > 1:
        pc.setType("redundant")
        return
    pc.setType("lu")
    pc.setFactorSolverType(package)
    if package == "mumps":
        pc.setFactorSetUpSolverType()
        pc.getFactorMatrix().setMumpsIcntl(14, spare)


def _order_by_minimum_degree(ksp: PETSc.KSP) -> None:
    """A mean's long rows mislead nested dissection into factors 2 to 3 times as large."""
    option = "redundant_" * (ksp.comm.size > 1) + "pc_factor_mat_ordering_type"
    has_amd = PETSc.Sys.hasExternalPackage("suitesparse")
    _configure(ksp, "mean", {option: "amd" if has_amd else "qmd"})


def _configure(ksp: PETSc.KSP, name: str, options: Mapping[str, object]) -> None:
    """Only options reach a solver inside another. A prefix keeps them apart from the user's."""
    ksp.setOptionsPrefix(f"hm_fenicsx_{name}_")
    database = PETSc.Options(ksp.getOptionsPrefix())
    for option, value in options.items():
        database[option] = value
    ksp.setFromOptions()
