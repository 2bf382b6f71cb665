"""Pictures of a run folder. Needs neither FEniCSx nor MPI.

Windows are drawn by pyvista. Files are drawn by matplotlib, which needs no display and no OpenGL.
Neither library is imported until something is drawn.
"""
