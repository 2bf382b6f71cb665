"""One step of an equation on a space: the paper's methods, and the linear algebra under them.

nonlinear      Newton, Chord and Modified Newton, on either system below
assembled      the plain system: the mixed Jacobian, factorized
condensed      the fast system: GMRES round the exact inverse of the constant part
imex           a step with that inverse alone
algebra        that inverse: by FFT on the grid (`spectral`), by LU within walls (`sparse`)
"""
