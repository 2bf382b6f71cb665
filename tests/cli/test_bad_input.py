"""Every mistake gives one short message that names its cause, and status 2."""

import numpy as np
import pytest
from support import command, python, shipped, solve

from hm_fenicsx import Case, Domain, InputError, load_case

HEAD = "import numpy as np\nfrom hm_fenicsx import Case, Domain\n"


def case_text(arguments):
    return f"{HEAD}case = Case(domain=Domain(size=1, cells=6), t_end=0.2, {arguments})\n"


GOOD = case_text("dt=0.1, u0=1")


def assert_refused(done, *causes):
    assert done.returncode == 2, done.stderr
    assert done.stderr.count("Error: ") - done.stderr.count("rror: division") == 1, done.stderr
    assert "Traceback" not in done.stderr
    for cause in causes:
        assert cause in done.stderr


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize(
    ("text", "words", "causes"),
    [
        (None, [], ["case.py does not exist"]),
        (HEAD + "case = Case(\n  dt=0.1\n  t_end=1)", [], ["line 4", "syntax error"]),
        (GOOD, ["--metod", "chord"], ["--metod", "Did you mean --method?"]),
        (GOOD, ["--dt", "-1e-3"], ["dt must be positive"]),
        # Only the last rank holds the nodes where this fails.
        (case_text("dt=0.1, u0=lambda x, y: np.sqrt(0.7 - y)"), [], ["u0 is not finite"]),
        (GOOD, ["--cells", "300000"], ["300000x300000", "GB of memory"]),
    ],
)
def test_the_command_refuses(text, words, causes, ranks, tmp_path):
    if text:
        (tmp_path / "case.py").write_text(text)
    assert_refused(command("case.py", *words, ranks=ranks, cwd=tmp_path), *causes)
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "CASE"),
        (["test5", "-dt", "1"], "Did you mean --dt?"),
        (["test5", "--t_end", "1"], "Did you mean --t-end?"),
        (["test5", "--cells", "8x"], "cells must be a number"),
        (["test5", "--dt", "0,1"], "dt must be a number"),
        (["test5", "--wall-limit", "soon"], "--wall-limit"),
        (["test5", "--restart", "--overwrite"], "not both"),
        (["test5", "--cells", "4", "-ksp_type", "gmress"], "gmress"),
        (["test5", "--cells", "4", "-pc_factor_mat_solver_type", "mumsp"], "mumsp"),
        (["test5", "-options_file", "nope.txt"], "nope.txt"),
        (["tset5"], "Did you mean test5?"),
    ],
)
def test_bad_flags(words, cause, tmp_path):
    assert_refused(command(*words, cwd=tmp_path), cause)


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("library", ["mpi4py", "dolfinx_mpc"])
def test_a_missing_stack_says_how_to_install_it(library, ranks, tmp_path):
    hidden = f"import sys, runpy; sys.modules['{library}'] = None; runpy.run_module('hm_fenicsx')"
    done = python("-c", hidden, "test5", ranks=ranks, cwd=tmp_path)
    assert_refused(done, library, "conda-forge", "apt-get")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEAD, "does not define `case`"),
        (GOOD.replace("case =", "run ="), "Rename `run`"),
        (HEAD + "case = 3", "must be a Case"),
        (HEAD + "1 / 0", "line 3: ZeroDivisionError"),
        (HEAD + "raise SystemExit(0)", "line 3: SystemExit"),
        (case_text("dt=0.1, u0=1, metod='chord'"), r"line 3: .*'metod'. Did you mean method\?"),
        (GOOD.replace("cells", "cell"), r"Did you mean cells\?"),
        (case_text("u0=1"), "Case needs dt"),
        (case_text("dt=0.1"), "exactly one of u0 and w0.*neither"),
        (case_text("dt=0.1, u0=1, w0=1"), "exactly one of u0 and w0.*both"),
        ("\0\0\0\0", "not a text file"),
    ],
)
def test_bad_case_files(text, cause, tmp_path):
    (tmp_path / "case.py").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_case(tmp_path / "case.py")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"dt": 0}, "dt must be positive"),
        ({"dt": np.nan}, "dt must be finite"),
        ({"dt": True}, "dt must be a number"),
        ({"dt": 1e-300}, "limit of 1e"),
        ({"t_end": -1}, "t_end must be zero or positive"),
        ({"viscosity": -1}, "viscosity must be zero or positive"),
        ({"degree": 4}, "degree must be 1, 2 or 3"),
        ({"method": "cord"}, r"Did you mean chord\?"),
        ({"method": "semilinear", "scheme": "midpoint"}, "scheme of its own"),
        ({"u0": np.zeros((8, 8))}, r"shape \(8, 8\).*\(6, 6\)"),
        ({"u0": np.full((6, 6), np.inf)}, "u0 is not finite"),
        ({"u0": "sin(x)"}, "u0 must be a function"),
        ({"u0": lambda x: x}, r"u0 must be a function of \(x, y\)"),
        ({"u0": lambda x, y: np.zeros(3)}, "wrong shape"),
        ({"u0": lambda x, y: np.exp(1j * x)}, "not a real number"),
        ({"u0": lambda x, y: None}, "returned None"),
        ({"u0": lambda x, y: {}[0]}, r"u0\(0, 0\) raised KeyError"),
        ({"u0": lambda x, y: x * np.exp(-np.linalg.norm([x, y]))}, "a norm, max or mean"),
        ({"p": lambda x, y: np.exp(x) / np.exp(x).max()}, "a norm, max or mean"),
        ({"u0": 1e200}, "initial energy is not finite"),
        ({"p": lambda x, y: np.log(x)}, r"p is not finite: p\(0, 0\)"),
        ({"forcing": lambda x, y: x}, r"forcing must be a function of \(x, y, t\)"),
        ({"forcing": lambda x, y, t: x / 0}, "forcing is not finite"),
    ],
)
def test_bad_values(changes, cause):
    with pytest.raises(InputError, match=cause):
        solve(shipped("vortices", 6, **changes))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"cells": 2.5}, "whole number"),
        ({"cells": (1, 2, 3)}, "pair"),
        ({"size": (1, 0)}, "size must be positive"),
        ({"origin": 1e12}, "Shift the origin"),
    ],
)
def test_bad_domains(changes, cause):
    with pytest.raises(InputError, match=cause):
        Domain(**{"size": 1, "cells": 4} | changes)


def test_positional_arguments_are_refused():
    with pytest.raises(InputError, match="named arguments"):
        Case(Domain(size=1, cells=4))
