"""Giving back the communicators of meshes that are no longer used.

A mesh holds about five until Python's cycle collector frees it, which may take hundreds of
simulations. MPICH has 2,048 in all.
"""

import gc
from itertools import count

_MESHES_PER_COLLECTION = 20
_meshes = count(1)


def make_room_for_a_mesh() -> None:
    if next(_meshes) % _MESHES_PER_COLLECTION == 0:
        gc.collect()
