"""What a case file means: defaults, alternatives, meshes, bodies and overrides."""

import math

import numpy as np
import pytest
from case_samples import BOX, body

from sdv_mpi.case.gas import NAMED_GASES, knudsen
from sdv_mpi.case.loader import (
    BUILTIN_FOLDER,
    builtin_names,
    load_case,
    parse_case,
    parse_override,
)
from sdv_mpi.case.solids import group_name
from sdv_mpi.case.writer import first_difference, to_toml
from sdv_mpi.model import State


@pytest.mark.parametrize(
    ("name", "K", "cells", "limit", "points", "dt", "end", "size"),
    [
        ("sod", 2, (1000,), 10, 40, 5e-5, (0.15,), 10),
        ("riemann1d", 2, (1000,), 12, 50, 5e-5, (0.1,), 20),
        ("cavity", 0, (60, 60), 6, 32, None, (), 200),
        ("riemann2d", 2, (100, 100), 15, 40, 4e-4, (0.3,), 200),
    ],
)
def test_builtin_cases_have_the_papers_settings(name, K, cells, limit, points, dt, end, size):
    case = load_case(name)
    assert (case.gas.R, case.gas.K, case.gas.Pr, case.gas.collides) == (0.5, K, 2 / 3, False)
    assert case.mesh.cells == cells
    assert case.velocity.range == ((-limit, limit),) * len(cells)
    assert case.velocity.points == (points,) * len(cells)
    assert case.velocity.sampling == "stratified"
    assert (case.time.dt, case.time.outputs, case.realizations) == (dt, end, size)
    assert case.notes == ()


def test_every_packaged_case_is_listed():
    assert sorted(builtin_names()) == sorted(path.stem for path in BUILTIN_FOLDER.glob("*.toml"))


def test_the_papers_state_triples_hold_pressure():
    left, right = (region.state for region in load_case("sod").initial)
    assert left == State(1.0, 2.0, (0.0,))
    assert (right.rho, right.T) == (0.125, pytest.approx(1.6))


@pytest.mark.parametrize("name", builtin_names())
@pytest.mark.parametrize("kn", [0.1, 1e-3, 1e-5, math.inf])
def test_kn_can_be_set_on_a_builtin_and_on_its_printout(name, kn):
    case = load_case(name, {"gas.kn": kn})
    assert knudsen(case) == pytest.approx(kn)
    printout = to_toml(load_case(name, {"gas.mu_ref": 0.123, "gas.T_ref": 3.0}))
    assert parse_case(printout, {"gas.kn": kn}, name=name) == case


def test_defaults():
    case = parse_case(BOX)
    assert (case.gas.K, case.gas.Pr, case.gas.omega) == (0, 2 / 3, 0.5)
    assert (case.units, case.velocity.sampling) == ("none", "lattice")
    assert (case.realizations, case.seed) == (32, 0)
    assert (case.time.cfl, case.time.tolerance, case.time.method) == (0.5, 1e-5, "sweep")
    assert parse_case(BOX, {"velocity.sampling": "fixed"}).realizations == 1


def test_kn_is_birds_mean_free_path():
    """Argon molecules of diameter d at number density n have lambda = 1 / (sqrt(2) pi d^2 n)."""
    overrides = {"gas.kn": None, "gas.name": "argon", "initial.T": 273, "initial.rho": 1e-7}
    free_path = 1 / (math.sqrt(2) * math.pi * 4.17e-10**2 * 1e-7 / 6.63e-26)
    assert knudsen(parse_case(BOX, overrides)) == pytest.approx(free_path, rel=2e-3)
    shorter = parse_case(BOX, overrides | {"gas.length": 0.1})
    assert knudsen(shorter) == pytest.approx(10 * free_path, rel=2e-3)


@pytest.mark.parametrize(
    ("name", "sound_speed", "diameter"),
    [
        ("argon", 308, 4.17e-10),
        ("helium", 972, 2.33e-10),
        ("neon", 433, 2.77e-10),
        ("nitrogen", 337, 4.17e-10),
        ("air", 331, 4.19e-10),
    ],
)
def test_named_gases_give_the_known_sound_speed_and_diameter(name, sound_speed, diameter):
    gas = NAMED_GASES[name]
    gamma, RT = (gas["K"] + 5) / (gas["K"] + 3), gas["R"] * gas["T_ref"]
    assert math.sqrt(gamma * RT) == pytest.approx(sound_speed, rel=2e-3)
    mass, omega = 1.380649e-23 / gas["R"], gas["omega"]
    area = 7.5 * mass * math.sqrt(RT / math.pi) / (5 - 2 * omega) / (7 - 2 * omega) / gas["mu_ref"]
    assert math.sqrt(area) == pytest.approx(diameter, rel=3e-3)


@pytest.mark.parametrize(("gamma", "K"), [(1.4, 2), (5 / 3, 0), (1.667, 0), (1.25, 5)])
def test_gamma_gives_the_internal_degrees_of_freedom(gamma, K):
    assert parse_case(BOX, {"gas.gamma": gamma}).gas.K == K


@pytest.mark.parametrize(
    "state", [{"rho": 3, "T": 2}, {"rho": 3, "p": 3}, {"T": 2, "p": 3}, {"rho": 3, "T": 2, "p": 3}]
)
def test_any_two_of_density_temperature_and_pressure(state):
    assert parse_case(BOX, {"initial": [state]}).initial[0].state == State(3, 2, (0, 0))


def test_a_vacuum_needs_no_temperature():
    case = parse_case(
        BOX + "[[initial]]\nx = [0.5, inf]\nrho = 0\n[boundary.xmax]\ntype = 'reservoir'\np = 0"
    )
    assert case.initial[1].state == case.boundaries[1].state == State(0, 2, (0, 0))
    assert case.initial[1].box == ((0.5, 1), (0, 2))


@pytest.mark.parametrize("cells", [3, 8, 33])
def test_stretch_is_the_largest_cell_over_the_smallest(cells):
    mesh = parse_case(BOX, {"mesh.cells": cells, "mesh.stretch": [1, 7.5]}).mesh
    widths = mesh.widths(1)
    assert widths.max() / widths.min() == pytest.approx(7.5)
    assert widths == pytest.approx(widths[::-1])
    assert widths[0] == pytest.approx(widths.min())
    assert (mesh.edges[1][0], mesh.edges[1][-1]) == (0, 2)
    assert mesh.widths(0) == pytest.approx(1 / cells)


def test_listed_edges_need_no_cell_count():
    case = parse_case(BOX, {"mesh.x": [0, 0.1, 1], "mesh.y": [0, 1, 1.5, 2], "mesh.cells": None})
    assert case.mesh.edges == ((0, 0.1, 1), (0, 1, 1.5, 2))


def test_a_body_moves_to_the_nearest_faces_and_says_how_far():
    case = parse_case(BOX, {"solid": [body(x=[0.23, 0.5], y=[1.5, 7])]})
    assert np.array(case.solids[0].box) == pytest.approx(np.array([[0.2, 0.5], [1.5, 2]]))
    moves = [note for note in case.notes if "moved" in note]
    assert len(moves) == 1
    assert "x = 0.23 was moved by -0.03" in moves[0]


def test_a_body_may_slide_along_all_its_exposed_faces():
    belt = body(x=[0, 1], y=[0, 0.5], u=[0.1, 0])
    assert parse_case(BOX, {"solid": [belt]}).solids[0].wall.state.u == (0.1, 0)


def test_cells_inside_a_body_need_no_initial_state():
    case = parse_case(BOX, {"solid": [body(x=[0, 1], y=[0, 0.5])], "initial.y": [0.5, 2]})
    assert case.initial[0].box[1] == (0.5, 2)


@pytest.mark.parametrize("name", ['a/b "c"', "-fin ", "翼", "e\u0301", "..", "tab\there"])
def test_any_body_name_survives_and_makes_a_netcdf_group(name, tmp_path):
    import netCDF4

    case = parse_case(BOX, {"solid": [body(name=name)], "title": name + "\\\n\x7f"})
    assert parse_case(to_toml(case)) == case
    assert case.solids[0].name == name
    with netCDF4.Dataset(tmp_path / "names.nc", "w") as file:
        file.createGroup(group_name(name))
    with netCDF4.Dataset(tmp_path / "names.nc") as file:
        assert list(file.groups) == [group_name(name)]


def test_snapshots_are_sorted_and_end_with_the_end():
    case = parse_case(BOX, {"time.end": 2, "time.snapshots": [1, 0, 2, 1]})
    assert case.time.outputs == (0, 1, 2)
    assert parse_case(to_toml(case), {"time.end": 0.5}).time.outputs == (0, 0.5)


def test_an_override_replaces_its_alternative():
    assert load_case("sod", {"time.cfl": 0.3}).time.dt is None
    assert load_case("cavity", {"time.dt": 1e-3}).time.cfl is None
    assert load_case("sod", {"time.steady": True}).time.steady
    assert load_case("cavity", {"time.end": 1}).time.outputs == (1,)
    assert load_case("cavity", {"gas.mu_ref": 0.04}).gas.mu_ref == 0.04
    assert load_case("riemann2d", {"gas.K": 1}).gas.K == 1
    assert parse_case(BOX, {"initial[0].p": 4}).initial[0].state == State(4, 2, (0, 0))
    assert parse_case(BOX, {"gas.name": "Neon"}).gas.omega == 0.66


def test_overriding_one_side_starts_from_the_default():
    sides = parse_case(
        BOX,
        {"boundary.xmin.u": (0, 0.5), "boundary.ymax.type": "open", "boundary.default.T": 3},
    ).boundaries
    assert sides[0].state == State(1, 3, (0, 0.5))
    assert sides[1].state == State(1, 3, (0, 0))
    assert (sides[3].type, sides[3].state) == ("open", None)


def test_overrides_take_nested_tables_numpy_values_and_body_names():
    case = parse_case(
        BOX,
        {
            "mesh": {"cells": np.array([20, 16])},
            "ensemble.seed": np.int64(3),
            "solid": [body()],
            "solid.block.T": np.float32(4),
        },
    )
    assert (case.mesh.cells, case.seed, case.solids[0].wall.state.T) == ((20, 16), 3, 4)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("mesh.cells=[30,30]", [30, 30]),
        ("gas.kn = inf", math.inf),
        ("time.method=march", "march"),
        ("time.steady=true", True),
        ("title=a = b", "a = b"),
        ("title=1.10", "1.10"),
        ("title=[draft] cavity", "[draft] cavity"),
        ('title="quoted"', "quoted"),
    ],
)
def test_an_override_is_toml_or_else_text(text, value):
    assert parse_override(text) == (text.split("=")[0].strip(), value)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("gas.kn", 2.0),
        ("mesh.cells", [10, 9]),
        ("boundary.xmax.accommodation", 0.5),
        ("ensemble.seed", 1),
        ("time.tolerance", 1e-7),
        ("velocity.sampling", "stratified"),
        ("units", "SI"),
        ("initial[0].rho", 2.0),
        ("boundary.ymax.T", 3.0),
        ("velocity.range", [-7, 7]),
    ],
)
def test_the_first_difference_is_named(key, value):
    assert first_difference(parse_case(BOX), parse_case(BOX, {key: value})) == key


def test_title_name_and_ensemble_size_are_no_difference():
    other = parse_case(BOX, {"title": "other", "ensemble.realizations": 99}, name="other")
    assert first_difference(parse_case(BOX), other) is None
    assert first_difference(other, parse_case(BOX, {"solid": [body()]})) == "solid[0]"
