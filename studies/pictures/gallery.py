"""The pictures of the gallery and the README's animation."""

from ..options import Options
from .drawing import plot, solved

# The picture, the cases in it, and the flags of the plot command. docs/gallery.md quotes them.
PICTURES = [
    ("vortices.png", ["vortices"], "--field w --frames 4 --width 1000"),
    ("modon.png", ["modon"], "--frames 4 --width 1000"),
    ("modon_collision.png", ["modon_collision"], "--field w --limit 15 --width 900"),
    ("modulational_instability.png", ["modulational_instability"], "--width 900"),
    ("turbulence.png", ["turbulence"], "--field w --limit 5 --width 900"),
    ("turbulence-diagnostics.png", ["turbulence"], "--diagnostics --width 1200"),
    (
        "hero.gif",
        ["modon_collision", "turbulence"],
        "--field w --limit 5 --frames 40 --fps 10 --width 660",
    ),
]


def gallery(options: Options) -> None:
    for picture, cases, flags in PICTURES:
        plot([solved(case, options.runs / case) for case in cases], flags, options.out / picture)
