"""Remake the numbers and pictures of the docs. Tables are printed as Markdown.

Benchmarks need an otherwise idle machine, and the codes that studies/install-peers installs.
"""

import argparse
import multiprocessing
import os
import sys
import time
from pathlib import Path

from .options import Options
from .sections import GROUPS, run_section


def parser() -> argparse.ArgumentParser:
    listing = [
        f"{group}:\n" + "".join(f"  {s.name:<14}{s.duration:>7}   {s.makes}\n" for s in sections)
        for group, sections in GROUPS.items()
    ]
    result = argparse.ArgumentParser(
        prog="python -m studies",
        usage="%(prog)s SECTION... [flags]",
        description=__doc__,
        epilog="\n".join(listing),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        argument_default=argparse.SUPPRESS,
    )
    add = result.add_argument
    add("words", nargs="+", metavar="SECTION", help="a section, or a whole group, from below")
    add("--out", type=Path, metavar="DIR", help="where pictures go (docs/images)")
    add("--runs", type=Path, metavar="DIR", help=f"where their runs are kept ({Options.runs})")
    add("--t-end", type=float, metavar="T", help=f"of the paper's long runs ({Options.t_end:g})")
    add("--turns", type=int, metavar="N", help="the turns of a benchmark (3 to 11)")
    add("--brief", action="store_true", help="only a benchmark's main rows")
    add("--rows", nargs="+", metavar="NAME", help="only these rows of with-walls")
    add("--trial", action="store_true", help="benchmarks on tiny grids, to see that they work")
    return result


def read_command() -> tuple[list[tuple[str, str]], Options]:
    """The name and the function of each section that is asked for, and the flags."""
    command = parser()
    flags = vars(command.parse_intermixed_args())
    if flags.get("turns", 1) < 1:
        command.error("--turns must be 1 or more")
    chosen, words = [], iter(flags.pop("words"))
    for word in words:
        found = [
            (section.name.split()[0], f"{group}.{section.function}")
            for group, sections in GROUPS.items()
            for section in sections
            # A section with an argument is no part of its group.
            if word == section.name.split()[0] or (word == group and " " not in section.name)
        ]
        if not found:
            command.error(f"there is no section {word}; --help lists them")
        if word == "against":
            flags["revision"] = next(words, None) or command.error("against needs a revision")
        chosen += found
    return chosen, Options(**flags)


def main() -> None:
    chosen, options = read_command()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1")
    options.out.mkdir(parents=True, exist_ok=True)
    failed = []
    for name, function in chosen:
        print(f"\n## {name}", flush=True)
        started = time.perf_counter()
        # A process each: one that has started MPI would disturb the commands that others launch.
        process = multiprocessing.get_context("spawn").Process(
            target=run_section, args=(function, options)
        )
        process.start()
        process.join()
        print(f"\n{name} took {time.perf_counter() - started:.0f} s.", file=sys.stderr)
        if process.exitcode:
            failed.append(name)
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
