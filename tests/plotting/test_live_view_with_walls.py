"""The live view of a run on a mesh, on a private X server."""

import signal

import numpy as np
from screens import PATIENCE, eventually, likeness, the_map, x_server

from hm_fenicsx import Result

# With a constant p, so weak a flow stands still, and the picture is known whenever it is taken.
CASE = """
import numpy as np
from hm_fenicsx import Annulus, Case

case = Case(
    domain=Annulus(radii=(1, 3), spacing=0.5, centre=(3, 3)),
    u0=lambda x, y: 1e-12 * np.sin(np.pi * (np.hypot(x - 3, y - 3) - 1) / 2) * (x + 2 * y - 9),
    p=0,
    degree=2,
    dt=0.1,
    t_end=1e6,
    save_every=5,
)
"""


def expected(x, y):
    r = np.hypot(x - 3, y - 3)
    return np.sin(np.pi * (r.clip(1, 3) - 1) / 2) * (x + 2 * y - 9)


def test_live_view_of_an_annulus_under_mpirun_is_whole_and_has_its_hole(tmp_path):
    (case := tmp_path / "ring.py").write_text(CASE)
    out = tmp_path / "run"
    with x_server() as screen, screen.start(case, "--out", out, "--plot", ranks=2) as run:
        screen.wait_for("live")
        first = screen.title()
        eventually(lambda: screen.title() != first)
        eventually(lambda: likeness(the_map(screen.picture()), expected, (6, 6)) > 0.9)
        assert (screen.picture()[300:390, 410:490] == 255).all()
        run.send_signal(signal.SIGUSR1)
        run.communicate(timeout=PATIENCE)
    assert Result(out).summary["status"] == "interrupted"
