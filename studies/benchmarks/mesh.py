"""The solver for meshes: Test 5 on a disc, by Modified Newton."""

from functools import partial

from ..options import Options
from ..tables import header, row
from .turns import Run, Worker, must_agree, ratios, side_by_side, take_turns

NODES = (66_000, 260_000, 1_000_000)
TRIAL_NODES = (1_500, 2_000, 4_000)


def on_a_disc(options: Options) -> None:
    """With `brief`, the largest mesh is left out."""
    few, more, most = TRIAL_NODES if options.trial else NODES
    start = partial(Run, warm_up=1, case="test5_on_a_disc", method="modified")
    turns = options.turns or 3
    with Worker() as serial, Worker(ranks=2) as parallel, Worker() as alone:
        (small, direct, one, two), large = side_by_side(
            lambda: [
                start(serial, nodes=few),
                start(serial, nodes=few, linear_solver="direct"),
                start(serial, nodes=more),
                start(parallel, nodes=more),
            ],
            lambda: [] if options.brief else [start(alone, nodes=most)],
        )
        take_turns([direct, small, *large], steps=2, turns=turns)
        take_turns([one, two], steps=8, turns=2 * turns + 1)

        header(
            *("Test 5 on a disc", "First (ms)", "Second (ms)"),
            *("First over second", "Least", "Most", "Answers differ by"),
        )
        small_nodes, one_nodes = small.potential().size, one.potential().size
        difference = must_agree("direct", small.potential(), direct.potential())
        _compare(f"`direct`, and `auto`, on {small_nodes:,} nodes", direct, small, difference)
        difference = must_agree("two ranks", two.potential(), one.potential())
        _compare(f"One rank, and two, on {one_nodes:,} nodes", one, two, difference)
        for run in large:
            nodes = run.potential().size
            energies = run.median("energy"), small.median("energy")
            difference = must_agree("a finer mesh", *energies, tolerance=500 / few)
            _compare(f"{nodes:,} nodes, and {small_nodes:,}", run, small, difference)
            header("Nodes", "Peak memory, with meshing (GB)")
            row(f"{nodes:,}", alone.ask("peak_memory")["gb"])


def _compare(label: str, first: Run, second: Run, difference: str) -> None:
    times = first.milliseconds, second.milliseconds
    row(label, *times, *ratios(first.seconds, second.seconds), difference)
