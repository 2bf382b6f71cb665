"""Remake the pictures of the gallery and the README's animation: python figures/gallery.py"""

from common import ROOT, parser, plot, solved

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


def main() -> None:
    flags = parser(__doc__, runs="runs/gallery", out=ROOT / "docs" / "images").parse_args()
    for picture, cases, plot_flags in PICTURES:
        plot([solved(case, flags.runs / case) for case in cases], plot_flags, flags.out / picture)


if __name__ == "__main__":
    main()
