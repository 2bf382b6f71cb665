"""Measure hm_fenicsx beside its peers, and print Markdown tables. Use an otherwise idle machine."""

import argparse
import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

from . import accuracy, speed

SECTIONS = {
    "freefem": speed.against_freefem,
    "growth": speed.growth,
    "ranks": speed.ranks,
    "large-steps": speed.large_steps,
    "long-run": speed.long_run,
    "accuracy": accuracy.time_to_accuracy,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)} (default: all)")
names = parser.parse_args().sections or list(SECTIONS)
if unknown := set(names) - set(SECTIONS):
    parser.error(f"no section {', '.join(unknown)}")
for name in names:
    print(f"\n## {name}", flush=True)
    SECTIONS[name]()
