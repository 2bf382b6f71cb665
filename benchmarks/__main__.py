"""Measure hm_fenicsx beside its peers, and print Markdown tables. Use an otherwise idle machine."""

import argparse
import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

from . import speed


def accuracy() -> None:
    # It starts MPI in this process, which would disturb the commands that the others launch.
    from .accuracy import time_to_accuracy

    time_to_accuracy()


SECTIONS = {
    "freefem": speed.against_freefem,
    "growth": speed.growth,
    "ranks": speed.ranks,
    "large-steps": speed.large_steps,
    "long-run": speed.long_run,
    "accuracy": accuracy,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)} (default: all)")
names = parser.parse_args().sections or list(SECTIONS)
if unknown := set(names) - set(SECTIONS):
    parser.error(f"no section {', '.join(unknown)}")
for name in sorted(names, key=list(SECTIONS).index):
    print(f"\n## {name}", flush=True)
    SECTIONS[name]()
