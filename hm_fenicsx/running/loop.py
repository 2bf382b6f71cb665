"""The time loop: step, let the observers look, and do what the ranks agree on."""

from collections.abc import Sequence
from contextlib import suppress

from ..errors import RunError
from ..simulation.recordable import Recordable
from .recorder import Recorder
from .stopping import Observer, Request


def advance(
    simulation: Recordable, recorder: Recorder, observers: Sequence[Observer], request: Request
) -> str:
    """Run to the end or to a stop, and save. `request` stands before the first step.

    Returns the run's status. A failure is raised on every rank, after the run is saved.
    """
    try:
        request = _agreed(simulation, request)
        while request < Request.INTERRUPT and not simulation.finished:
            if request == Request.CHECKPOINT:
                recorder.save("running")
            recorder.timed(simulation.step)
            request = _agreed(simulation, max([observe() for observe in observers]))
        if request == Request.INTERRUPT and not simulation.finished:
            status = "interrupted"
        else:
            status = "capped" if simulation.capped else "finished"
            recorder.record_frame()
        recorder.save("running" if request == Request.FAIL else status)
    except RunError as error:
        with suppress(RunError):  # Keep the last good state, to look at and to restart from.
            recorder.record_frame()
            recorder.save("running")
        with suppress(RunError):  # The disk may be the cause.
            recorder.summarise("failed", str(error))
        raise
    return "failed" if request == Request.FAIL else status


def _agreed(simulation: Recordable, request: Request) -> Request:
    """The strongest request of any rank. It is all that the loop communicates in a step."""
    return Request(int(simulation.largest(request)[0]))
