"""Compiling generated C: once, for the right machine, and whatever happened to the cache."""

import os
import signal
import subprocess
import time

import pytest
from support import ENVIRONMENT, python_command

PROGRAM = """
from hm_fenicsx.stack import native
{before}
source = '''
typedef int pair __attribute__((vector_size(8)));
int answer(int n) {{ pair v = {{n, {number}}}; v *= v; return v[0] + v[1]; }}
'''
assert native.load(source) is native.load(source)
print(native.load(source).answer(3))
"""
NO_LOCKS_IN_CACHE = """
import errno, fcntl, os
def flock(descriptor, how, real=fcntl.flock):
    if "/cache/" in os.readlink(f"/proc/self/fd/{descriptor}"):
        raise OSError(errno.ENOLCK, "No locks available")
    real(descriptor, how)
fcntl.flock = flock
"""


class Machine:
    """An empty cache, and a compiler that logs its calls."""

    def __init__(self, folder):
        self.folder = folder
        self.install_compiler()

    def install_compiler(self, first=""):
        compiler = self.folder / "logging cc"
        compiler.write_text(f'#!/bin/sh\necho "$*" >>calls\n{first}\nexec cc "$@"\n')
        compiler.chmod(0o755)

    @property
    def calls(self):
        log = self.folder / "calls"
        return log.read_text().splitlines() if log.exists() else []

    def start(self, number=4, before=""):
        settings = {
            "CC": f"'{self.folder}/logging cc'",
            "XDG_CACHE_HOME": str(self.folder / "cache"),
            "TMPDIR": str(self.folder),
        }
        return subprocess.Popen(
            python_command("-c", PROGRAM.format(number=number, before=before)),
            cwd=self.folder,
            env=ENVIRONMENT | settings,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def output(self, **changes):
        return self.start(**changes).communicate(timeout=300)[0].strip()


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


def test_only_a_new_source_processor_or_compiler_compiles_again(machine):
    assert [machine.output(), machine.output()] == ["25", "25"]
    assert len(machine.calls) == 1
    assert machine.output(number=5) == "34"
    assert machine.output(before="native._processor = lambda: ['another']") == "25"
    machine.install_compiler("# A later release.")
    assert machine.output() == "25"
    assert len(machine.calls) == 4


def test_a_compiler_may_refuse_to_tune(machine):
    machine.install_compiler('case "$*" in *=native*) exit 1;; esac')
    assert machine.output() == "25"
    assert ["=native" in call for call in machine.calls] == [True, True, False]


def test_a_truncated_library_is_compiled_again(machine):
    machine.output()
    (library,) = machine.folder.rglob("*.so")
    os.truncate(library, 1000)
    assert [machine.output(), machine.output()] == ["25", "25"]
    assert len(machine.calls) == 2


def test_a_kill_while_compiling_does_no_harm(machine):
    machine.install_compiler('[ -e stalled ] || { cc "$@"; touch stalled; sleep 300; }')
    with machine.start() as process:
        while not (machine.folder / "stalled").exists():
            assert process.poll() is None
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGKILL)
    assert machine.output() == "25"


@pytest.mark.parametrize("before", ["", NO_LOCKS_IN_CACHE], ids=["locks", "no locks"])
def test_one_of_many_processes_compiles(machine, before):
    machine.install_compiler("sleep 0.5")
    processes = [machine.start(before=before) for _ in range(4)]
    assert [process.communicate(timeout=300)[0] for process in processes] == ["25\n"] * 4
    assert len(machine.calls) == 1


def test_a_missing_compiler_matters_only_for_new_code(machine):
    machine.output()
    (machine.folder / "logging cc").unlink()
    assert machine.output() == "25"
    assert "InputError: The C compiler" in machine.output(number=5)


def test_a_failing_compiler_is_quoted(machine):
    machine.install_compiler("echo 'No licence' >&2; exit 1")
    assert machine.output().endswith("It said:\nNo licence")
