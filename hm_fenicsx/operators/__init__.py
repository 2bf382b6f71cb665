"""The model's forms as operators on the grid, applied without assembling again.

Constant blocks (M, K, R) are assembled once on the mesh, through dolfinx_mpc. The Jacobian's
remainder is linear in the state and the same in every cell, so it is read once from the
constrained Jacobian on a small patch of the mesh. No coefficient is written by hand.
"""
