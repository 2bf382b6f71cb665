"""A half-compiled form is cleared when its writer is dead, and only then."""

import errno
import fcntl
import socket
import threading

import pytest

from hm_fenicsx.stack import turns


@pytest.fixture
def form(tmp_path, monkeypatch):
    monkeypatch.setattr(turns, "_BEAT", 0.02)
    monkeypatch.setattr(turns, "_SILENCE", 1.0)
    return tmp_path / "libffcx_forms_0.c"


def take_turn(folder):
    with turns.turn_to_compile(folder):
        pass


def no_locks(*_):
    raise OSError(errno.ENOSYS, "Function not implemented")


@pytest.mark.parametrize("flock", [lambda *_: None, no_locks], ids=["node-local locks", "no locks"])
def test_another_node_keeps_its_half_compiled_form(form, flock, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", flock)
    with turns.turn_to_compile(form.parent):
        form.touch()
        monkeypatch.setattr(socket, "gethostname", lambda: "another-node")
        other = threading.Thread(target=take_turn, args=[form.parent])
        other.start()
        other.join(1.5 * turns._SILENCE)
        assert form.exists()
        form.with_suffix(".c.cached").touch()
    other.join()
    assert form.exists()


@pytest.mark.parametrize("writer", [socket.gethostname(), "another-node"], ids=["here", "there"])
def test_a_dead_writers_form_is_cleared(form, writer):
    form.touch()
    (form.parent / f"compiling@{writer}@0").touch()
    take_turn(form.parent)
    assert [path.name for path in form.parent.iterdir()] == ["lock"]
