"""The pictures of the gallery and the README's animation."""

from typing import Any

from ..options import Options
from .drawing import plot, solved

ROW = {"frames": 4, "width": 1300}

# Each picture's file, its cases with their titles, and the flags of the plot command.
PICTURES: dict[str, tuple[dict[str, str], dict[str, Any]]] = {
    "channel.png": (
        {"channel": "Jets in a channel"},
        {"field": "velocity_y", "time": [10, 30, 100], "width": 1300},
    ),
    "column.png": ({"column": "A dipole in a plasma column"}, ROW),
    "modon_at_wall.png": (
        {"modon_at_wall": "A modon meets a wall"},
        {"field": "vorticity", "width": 1100},
    ),
}


def draw(name: str, options: Options) -> None:
    titles, flags = PICTURES[name]
    folders = [solved(case, options.runs / case) for case in titles]
    plot(folders, options.out / name, titles=titles.values(), **flags)


def gallery(options: Options) -> None:
    for name in PICTURES:
        draw(name, options)
