"""One time step: the paper's methods, and a step with no iteration.

implicit      chooses one of the two systems below, and a method of `nonlinear` to solve it
assembled     the plain system: the mixed Jacobian, factorized
matrix_free   the fast system: GMRES (`krylov`) round the exact inverse of the constant part
imex          a step with that inverse alone
"""
