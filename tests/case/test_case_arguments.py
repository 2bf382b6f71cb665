"""Equations, terms, tracers, integrals and probes as a Case takes them, and their flags."""

import copy
import json
import pickle
import re
from dataclasses import fields, replace

import numpy as np
import pytest

from hm_fenicsx import Case, Disc, Domain, InputError, MeshFile, ring_noise
from hm_fenicsx.case.settings import DEFAULT_SETTINGS, settings
from hm_fenicsx.cli.arguments import parser, with_flags
from hm_fenicsx.errors import as_command

PLAIN = Case(domain=Domain(size=1, cells=4), u0=1, dt=0.1, t_end=1)
DISC = Disc(radius=1, spacing=0.5)


def sponge(s, v):
    return -s.w * v.w


def mixing(s):
    return s.dye**2


FULL = replace(
    PLAIN,
    equation="HW",
    adiabaticity=2,
    n0=np.ones((4, 4)),
    hyperviscosity="Auto",
    hyperviscosity_order=3,
    forcing=ring_noise(k=7, width=2, rate=0.1, seed=np.int64(3)),
    terms=sponge,
    tracers={"dye": 0},
    integrals={"mixing": mixing},
    probes=np.array([[0, 0.5]]),
)


def test_settings_hold_only_the_additions_in_use():
    assert not settings(PLAIN).keys() & DEFAULT_SETTINGS.keys()
    assert json.loads(json.dumps(settings(FULL))) == settings(FULL)
    assert settings(FULL) == settings(PLAIN) | {
        "equation": "hw",
        "adiabaticity": 2,
        "hyperviscosity": "auto",
        "hyperviscosity_order": 3,
        "ring_noise": {"k": 7, "width": 2, "rate": 0.1, "seed": 3},
        "terms": ["sponge"],
        "tracers": ["dye"],
        "integrals": ["mixing"],
        "probes": [[0, 0.5]],
    }


@pytest.mark.parametrize("twin", [replace, copy.deepcopy, lambda c: pickle.loads(pickle.dumps(c))])
def test_a_case_can_be_copied(twin):
    assert settings(twin(FULL)) == settings(FULL)


def test_a_pickle_without_the_later_arguments_loads():
    old = copy.copy(PLAIN)
    for name in (DEFAULT_SETTINGS.keys() | {"n0"}) - {"ring_noise"}:
        del vars(old)[name]
    assert settings(replace(pickle.loads(pickle.dumps(old)))) == settings(PLAIN)


def test_help_names_every_argument():
    assert all(re.search(rf"\b{field.name}[,:]", Case.__doc__) for field in fields(Case))


def test_terms_get_names_of_their_own():
    case = replace(PLAIN, terms=[sponge, lambda s, v: 0, sponge])
    assert case.term_names == ("sponge", "term_2", "sponge_3")


def test_a_saved_u_starts_the_run_from_the_saved_w_and_n():
    def saved(x, y):
        return x

    saved.start = {"w": np.add, "n": np.subtract}
    assert replace(PLAIN, u0=saved).initial_fields() == {"w": ("u0", np.add)}
    case = replace(FULL, u0=saved, n0=None)
    assert case.initial_fields() == {
        "w": ("u0", np.add),
        "n": ("u0", np.subtract),
        "dye": ("tracer dye", 0),
    }
    assert replace(case, n0=2).initial_fields()["n"] == ("n0", 2)
    assert PLAIN.initial_fields() == {"u": ("u0", 1)}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"equation": "hww"}, r"Did you mean hw\?"),
        ({"n0": 0}, "n0 needs the equation hw or mhw"),
        ({"adiabaticity": -1}, "adiabaticity must be zero or positive"),
        ({"hyperviscosity": "automatic"}, 'a number or "auto"'),
        ({"hyperviscosity_order": 1}, "Order 1 is viscosity"),
        ({"surfaces": np.hypot, "tracers": {"surfaces": 0}}, "rename the tracer"),
        ({"equation": "mhw", "domain": Domain(size=1, cells=4, walls="y")}, "Give `surfaces`"),
        ({"method": "semilinear", "equation": "mhm"}, "cannot take the equation mhm"),
        ({"method": "semilinear", "tracers": {"dye": 0}}, "cannot take tracers"),
        ({"method": "semilinear", "scheme": "imex"}, "scheme of its own"),
        ({"terms": [mixing]}, r"term mixing must be a function of \(s, v\)"),
        ({"terms": "sponge"}, "list of functions"),
        ({"integrals": {"a": sponge}}, r"integral a must be a function of \(s\)"),
        ({"integrals": [mixing]}, "must be a dictionary"),
        ({"tracers": {"dye": None}}, "tracer dye must be a function"),
        ({"tracers": {"a": 0}, "integrals": {"a": mixing}}, "a tracer already has it"),
        ({"probes": [(1, 2, 3)]}, r"points \(x, y\)"),
        ({"probes": [(1, 2), (3,)]}, "probes must be"),
        ({"probes": [(1, np.nan)]}, "probes must be finite"),
    ],
)
def test_bad_arguments(changes, cause):
    with pytest.raises(InputError, match=cause):
        replace(PLAIN, **changes)


@pytest.mark.parametrize("kind", ["tracers", "integrals"])
@pytest.mark.parametrize(
    "name", ["w", "t", "pv", "energy", "work_a", "probe_1", "_z", "a,b", "a\n", "θ", "in", "", 1]
)
def test_unusable_names(name, kind):
    with pytest.raises(InputError, match=f"{kind} cannot have the name"):
        replace(PLAIN, **{kind: {name: mixing if kind == "integrals" else 0}})


def flagged(domain, words):
    with as_command():
        return with_flags(replace(PLAIN, domain=domain), parser().parse_args(["c", *words.split()]))


def test_flags():
    case = flagged(
        DISC,
        "--equation hw --adiabaticity 0.1 --hyperviscosity auto --hyperviscosity-order 4 "
        "--scheme imex --spacing 0.25",
    )
    assert (case.equation, case.adiabaticity, case.scheme) == ("hw", 0.1, "imex")
    assert (case.hyperviscosity, case.hyperviscosity_order) == ("auto", 4)
    assert case.domain == Disc(radius=1, spacing=0.25)


def test_each_domain_has_its_own_flag_for_the_resolution(tmp_path):
    with pytest.raises(InputError, match=r"--cells does not apply to a disc.*Use --spacing"):
        flagged(DISC, "--cells 8")
    with pytest.raises(InputError, match=r"--spacing does not apply.*Use --cells"):
        flagged(PLAIN.domain, "--spacing 1")
    with pytest.raises(InputError, match=r"--spacing does not apply to the mesh in a\.msh"):
        flagged(MeshFile(tmp_path / "a.msh"), "--spacing 1")
