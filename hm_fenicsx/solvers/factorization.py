"""PETSc's solvers for an assembled matrix."""

from petsc4py import PETSc

# Up to here, PETSc's serial LU on every rank beats a distributed one, whose solves are six times
# as slow.
FEW_RANKS = 4


def direct_solver(matrix: PETSc.Mat) -> PETSc.KSP:
    """For a matrix that is factorized again and again, and may need pivots. The user's options win.

    MUMPS, or SuperLU_DIST, or PETSc's own LU.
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


def lasting_solver(matrix: PETSc.Mat, has_long_rows: bool) -> PETSc.KSP:
    """For a matrix that is factorized once and used many times."""
    package = "petsc" if matrix.comm.size <= FEW_RANKS else _distributed_package()
    if package == "superlu_dist":  # It takes no matrix of blocks.
        matrix.convert("aij")
    ksp = _solver(matrix)
    _factorize_with(ksp, package)
    if has_long_rows and package == "petsc":
        _order_by_minimum_degree(ksp)
    return ksp


def mass_solver(matrix: PETSc.Mat) -> PETSc.KSP:
    """Conjugate gradients, which need no memory, and as many iterations on any mesh."""
    ksp = _solver(matrix)
    ksp.setType("cg")
    ksp.getPC().setType("jacobi")
    ksp.setNormType(PETSc.KSP.NormType.NATURAL)
    ksp.setTolerances(rtol=1e-13, atol=0.0, max_it=300)
    return ksp


def _solver(matrix: PETSc.Mat) -> PETSc.KSP:
    ksp = PETSc.KSP().create(matrix.comm)
    ksp.setOperators(matrix)
    ksp.setType("preonly")
    return ksp


def _distributed_package() -> str:
    return next(filter(PETSc.Sys.hasExternalPackage, ("mumps", "superlu_dist")), "petsc")


def _factorize_with(ksp: PETSc.KSP, package: str) -> None:
    pc = ksp.getPC()
    if package == "petsc" and ksp.comm.size > 1:
        pc.setType("redundant")
        return
    pc.setType("lu")
    pc.setFactorSolverType(package)
    if package == "mumps":
        pc.setFactorSetUpSolverType()
        # Pivoting at large steps overruns the default 20% of spare workspace (error −9).
        pc.getFactorMatrix().setMumpsIcntl(14, 200)


def _order_by_minimum_degree(ksp: PETSc.KSP) -> None:
    """A mean's long rows mislead nested dissection, whose factors are then 2 to 3 times as large.

    Only an option reaches the factorization inside a redundant solver.
    """
    ksp.setOptionsPrefix("hm_fenicsx_")
    options = PETSc.Options("hm_fenicsx_" + "redundant_" * (ksp.comm.size > 1))
    has_amd = PETSc.Sys.hasExternalPackage("suitesparse")
    options["pc_factor_mat_ordering_type"] = "amd" if has_amd else "qmd"
    ksp.setFromOptions()
