"""What a restart refuses before any set-up, and which format a run gets."""

import shutil
from dataclasses import replace

import pytest
from support import TESTS, shipped

from hm_fenicsx import Disc, Domain, InputError, ring_noise, run

OLD = shipped("vortices", 16, dt=0.1, save_every=2.5, linear_solver="direct")


def sponge(s, v): ...


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"equation": "mhm"}, "equation was hm and is now mhm"),
        ({"equation": "hw", "adiabaticity": 2}, "adiabaticity was 1.0 and is now 2.0"),
        ({"domain": replace(OLD.domain, walls="x")}, "walls was none and is now x"),
        ({"domain": Disc(radius=1, spacing=0.5)}, "shape was Domain and is now Disc"),
        ({"hyperviscosity_order": 3}, "hyperviscosity_order was 2"),
        ({"hyperviscosity": "auto"}, "hyperviscosity was 0.0 and is now auto"),
        ({"terms": [sponge]}, "terms was none and is now .*sponge"),
        ({"tracers": {"dye": 1}}, "tracers was none and is now .*dye"),
        ({"integrals": {"mass": lambda s: None}}, "integrals was none and is now .*mass"),
        ({"probes": [(1, 2)]}, "probes was none"),
        ({"forcing": ring_noise(k=3, width=2, rate=1)}, "ring_noise was none"),
    ],
)
def test_a_released_folder_has_the_default_of_each_later_setting(changes, cause, tmp_path):
    folder, case = (
        shutil.copytree(TESTS / "stored/format-1", tmp_path / "old"),
        replace(OLD, **changes),
    )
    with pytest.raises(InputError, match=cause):
        run(case, folder, restart=True)


def test_a_table_with_other_columns_is_refused(tmp_path):
    table = run(shipped("vortices", 4, t_end=0), tmp_path).path / "diagnostics.csv"
    table.write_text(table.read_text().replace("energy", "Energy"))
    with pytest.raises(InputError, match="columns Energy, energy"):
        run(shipped("vortices", 4, t_end=1), tmp_path, restart=True)


def test_more_nodes_than_the_file_holds_are_refused(tmp_path):
    case = replace(OLD, domain=Domain(size=1, cells=8192), degree=3)
    with pytest.raises(InputError, match=r"holds at most 5\.37e\+08 nodes\. Use fewer cells"):
        run(case, tmp_path / "out")
    assert not (tmp_path / "out").exists()
