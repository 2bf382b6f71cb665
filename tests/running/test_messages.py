"""What is said to a caller in Python, and about the time left."""

from itertools import chain, count
from types import SimpleNamespace

import pytest
from support import python, shipped

from hm_fenicsx import InputError, run
from hm_fenicsx.case.settings import EQUATIONS, LINEAR_SOLVERS, METHODS, SCHEMES
from hm_fenicsx.errors import as_command, worded
from hm_fenicsx.running import progress

WARNS = """
import logging
{before}
import hm_fenicsx.errors
logging.getLogger("hm_fenicsx.any.module").warning("Lower %s.", "--t-end")
"""


def test_flags_become_arguments_except_in_the_command():
    advice = "It's off. Use --restart, --cfl 0.5 or --tol 1e-8. --out needs one (or --wall-limit)."
    assert worded(advice) == (
        "It's off. Use restart=True, cfl=0.5 or tol=1e-8. out needs one (or wall_limit)."
    )
    for choice in (*EQUATIONS, *LINEAR_SOLVERS, *METHODS, *SCHEMES):
        assert worded(f"Use --any-flag {choice}.") == f'Use any_flag="{choice}".'
    with as_command():
        assert worded(advice) == advice


@pytest.mark.parametrize(
    "text", ["runs/a --dt 0.1 is gone", "my --dt.py", "not 'a --dt'", "--mpi=list", "cc:\n --help"]
)
def test_the_words_of_others_stay(text):
    assert worded(f"Use --dt. {text}") == f"Use dt. {text}"


def test_a_folder_named_after_flags_keeps_its_name(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a --dt 0.1").touch()
    with pytest.raises(InputError, match=r"^a --dt 0\.1 is a file\. out needs"):
        run(shipped("test5", 4), "a --dt 0.1")


@pytest.mark.parametrize(
    ("before", "printed"),
    [
        ("", "Warning: Lower t_end.\n"),
        ("logging.basicConfig()", "Warning: Lower t_end.\n"),
        ("logging.basicConfig(format='mine %(message)s')", "mine Lower t_end.\n"),
        ("logging.getLogger('hm_fenicsx').setLevel('ERROR')", ""),
    ],
)
def test_a_warning_is_printed_once_and_obeys_the_users_logging(before, printed):
    assert python("-c", WARNS.format(before=before)).stderr == printed


def test_a_slow_first_step_does_not_count_towards_the_time_left(monkeypatch, capsys, tmp_path):
    seconds = chain([0], count(50, 10))
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=seconds.__next__))
    run(shipped("test5", 4, dt=0.125, t_end=0.75), tmp_path)
    lines = [line for line in capsys.readouterr().err.splitlines() if "%  step" in line]
    assert [line.partition(" left")[0][-5:] for line in lines[2:5]] == ["00:30", "00:20", "00:10"]
    assert "left" not in lines[0]
