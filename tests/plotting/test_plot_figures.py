"""The command that draws the paper's figures."""

import re

from PIL import Image
from support import python, shipped

import hm_fenicsx


def test_paper_command_reuses_finished_runs_and_finds_the_blow_up(tmp_path):
    for n in range(1, 6):
        case = shipped(f"test{n}", cells=8, t_end=0.1)
        hm_fenicsx.run(case, out=tmp_path / f"test{n}", quiet=True)
    done = python("-m", "studies", "paper", "--runs", tmp_path, "--out", tmp_path, "--t-end", 12)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("Running") == 12  # Three tests by four methods.
    ((run, time),) = re.findall(r"(.*): capped at t = ([\d.]+)", done.stdout)
    assert run == "test2, semi-linear"
    assert 9 <= float(time) <= 11
    for name in ("paper-tests.png", "paper-blow-up.png"):
        with Image.open(tmp_path / name) as image:
            assert len(image.getcolors()) > 50
