"""The package as pip installs it, away from the checkout, and the scripts that start it.

pip fetches setuptools to build with, so these tests need a package index.
"""

import json
import os
import shutil
import signal
import site
import subprocess
import sys
import time
import zipfile
from email import message_from_bytes
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from support import ENVIRONMENT, ROOT

import hm_fenicsx

CASES = sorted(path.name for path in (ROOT / "cases").glob("*.py"))
STACK = {"fenics-dolfinx", "dolfinx-mpc", "fenics-ufl", "fenics-basix", "petsc4py", "mpi4py"}
STACK |= {"slepc4py"}
# What a user's shell has: nothing that leads to the checkout, and none of the suite's MPI settings.
OUTSIDE = {
    name: value
    for name, value in ENVIRONMENT.items()
    if name == "OMPI_MCA_btl" or not name.startswith(("OMPI_", "PRTE_", "OMP_"))
} | {
    "PYTHONPATH": os.pathsep.join(
        folder
        for folder in os.environ.get("PYTHONPATH", "").split(os.pathsep)
        if not Path(folder).resolve().is_relative_to(ROOT)
    )
}


def call(*words, cwd, status=0):
    result = subprocess.run(
        list(map(str, words)),
        cwd=cwd,
        env=OUTSIDE,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert result.returncode == status, result.stdout + result.stderr
    return result


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A git repository of the work tree, committed or not."""
    folder = tmp_path_factory.mktemp("repository")
    for name in ("hm_fenicsx", "cases"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    call("git", "init", cwd=folder)
    call("git", "add", ".", cwd=folder)
    settings = ["-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    call("git", *settings, "commit", "-m", "Copy", cwd=folder)
    return folder


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", repository, cwd=folder)
    (path,) = folder.glob("*.whl")
    return path


def install(source, folder):
    """The Python of a new environment that sees this one's libraries, with `source` installed."""
    call(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", "env", cwd=folder)
    python = folder / "env" / "bin" / "python"
    (packages,) = folder.glob("env/lib/python3.*/site-packages")
    # Plain paths: the .pth files in them, and so an editable install of the checkout, stay unread.
    libraries = [*site.getsitepackages(), *(path for path in sys.path if "-packages" in path)]
    (packages / "libraries.pth").write_text("\n".join(libraries))
    call(python, "-m", "pip", "install", "--ignore-installed", "--no-deps", source, cwd=folder)
    location = call(python, "-c", "import hm_fenicsx; print(hm_fenicsx.__file__)", cwd=folder)
    assert Path(location.stdout.strip()).is_relative_to(packages)
    return python


@pytest.mark.parametrize("source", ["wheel", "repository"])
def test_an_installed_package_lists_runs_and_copies_its_cases(source, request, tmp_path):
    path = request.getfixturevalue(source)
    python = install(path if source == "wheel" else f"git+{path.as_uri()}", tmp_path)
    command = [python, "-m", "hm_fenicsx"]

    listing = call(*command, "cases", cwd=tmp_path).stdout.splitlines()
    assert [f"{line.split()[0]}.py" for line in listing] == CASES

    call(*command, "test5", "--t-end", "1", cwd=tmp_path)
    assert summary(tmp_path / "runs" / "test5")["status"] == "finished"
    assert summary(tmp_path / "runs" / "test5")["steps"] == 10

    call(*command, "cases", "--copy", "my cases", cwd=tmp_path)
    for name in CASES:
        assert (tmp_path / "my cases" / name).read_bytes() == (ROOT / "cases" / name).read_bytes()


def test_the_wheel_holds_every_module(wheel, repository):
    expected = {str(path.relative_to(repository)) for path in repository.glob("hm_fenicsx/**/*.py")}
    expected |= {f"hm_fenicsx/cases/{name}" for name in CASES}
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == expected


def test_the_wheel_names_the_stack_but_never_asks_pip_for_it(wheel):
    with zipfile.ZipFile(wheel) as archive:
        text = archive.read(f"hm_fenicsx-{hm_fenicsx.__version__}.dist-info/METADATA")
    needs = [Requirement(line) for line in message_from_bytes(text).get_all("Requires-Dist")]
    stack = {need.name.replace("_", "-"): need.marker for need in needs}
    for name in STACK:
        assert not any(
            stack[name].evaluate({"extra": extra}) for extra in ("", "mesh", "plot", "test")
        )


def test_pip_leaves_the_stack_and_its_numpy_alone(wheel, tmp_path):
    call(
        sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", "env", cwd=tmp_path
    )
    pip = [sys.executable, "-m", "pip", "--python", tmp_path / "env" / "bin" / "python"]
    call(*pip, "install", "--dry-run", "--report", "plan.json", wheel, cwd=tmp_path)
    plan = json.loads((tmp_path / "plan.json").read_bytes())["install"]
    names = {item["metadata"]["name"].replace("_", "-") for item in plan}
    assert "hm-fenicsx" in names
    assert not names & {"numpy", *STACK}


def test_the_citation_has_the_version():
    assert f"\nversion: {hm_fenicsx.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def with_environment(*words):
    """The command, as run in a shell that has activated .venv."""
    script = '. "$0" && PATH=$1:$PATH PYTHONPATH=$2 && export PYTHONPATH && shift 2 && exec "$@"'
    defaults = ROOT / "scripts" / "environment.sh"
    paths = [Path(sys.executable).parent, ENVIRONMENT["PYTHONPATH"]]
    return ["sh", "-c", script, defaults, *paths, *words]


def test_mpirun_works_as_typed_with_more_ranks_than_cores(tmp_path):
    ranks = os.cpu_count() + 1
    words = ["mpirun", "-n", ranks, "sh", "-c", "echo $OMP_NUM_THREADS"]
    assert call(*with_environment(*words), cwd=tmp_path).stdout.split() == ["1"] * ranks


def test_launch_passes_on_the_status_and_the_arguments(tmp_path):
    words = with_environment(ROOT / "scripts" / "launch", 2, "no $such *.py")
    assert "no $such *.py does not exist" in call(*words, cwd=tmp_path, status=2).stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=lambda number: number.name)
def test_launch_turns_a_signal_into_a_saved_run(number, tmp_path):
    flags = ["--cells", "8", "--dt", "1e-4", "--wall-limit", "120", "--out", "run", "--quiet"]
    words = with_environment(ROOT / "scripts" / "launch", "2", "test5", *flags)
    with subprocess.Popen(
        words,
        cwd=tmp_path,
        env=OUTSIDE,
        start_new_session=True,
        # A shell cannot trap a signal that was ignored when it started, as in a background job.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not (tmp_path / "run" / "summary.json").exists():
            assert process.poll() is None
            time.sleep(0.1)
        os.killpg(process.pid, number)  # The whole group, as a terminal does.
        assert process.wait(timeout=30) == 75
    assert summary(tmp_path / "run")["status"] == "interrupted"
