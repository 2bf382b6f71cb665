"""The pyvista window: its keys, its scene, and what surrounds the scene."""
