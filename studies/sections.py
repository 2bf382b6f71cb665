"""The sections of the command, by group. To add one, add its line.

A line holds the name, the function in the group's package, the rough time on two idle cores, and
what the section makes. The function takes `Options`, and is imported only when it is to run.
"""

from importlib import import_module
from typing import NamedTuple

from .options import Options


class Section(NamedTuple):
    name: str
    function: str
    duration: str
    makes: str


GROUPS = {
    "benchmarks": [
        Section("accuracy", "accuracy.time_to_accuracy", "2 min", "error against seconds"),
        Section("hw2d", "wakatani.against_hw2d", "40 s", "a step of hw at 512², against hw2d"),
        Section("freefem", "freefem.against_freefem", "5 min", "a step, against FreeFEM++"),
        Section("ranks", "scaling.ranks", "2 min", "two ranks against one"),
        Section("mesh", "mesh.on_a_disc", "5 min", "a disc of up to a million nodes"),
        Section("with-walls", "walls.with_walls", "5 min", "channels, meshes and nonlinear terms"),
        Section("physics", "physics.physics", "1 min", "the cost of hw, and of users' terms"),
        Section("growth", "scaling.growth", "1 min", "step, start-up and memory up to 1024²"),
        Section("large-steps", "scaling.large_steps", "3 min", "auto against direct"),
        Section("long-run", "scaling.long_run", "2 min", "memory over 10,000 steps"),
        Section("against REV", "revisions.against", "6 min", "against a git revision or a folder"),
        Section("reference", "reference.remake", "3 min", "the stored answer to vortices"),
    ],
    "verification": [
        Section("convergence", "convergence.convergence", "8 min", "orders, and their picture"),
        Section("conservation", "conservation.conservation", "5 min", "drift of the invariants"),
        Section("walls", "walls.walls", "1 min", "exact waves in a disc and a channel"),
        Section("edge", "edge.edge", "1 min", "a blob, convection rolls and a rebound"),
        Section("waves", "waves.waves", "2 min", "travelling waves and linear modes"),
        Section("turbulence", "turbulence.against_spectral", "1 min", "hw's means at 128²"),
        Section("published", "turbulence.against_published", "1 hour", "hw2d's case at 512²"),
    ],
    "pictures": [
        Section("paper", "paper.paper", "2 min", "the paper's Table 2 and its figures"),
        Section("gallery", "gallery.gallery", "9 min", "the gallery and the README's animation"),
        Section("tutorial", "pages.tutorial", "20 s", "what the tutorial's code draws"),
        Section("recipes", "pages.recipes", "1 min", "what the recipes draw"),
        Section("window", "window.window", "10 s", "the window; needs Xvfb and xdotool"),
        Section("curves", "accuracy.draw", "2 s", "accuracy.png, from the stored points"),
    ],
}


def run_section(function: str, options: Options) -> None:
    module, _, name = function.rpartition(".")
    getattr(import_module(f"studies.{module}"), name)(options)
