"""Hasegawa-Mima with p = x in pyqg, with its default filter and no diagnostics.

Its barotropic model is the same equation in a turned plane: X = y, Y = −x, ψ = u and q = −w.
"""

import time
from typing import Any

import numpy as np
import pyqg
from scipy.signal import resample

from .protocol import serve


class Model(pyqg.BTModel):
    def _initialize_inversion_matrix(self) -> None:
        # Release 0.7.2 has 1/k² + 1/rd² in place of 1/(k² + 1/rd²).
        self.a = -1 / (self.wv2 + self.kd2)[np.newaxis, np.newaxis]


def solve(u0: np.ndarray, side: float, t_end: float, steps: int) -> dict[str, Any]:
    """`u0` is [y, x] on a grid twice as fine as the model's, and is cut to the model's modes."""
    nodes = len(u0) // 2
    mirrored = -np.arange(nodes)
    model = Model(nx=nodes, L=side, rd=1.0, beta=1.0, rek=0.0, dt=t_end / steps, log_level=0)
    psi = resample(resample(u0, nodes, axis=0), nodes, axis=1).T[mirrored]
    q = np.fft.irfft2(-(1 + model.wv2) * np.fft.rfft2(psi))
    model.set_q(np.ascontiguousarray(q[np.newaxis]))
    model.tmax = t_end - model.dt / 2
    started = time.perf_counter()
    model.run()
    seconds = time.perf_counter() - started
    psi = np.fft.irfft2(-model.qh[0] / (1 + model.wv2))
    return {"u": psi[mirrored].T, "seconds": seconds}


if __name__ == "__main__":
    np.seterr(all="ignore")  # A blow-up shows in the answer.
    serve(solve)
