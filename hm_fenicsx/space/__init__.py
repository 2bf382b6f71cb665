"""The mesh, its spaces, walls and periodicity."""
