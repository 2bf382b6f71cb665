"""A step of Hasegawa-Wakatani with hw2d's published parameters: its RK4 against our `imex`."""

import numpy as np

from ..options import Options
from ..tables import header, row
from . import cases
from .turns import Run, Worker, must_agree, ratios, side_by_side, take_turns


def against_hw2d(options: Options) -> None:
    nodes, degrees = 128 if options.trial else 512, (1, 2)
    case = cases.wakatani(nodes)
    x, y = np.meshgrid(*case.domain.axes(1))
    u0 = case.u0(x, y)
    problem = {"u0": u0, "n0": case.n0(x, y), "side": case.domain.size[0], "dt": case.dt}
    problem |= {"c1": case.adiabaticity, "nu": case.hyperviscosity, "N": case.hyperviscosity_order}
    with Worker("hw2d") as hw2d, Worker() as hm_fenicsx:
        (theirs, bare), ours = side_by_side(
            lambda: [Run(hw2d, **problem, TEST_CONSERVATION=is_on) for is_on in (True, False)],
            lambda: [Run(hm_fenicsx, case="wakatani", cells=nodes // k, degree=k) for k in degrees],
        )
        take_turns([theirs, *ours, bare], steps=4, turns=options.turns or 5)
        header(
            *(f"Degree, on {nodes}² nodes", "hw2d (ms)", "Ours (ms)"),
            *("hw2d over ours", "Least", "Most", "With hw2d's diagnostics off"),
            "The changes of u differ by",
        )
        for degree, run in zip(degrees, ours, strict=True):
            # Both codes are of second order or more in space.
            changes = run.potential() - u0, theirs.potential() - u0
            difference = must_agree("hw2d", *changes, tolerance=(70 / nodes) ** 2)
            gains = *ratios(theirs.seconds, run.seconds), ratios(bare.seconds, run.seconds)[0]
            row(degree, theirs.milliseconds, run.milliseconds, *gains, difference)
