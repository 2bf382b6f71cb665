"""The answers that `accuracy` measures errors from: the exact modon, and a fine `vortices`."""

from pathlib import Path

import numpy as np

from hm_fenicsx import Case

from ..cases import relative_error
from ..options import Options
from ..tables import header, row
from . import cases
from .turns import Worker

FILE = Path(__file__).with_name("vortices-reference.npz")
# The modes a side and the steps in Dedalus. The stored answer is the finer, good to about 1e-5.
COARSER, FINER = (256, 480), (384, 960)
LARGEST_K = 127
UNIT = 1e-9  # The Fourier coefficients are stored as whole multiples of this, which compress well.


def exact(problem: str, nodes: int) -> np.ndarray:
    """The final u, as [y, x] at this many nodes a side."""
    case = getattr(cases, problem)(nodes, 1)
    x, y = case.domain.axes(1)
    if problem == "modon":
        return case.u0(*np.meshgrid(x, y), case.t_end)
    with np.load(FILE) as stored:
        coefficients = UNIT * (stored["real"] + 1j * stored["imaginary"])
    k = np.arange(-LARGEST_K, LARGEST_K + 1)
    coefficients[:, 1:] *= 2  # Those with k_x < 0 are their conjugates.
    return (np.exp(1j * np.outer(y, k)) @ coefficients @ np.exp(1j * np.outer(k[k >= 0], x))).real


def solve_spectrally(worker: Worker, case: Case, steps: int) -> dict:
    """A case by pyqg or Dedalus, with as many nodes as it has cells."""
    u0 = case.u0(*np.meshgrid(*case.domain.axes(2)))
    return worker.ask("solve", u0=u0, side=case.domain.size[0], t_end=case.t_end, steps=steps)


def remake(options: Options) -> None:
    with Worker("dedalus") as dedalus:
        answers = {
            (modes, steps): solve_spectrally(dedalus, cases.vortices(modes, steps), steps)["u"]
            for modes, steps in (COARSER, FINER)
        }
    k = np.arange(-LARGEST_K, LARGEST_K + 1)
    coefficients = np.fft.rfft2(answers[FINER], norm="forward")[k, : LARGEST_K + 1] / UNIT
    real, imaginary = np.round([coefficients.real, coefficients.imag]).astype(np.int32)
    np.savez_compressed(FILE, real=real, imaginary=imaginary)
    header("Modes", "Steps", f"Differs from {FILE.name} by")
    for (modes, steps), u in answers.items():
        row(f"{modes}²", steps, f"{relative_error(u, exact('vortices', modes)):.1e}")
