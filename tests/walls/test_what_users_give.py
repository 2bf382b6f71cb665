"""Conditions with no meaning are refused, slips are warned of, and restarts notice changes."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import ufl
from edge_cases import CASES, CHANNEL, FLOATS, PERIODIC, RING
from plasmas import evolve
from support import distance

from hm_fenicsx import (
    Domain,
    InputError,
    Polygon,
    RunError,
    Simulation,
    Wall,
    curvature,
    modes,
    particle_source,
    run,
    sheath,
)
from hm_fenicsx.physics.terms import declare
from hm_fenicsx.physics.walls import with_potentials

BOX = Domain(size=2, cells=3, walls="xy")
SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
REFUSED = [
    ({"boundary": {"lfet": Wall()}}, "walls are left, right. Did you mean left"),
    ({"boundary": {"left": 1}}, "must be a Wall"),
    ({"boundary": Wall(), "domain": PERIODIC.domain}, "needs a domain with walls"),
    ({"boundary": FLOATS}, "Every wall floats"),
    ({"boundary": {"left": Wall(u=1)}, "domain": BOX}, "left and right are joined.*the same u"),
    ({"boundary": Wall(n=lambda x, y: (1 + y) / (1 + y.max()))}, "other values for arrays"),
    ({"boundary": Wall(n=1), "equation": "hm"}, "needs the equation hw or mhw"),
    ({"boundary": Wall(n=1), "diffusivity": 0}, "nothing diffuses it. Give a diffusivity"),
    ({"boundary": Wall(vorticity="no_flux"), "viscosity": 0}, "Give a viscosity"),
    ({"boundary": Wall(vorticity="no_slip"), "viscosity": 0}, "No slip.*needs a viscosity"),
    ({"boundary": Wall(vorticity="no_slip"), "hyperviscosity": "auto"}, "cannot have hyper"),
    ({"boundary": Wall(tracers={"dey": 1}), "tracers": {"dye": 0}}, "Did you mean dye"),
    ({"boundary": Wall(u=lambda t: np.log(t))}, r"u at the wall left\(0\) is -inf"),
    ({"boundary": Wall(), "integrals": {"wall_work": lambda s: s.u * ufl.dx}}, "another name"),
    ({"terms": [curvature(1)], "equation": "ns"}, "curvature needs the equation hm or"),
    ({"terms": [sheath(1)], "equation": "hm"}, "sheath needs the equation hw or mhw or ns"),
    ({"terms": [particle_source(1)], "equation": "ns"}, "particle_source needs"),
    ({"terms": [lambda s, v: v.density * ufl.dx], "equation": "hm"}, "no `density` here"),
    ({"terms": [lambda s, v: v.w * s.ds("top")]}, "no wall 'top'. The walls are: left, right"),
    ({"coefficients": {"u": 1}}, "a field already has it"),
]


@pytest.mark.parametrize(("changes", "words"), REFUSED)
def test_refusals(changes, words):
    with pytest.raises(InputError, match=words):
        Simulation(replace(CHANNEL, **changes))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Wall(u="flaoting"), '"floating"'),
        (lambda: Wall(u=lambda x, y: x), r"function of \(t\)"),
        (lambda: Wall(vorticity="noslipp"), "no_slip"),
        (lambda: Wall(density=1), "no argument 'density'"),
        (lambda: replace(CHANNEL, terms=[sheath]), r"as in sheath\(0.1\)"),
        (lambda: Polygon(points=SQUARE, holes=SQUARE / 2, spacing=1), r"holes=\[points\]"),
        (lambda: sheath(lambda x, y: x), r"function of \(s\)"),
    ],
)
def test_slips_are_refused_where_they_are_typed(make, words):
    with pytest.raises(InputError, match=words):
        make()


def test_words_are_read_as_people_type_them():
    typed = Wall(u="Floating", n="no flux", vorticity="No-slip")
    assert typed == Wall(u="floating", n="no_flux", vorticity="no_slip")


def test_the_default_wall_is_that_of_a_case_without_a_boundary():
    given, plain = (evolve(replace(CHANNEL, boundary=wall))[0] for wall in (Wall(), None))
    assert np.array_equal(given["u"], plain["u"])


def test_walls_and_ready_terms_can_be_pickled():
    given = [Wall(u=np.tanh, tracers={"dye": 1}), curvature(1), sheath(0.1, exponential=True)]
    assert pickle.loads(pickle.dumps(given)) == given


def test_a_source_on_n_alone_is_warned_of_and_a_particle_source_makes_no_flow(caplog):
    case = replace(CHANNEL, w0=0, adiabaticity=0, p=0, viscosity=0)
    fields, rows = evolve(replace(case, terms=[particle_source(1)]))
    assert np.abs(fields["u"]).max() < 1e-12 and not caplog.text
    assert rows["work_particle_source"][-1] > 0
    fields, _ = evolve(replace(case, terms=[lambda s, v: v.n * ufl.dx]))
    assert np.abs(fields["u"]).max() > 0.01 and caplog.text.count("also makes vorticity") == 1


@pytest.mark.parametrize(
    "wall", [FLOATS, Wall(n=2), Wall(vorticity="no_flux"), Wall(vorticity="no_slip")]
)
def test_a_density_that_steps_to_its_walls_value_starts_no_flow(wall):
    case = replace(CHANNEL, w0=None, u0=0, n0=1, boundary={"right": wall})
    with Simulation(case) as simulation:
        assert simulation.diagnostics.max_u < 1e-12


@pytest.mark.parametrize("start", [{"equation": "ns", "w0": 1}, {"w0": 3, "n0": 2}])
def test_a_floating_wall_starts_at_its_potential_though_w0_has_vorticity_there(start):
    with Simulation(replace(CHANNEL, **start, boundary={"right": FLOATS})) as simulation:
        # Δu = −1, with no slope at the right wall.
        assert simulation.diagnostics.potential_right == pytest.approx(2.5**2 / 2, rel=2e-3)


def test_a_tracers_name_wins_in_the_users_terms_but_not_in_ready_ones():
    case = replace(CHANNEL, w0=0, adiabaticity=0, p=0, viscosity=0, drag=0)
    terms = [lambda s, v: 2 * v.density * ufl.dx, particle_source(lambda s: 1 + s.normal)]
    fields, _ = evolve(replace(case, tracers={"density": 0, "normal": 3}, terms=terms))
    assert distance(fields["density"], 0.3) < 1e-10 and distance(fields["n"], 0.6) < 1e-10


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"coefficients": {"psi": 1}}, "coefficient psi has no effect"),
        ({"equation": "ns", "diffusivity": 1}, "diffusivity has no effect"),
        ({"w0": None, "u0": 0, "boundary": {"left": Wall(u=2)}}, "wall's potential by up to 2"),
        ({"terms": [lambda s, v: v.density * s.ds("left")]}, 'at "left".*Wall(n="no_flux")'),
    ],
)
def test_warnings(changes, words, caplog):
    Simulation(replace(CHANNEL, **changes)).close()
    (message,) = caplog.messages
    assert all(part in message for part in words.split(".*"))


def test_a_restart_notices_a_changed_wall_or_coefficient(tmp_path):
    def case(u=np.sin, n=np.add, vorticity=None, rate=np.add):
        wall, term = Wall(u=u, n=n, vorticity=vorticity), sheath(lambda s: s.rate)
        return replace(CHANNEL, boundary={"left": wall}, coefficients={"rate": rate}, terms=[term])

    run(case(), tmp_path, quiet=True)
    for changes, words in [
        ({"u": np.tanh}, "u at the wall left has changed"),
        ({"n": np.subtract}, "n at the wall left has changed"),
        ({"vorticity": "no_slip"}, r"boundary\['left'\]\['vorticity'\] was none"),
        ({"rate": np.hypot}, "coefficient rate has changed"),
    ]:
        with pytest.raises(InputError, match=words):
            run(case(**changes), tmp_path, restart=True)


def test_a_simulation_can_be_given_another_bias():
    case = replace(CHANNEL, boundary={"left": Wall()})
    with Simulation(case) as simulation:
        simulation.step()
        simulation.case = replace(case, boundary={"left": Wall(u=2)})
        row = simulation.step()
        assert simulation.gather()[0][:, 0] == pytest.approx(2)
        assert abs(row.budget_error) < 1e-10 < 1 < row.wall_work
        with pytest.raises(InputError, match="which walls float"):
            simulation.case = replace(case, boundary={"left": FLOATS})
    stuck = replace(case, boundary={"left": replace(FLOATS, vorticity="no_slip")})
    with Simulation(stuck) as simulation, pytest.raises(InputError, match="whether those slip"):
        simulation.case = replace(case, boundary={"left": FLOATS})


@pytest.mark.parametrize("name", ["left", "right"])
def test_touching_walls_may_not_differ_even_for_a_moment(name):
    pulse = {name: Wall(u=lambda t: 5.0 * (0.04 < t < 0.11))}
    case = replace(CHANNEL, domain=BOX, boundary=pulse, t_end=100)
    with Simulation(case) as simulation, pytest.raises(RunError, match="are joined"):
        simulation.step()


def test_touching_walls_may_differ_by_round_off():
    walls = dict.fromkeys(BOX.wall_names, Wall(u=lambda t: t / 10))
    case = replace(CHANNEL, domain=BOX, boundary=walls | {"top": Wall(u=lambda t: 0.1 * t)})
    assert evolve(case)[0]["u"][0] == pytest.approx(0.015)


def test_conduction_between_two_walls_is_a_steady_start(caplog):
    case = replace(CHANNEL, w0=None, u0=0, n0=lambda x, y: 1 - x / 2.5, p=0, adiabaticity=0, drag=0)
    modes(replace(case, boundary={"left": Wall(n=1)}, terms=[curvature(1)]), count=1)
    assert not caplog.text


@pytest.mark.parametrize("name", ["floating, hm", "hyperviscous", "no slip"])
def test_a_saved_u_keeps_the_circulation_of_a_floating_wall(name, tmp_path):
    radius = np.hypot if CASES[name].domain == RING.domain else lambda x, y: x + 2
    case = replace(CASES[name], w0=None, u0=lambda x, y: radius(x, y) - 2, t_end=0)
    saved = run(case, tmp_path, quiet=True)
    with Simulation(replace(case, u0=saved.function("u"))) as simulation:
        assert distance(simulation.gather()[0], saved.field("u", "last").values) < 1e-10


def test_floating_walls_whose_names_differ_only_in_signs_have_a_column_each():
    walls = {"probe 1": FLOATS, "probe-1": FLOATS, "wall": Wall()}
    conductors = [frozenset([name]) for name in walls]
    equation = with_potentials(declare(CHANNEL, walls), CHANNEL, walls, conductors)
    assert equation.floating == {"potential_probe_1": "probe 1", "potential_probe_1_": "probe-1"}
