"""The command that remakes the docs' numbers, and what its benchmarks rest on. Nothing is timed."""

import math

import numpy as np
import pytest
from support import python

from studies.benchmarks.accuracy import Point, seconds_to_reach
from studies.benchmarks.turns import must_agree, ratios
from studies.benchmarks.walls import _at_even_nodes
from studies.sections import GROUPS


def test_help_lists_every_section():
    printed = python("-m", "studies", "--help").stdout
    for sections in GROUPS.values():
        for section in sections:
            assert f"  {section.name} " in printed


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["acuracy"], "no section acuracy"),
        (["against"], "needs a revision"),
        (["growth", "--turns", 0], "--turns"),
    ],
)
def test_a_faulty_command_is_refused(words, message):
    done = python("-m", "studies", *words)
    assert done.returncode == 2
    assert message in done.stderr


def test_every_section_exists_and_no_benchmark_starts_mpi():
    script = """
import pkgutil, sys
from studies.benchmarks.walls import _at_even_nodes
from studies.sections import GROUPS
for group in sorted(GROUPS, key=lambda group: group != "benchmarks"):
    for section in GROUPS[group]:
        pkgutil.resolve_name(f"studies.{group}.{section.function}")
    assert group != "benchmarks" or "mpi4py.MPI" not in sys.modules
"""
    done = python("-c", script)
    assert done.returncode == 0, done.stderr


def test_the_time_to_an_error_is_exact_on_a_power_law_and_skips_blow_ups():
    curve = [Point(n, n, n**-2.0, [n**3, 2 * n**3]) for n in (4, 8, 32)]
    curve.insert(2, Point(16, 16, math.nan, [math.nan] * 2))
    assert seconds_to_reach(20**-2, curve) == pytest.approx([20**3, 2 * 20**3])
    assert seconds_to_reach(1, curve) == pytest.approx([4**3, 2 * 4**3])
    assert seconds_to_reach(1e-6, curve) is None


def test_a_spectral_answer_in_a_channel_is_exact_at_even_nodes():
    u = lambda x, y: x**3 * np.sin(4 * np.pi * y + 1)
    x = np.sin(np.pi / 2 * (np.arange(8) + 0.5) / 8) ** 2
    found = _at_even_nodes({"x": x, "u": u(*np.meshgrid(x, np.arange(8) / 8))}, 5)
    assert found == pytest.approx(u(*np.meshgrid(np.arange(6) / 5, np.arange(5) / 5)))


def test_a_ratio_is_taken_within_each_turn():
    assert ratios([2, 30, 8], [1, 10, 16]) == (2, 0.5, 3)


@pytest.mark.parametrize("found", [1.001, np.nan])
def test_answers_that_differ_end_a_benchmark(found):
    with pytest.raises(SystemExit, match="differ"):
        must_agree("a peer", found, 1.0)


def test_a_worker_on_two_ranks_comes_near_the_stored_spectral_answer():
    script = """
from studies.benchmarks import reference, turns
from studies.cases import relative_error
with turns.Worker(ranks=2) as worker:
    run = turns.Run(worker, 40, case="vortices", cells=16, steps=40, degree=3, scheme="midpoint")
    print(relative_error(run.potential(), reference.exact("vortices", 48)))
"""
    done = python("-c", script)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) < 1.5e-2
