"""scripts/install on other systems, with stand-ins for their tools. It never gets to install."""

import os
import shutil
import subprocess
import sys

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


def prepare(folder, stand_ins):
    shutil.copytree(ROOT / "scripts", folder / "scripts")
    for name, body in stand_ins.items():
        (folder / name).write_text(f"#!/bin/sh\n{body}\n")
        (folder / name).chmod(0o755)


@pytest.mark.parametrize(
    ("offered", "tries"), [("0.7.2-1build3", True), ("1:0.3.0-1", False), ("(none)", False)]
)
def test_apt_is_used_wherever_it_offers_the_stack(offered, tries, tmp_path):
    prepare(tmp_path, STAND_INS)
    done = subprocess.run(
        [tmp_path / "scripts" / "install", "--apt"],
        env={"PATH": f"{tmp_path}:{os.environ['PATH']}", "OFFERED": offered},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert ("python3-dolfinx-mpc" in (tmp_path / "apt.log").read_text()) == tries
    assert ("install conda, mamba or micromamba" in done.stderr) != tries
    assert (tmp_path / "locked").exists()


# It fails the first time. Its Python has the stack, and ends the script when asked for a venv.
CONDA = """echo "$*" >>conda.log
mkdir "$5" "$5/bin" || exit 9
printf '#!/bin/sh\\n[ "$1" = - ] || { echo "$0 $*" >python.log; exit 1; }' >"$5/bin/python3"
chmod +x "$5/bin/python3"
[ -e tried ] || { touch tried; exit 1; }"""


@pytest.mark.parametrize(
    ("tool", "lacking"), [("micromamba", "apt-get"), ("mamba", "offer"), ("conda", "offer")]
)
def test_conda_serves_where_apt_cannot_and_a_broken_attempt_is_redone(tool, lacking, tmp_path):
    stand_ins = {name: body for name, body in STAND_INS.items() if name != lacking}
    prepare(tmp_path, stand_ins | {tool: CONDA, "sudo": "exit 1"})
    script = tmp_path / "scripts" / "install"
    script.write_text(script.read_text().replace("/usr/bin/python3", "absent"))
    tools = "bash cat chmod cksum dirname grep mkdir realpath rm sed touch"
    for name in tools.split():
        (tmp_path / name).symlink_to(shutil.which(name))
    (tmp_path / "pyproject.toml").touch()

    env = {"PATH": str(tmp_path), "OFFERED": "(none)"}
    errors = [subprocess.run([script], env=env, capture_output=True).stderr for _ in range(3)]
    assert b"could not make the environment" in errors[0]
    prefix = tmp_path.resolve() / ".venv-conda"
    asked = f"env create --quiet --prefix {prefix} --file environment.yml\n"
    assert (tmp_path / "conda.log").read_text() == 2 * asked
    assert (tmp_path / "python.log").read_text().startswith(f"{prefix}/bin/python3 -m venv")


@pytest.mark.parametrize("is_active", [True, False])
def test_an_active_venv_is_carried_over_though_the_system_has_the_stack(is_active, tmp_path):
    make = [sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", "mine"]
    subprocess.run(make, cwd=tmp_path, check=True)
    (packages,) = tmp_path.glob("mine/lib/python3.*/site-packages")
    (packages / "only_mine.py").touch()
    python = tmp_path / "mine" / "bin" / "python"
    chosen = python if is_active else python.resolve()
    python3 = f'[ "$2" = venv ] && set -- "$@" --without-pip; exec "{chosen}" "$@"'
    prepare(tmp_path, STAND_INS | {"python3": python3})
    (tmp_path / "pyproject.toml").touch()
    (tmp_path / "pip.py").write_text("raise SystemExit(42)")
    # With this path every Python has the stack, wherever it is installed.
    path = os.pathsep.join([str(tmp_path), *sys.path])
    env = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "PYTHONPATH": path}

    assert subprocess.run([tmp_path / "scripts" / "install"], env=env).returncode == 42
    found = subprocess.run([tmp_path / ".venv/bin/python", "-c", "import only_mine"], env=env)
    assert (found.returncode == 0) == is_active
