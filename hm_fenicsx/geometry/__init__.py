"""Where the plasma is: domains, their walls and meshes, and finite elements on them in NumPy."""
