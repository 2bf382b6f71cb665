"""What a second field, a stiff coupling and a user's term add to a step of `vortices`."""

from collections.abc import Callable
from functools import partial

from ..options import Options
from ..tables import header, row
from .turns import Run, Worker, must_agree, ratios, take_turns

LINEAR_TERMS = ("sponge", "background flow", "drive")
SOLVING = {"Newton": {"method": "newton"}, "`imex`": {"scheme": "imex"}}
CHECKED_BY = {"`imex`": {"scheme": "gauss4", "tol": 1e-10}}  # imex has no `direct`.
CHECKED_CELLS = 24  # Where `direct`, which assembles the forms as they stand, is quick.

Start = Callable[..., Run]


def physics(options: Options) -> None:
    """With `brief`, only Newton is timed."""
    cells = 32 if options.trial else 256
    with Worker() as worker:
        start = partial(Run, worker, case="vortices_with", cells=cells)
        header(
            *(f"`vortices`, {cells}²", "By", "Step (ms)"),
            *("Over plain `hm`", "Least", "Most", "Differs from `direct` by"),
        )
        for label in list(SOLVING)[: 1 if options.brief else None]:
            additions(partial(start, **SOLVING[label]), label, options.turns or 9)
        stiffness(start)
        cubic_term(start, options.turns or 3)


def additions(start: Start, label: str, turns: int) -> None:
    checked_by = CHECKED_BY.get(label, {})
    variants = {"`hm`": {}, "`hw`": {"equation": "hw"}}
    variants |= {f"`hm` with a {term}": {"terms": [term]} for term in LINEAR_TERMS}
    runs = [start(**settings) for settings in variants.values()]
    take_turns(runs, steps=5, turns=turns)
    for (name, settings), run in zip(variants.items(), runs, strict=True):
        small = partial(start, cells=CHECKED_CELLS, **settings)
        direct = small(linear_solver="direct", **checked_by).potential()
        cost = ratios(run.seconds, runs[0].seconds)
        row(name, label, run.milliseconds, *cost, must_agree(name, small().potential(), direct))


def stiffness(start: Start) -> None:
    header("Adiabaticity of `hw`", "Iterations a step", "Krylov iterations", "Differs from `hm` by")
    limit = start()
    limit.take_turn(3)
    for alpha in (1, 10, 100, 1000):
        run = start(equation="hw", adiabaticity=alpha)
        run.take_turn(3)
        difference = must_agree("hw", run.potential(), limit.potential(), tolerance=10 / alpha)
        row(alpha, run.median("iterations"), run.median("linear_iterations"), difference)


def cubic_term(start: Start, turns: int) -> None:
    fast, direct = (
        start(warm_up=1, terms=["cubic"], linear_solver=solver) for solver in ("auto", "direct")
    )
    take_turns([fast, direct], steps=1, turns=turns)
    difference = must_agree("a cubic term", fast.potential(), direct.potential())
    header(
        *("With a cubic term, `direct` (ms)", "`auto` (ms)"),
        *("`direct` over `auto`", "Least", "Most", "Answers differ by"),
    )
    row(direct.milliseconds, fast.milliseconds, *ratios(direct.seconds, fast.seconds), difference)
