"""Files and values as people really save and type them give the clean result."""

import numpy as np
import pytest
from support import command, distance

from hm_fenicsx import Case, Domain, Result, load_case, run
from hm_fenicsx.case.settings import settings

TEXT = '''"""Dérive à 20°, ±1."""
from hm_fenicsx import Case, Domain

größe = 3  # µ
case = Case(
    domain=Domain(size=größe, cells=4), u0=lambda x, y: größe * x + y, dt=0.5, t_end=1
)
'''


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(encoding, newline, tmp_path):
    (tmp_path / "case.py").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    case = load_case(tmp_path / "case.py")
    assert (case.domain.size, case.u0(2, 1), case.dt) == ((3, 3), 7, 0.5)


@pytest.mark.parametrize("encoding", ["cp1251", "shift_jis", "gbk"])
@pytest.mark.parametrize("first_line", ["", "# coding: utf-8\n", "# coding: {}\n"])
def test_comments_in_other_code_pages(encoding, first_line, tmp_path):
    text = first_line.format(encoding) + "# Волна\n" + TEXT.encode("ascii", "ignore").decode()
    (tmp_path / "case.py").write_bytes(text.encode(encoding))
    assert load_case(tmp_path / "case.py").u0(2, 1) == 7


def test_each_case_gets_the_helper_beside_it(tmp_path):
    for step in (1, 2):
        folder = tmp_path / f"study {step}"
        folder.mkdir()
        (folder / "helper.py").write_text(f"STEP = {step}")
        (folder / "case.py").write_text("import helper\n" + TEXT.replace("0.5", "helper.STEP"))
        assert load_case(folder / "case.py").dt == step


def test_lists_and_numpy_numbers():
    loose = Case(
        domain=Domain(size=np.array([2, 3]), cells=64.0, origin=[np.float32(1), np.int8(0)]),
        u0=np.float32(1),
        dt=np.array(0.5),
        t_end=np.int64(2),
        degree=2.0,
        method="Modified Newton",
        scheme="Gauss-4",
    )
    domain = Domain(size=(2.0, 3.0), cells=(64, 64), origin=(1.0, 0.0))
    clean = Case(
        domain=domain, u0=1.0, dt=0.5, t_end=2.0, degree=2, method="modified", scheme="gauss4"
    )
    assert repr(settings(loose)) == repr(settings(clean))


@pytest.mark.parametrize(
    ("typed", "method"), [("Newton", "newton"), ("modified-newton", "modified")]
)
def test_awkward_paths_and_flags(typed, method, tmp_path):
    file = tmp_path / "mes cas" / "dérive v1.2 $(x).py"
    file.parent.mkdir()
    file.write_text(TEXT, encoding="utf-16")
    done = command(file, "--method", typed, "--cells", "6X4.0", "--dt=.02", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "plot 'runs/dérive v1.2 $(x)'" in done.stdout
    domain = Domain(size=3, cells=(6, 4))
    clean = Case(domain=domain, u0=lambda x, y: 3 * x + y, dt=0.02, t_end=1, method=method)
    found = Result(tmp_path / "runs" / "dérive v1.2 $(x)")
    assert found.summary["settings"]["method"] == method
    assert distance(found.fields.w, run(clean, tmp_path / "clean").fields.w) < 1e-12
