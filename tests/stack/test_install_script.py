"""scripts/install on other systems, with stand-ins for their tools. It never gets to install."""

import os
import shutil
import subprocess

import pytest
from support import ROOT

STAND_INS = {
    "apt-cache": 'echo "  Candidate: $OFFERED"',
    "apt-get": 'echo "$*" >>apt.log; exit 100',
    "dpkg-query": "exit 1",
    # As on NFS, where only a file that is open for writing can be locked.
    "flock": 'echo >&"$1" && touch locked',
    "sudo": 'exec "$@"',
}


@pytest.mark.parametrize(
    ("offered", "tries"), [("0.7.2-1build3", True), ("1:0.3.0-1", False), ("(none)", False)]
)
def test_apt_is_used_wherever_it_offers_the_stack(offered, tries, tmp_path):
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    for name, body in STAND_INS.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    done = subprocess.run(
        [tmp_path / "scripts" / "install", "--apt"],
        env={"PATH": f"{tmp_path}:{os.environ['PATH']}", "OFFERED": offered},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert ("python3-dolfinx-mpc" in (tmp_path / "apt.log").read_text()) == tries
    assert ("conda create" in done.stderr) != tries
    assert (tmp_path / "locked").exists()
