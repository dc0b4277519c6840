"""Pumps, feeds, patches, adiabatic walls and formulas, from the case file to the faces."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from case_samples import BOX, body

from sdv_mpi.case import scales
from sdv_mpi.case.envelope import covering_states
from sdv_mpi.case.gas import knudsen
from sdv_mpi.case.loader import parse_case, parse_override
from sdv_mpi.case.writer import first_difference, to_toml
from sdv_mpi.errors import ComputationError, InputError
from sdv_mpi.geometry.faces import boundary_faces, emitted_at
from sdv_mpi.geometry.profiles import initial_states
from sdv_mpi.geometry.surfaces import mirrored_axes

FEED = {"name": "feed", "on": "xmin", "y": [0.5, 1.0], "T": 2.0, "inflow": 0.01}
PUMP = {"name": "pump", "on": "xmax", "y": [1.0, 2.0], "T": 2.0, "sticking": 0.25}
DISC = {"name": "disc", "shape": "circle", "centre": [0.5, 1.0], "radius": 0.3, "T": 2.0}
TURNING = ["-(y - 1)", "x - 0.5"]
TIMED = {"time.end": 2.0}
ROUND = {"mesh.axisymmetric": True}
EVERYTHING = TIMED | {
    "initial": [{"p": "1 + x*y", "T": "2", "u": [0, "0.1*x"]}, {"x": [0.9, 1], "rho": "0"}],
    "boundary.ymin": {"type": "reservoir", "rho": "1 + (t > 1)", "p": 1.0},
    "boundary.ymax.T": "adiabatic",
    "solid": [DISC | {"u": TURNING}, body(y=[0.25, 0.5], type="reservoir", rho=2.0)],
    "patch": [FEED | {"inflow": "0.01 * t"}, PUMP, {"on": "disc", "x": [0.5, 9], "T": "2 + y"}],
}


def box(changes):
    return parse_case(BOX, changes)


def test_the_stored_case_keeps_formulas_as_typed_and_loads_back_exactly():
    case = box(EVERYTHING)
    text = to_toml(case)
    for line in ('p = "1 + x*y"', 'T = "2"', 'T = "adiabatic"', 'inflow = "0.01 * t"'):
        assert line in text
    again = parse_case(text)
    assert again == case and to_toml(again) == text
    assert covering_states(again) == covering_states(case)
    other = parse_case(text, dict([parse_override("patch.feed.inflow=0.02*t")]))
    assert first_difference(case, other) == "patch[0].inflow"


def test_a_number_in_quotes_is_that_number():
    plain, quoted = box({}), box({"initial.0.T": "2", "boundary.ymax.u": ["1/4", "0"]})
    assert (quoted.gas, quoted.velocity) == (plain.gas, plain.velocity)
    assert np.array_equal(boundary_faces(quoted).velocity, boundary_faces(plain).velocity)


def test_a_patch_takes_its_faces_and_the_order_stays():
    plain, case = boundary_faces(box({})), box({"patch": [FEED, PUMP | {"accommodation": 0.6}]})
    faces = boundary_faces(case)
    assert np.array_equal(faces.centre, plain.centre)
    assert faces.centre[faces.surface == 4].tolist() == [[0, 0.625], [0, 0.875]]
    assert faces.inflow @ faces.area == pytest.approx(0.01)
    assert np.array_equal(faces.sealed, faces.surface < 4)
    assert faces.diffuse[faces.surface == 5] == pytest.approx(0.75 * 0.6)
    assert faces.specular[faces.surface == 5] == pytest.approx(0.75 * 0.4)
    assert mirrored_axes(case) == [0]


def test_a_single_value_picks_one_face_of_a_box_and_later_patches_win():
    front = {"on": "block", "x": 0.2, "T": 3.0}
    faces = boundary_faces(box({"solid": [body()], "patch": [front, front | {"y": [0.8, 1]}]}))
    assert faces.centre[faces.surface == 5] == pytest.approx(np.array([[0.2, 0.625]]))
    assert faces.centre[faces.surface == 6] == pytest.approx(np.array([[0.2, 0.875]]))


def test_a_feed_on_a_ring_is_spread_over_its_revolution():
    faces = boundary_faces(box(ROUND | {"patch": [FEED, PUMP]}))
    assert faces.inflow.max() == pytest.approx(0.01 / (math.pi * (1 - 0.25)))


def test_spacing_puts_cell_faces_on_a_patchs_rims():
    case = box({"mesh.spacing": 0.05, "patch": [PUMP | {"y": [0.733, 1.21]}, FEED]})
    assert {0.733, 1.21, 0.5, 1.0} <= set(case.mesh.edges[1])


def test_faces_and_cells_take_the_formulas_values():
    case = box(EVERYTHING)
    faces = boundary_faces(case)
    late, (x, y) = emitted_at(case, faces, 1.5), faces.centre.T
    assert np.array_equal(faces.timed, np.isin(faces.surface, (2, 6)))
    assert np.array_equal(faces.adiabatic, faces.surface == 3)
    assert np.array_equal(faces.slanted, np.isin(faces.surface, (4, 8)))
    assert (faces.inflow @ faces.area, late["inflow"] @ faces.area) == pytest.approx((0, 0.015))
    assert late["temperature"][faces.surface == 2] == pytest.approx(1.0)
    assert faces.temperature[faces.surface == 8] == pytest.approx(2 + y[faces.surface == 8])
    disc = faces.surface == 4
    assert np.abs((faces.velocity * faces.normal).sum(axis=1)[disc]).max() < 1e-15
    assert faces.velocity[disc] == pytest.approx(np.transpose([1 - y, x - 0.5])[disc], abs=5e-3)
    assert initial_states(case)[0] == pytest.approx([1 + 0.05 * 0.125, 0, 0.005, 2])


def test_kn_refers_to_the_mean_of_the_first_state_on_any_mesh():
    wave = {"initial.0.rho": "1 + 0.3*sin(2*pi*x)"}
    case = box(wave)
    assert case.gas == box({}).gas == box(wave | {"mesh.cells": 3}).gas
    assert knudsen(case) == pytest.approx(1)


def test_a_formula_need_not_hold_inside_a_body():
    swirl = "0.01 / sqrt((x - 0.5)^2 + (y - 1)^2 - 0.08)"
    case = box({"solid": [DISC], "initial.0.u": [swirl, 0]})
    assert 0.01 < scales.top_speed(case, walls=False) < 0.2


@pytest.mark.parametrize(
    ("changes", "fastest"),
    [
        ({"initial.0.T": "2 + 16*exp(-((x - 0.45)/0.01)^2)"}, 5.2 * 3),
        (TIMED | {"boundary.ymax.u": ["9 * (1 < t < 1.002)", 0]}, 9 + 5.2),
        ({"time.end": 4096, "boundary.ymax.u": ["9 * sin(2*pi*t)", 0]}, 9 + 5.2),
        ({"solid": [body(type="reservoir", rho=1.0, u=[7, 0])]}, 7 + 5.2),
        ({"patch": [{"on": "xmin", "y": [0, 1], "T": 32.0}]}, 5.2 * 4),
        (  # facing the stream, the wall reaches R T = (u^2 / 2 + 5 / 2) / 2
            {
                "boundary.xmin": {"type": "reservoir", "rho": 1, "T": 2, "u": [-10, 0]},
                "solid": [body(T="adiabatic")],
            },
            5.2 * math.sqrt((50 + 2.5) / 2),
        ),
    ],
)
def test_the_velocity_range_holds_the_extremes(changes, fastest):
    high = box(changes | {"gas.kn": math.inf}).velocity.range[0][1]
    assert 0.999 * fastest < high < 1.2 * fastest


def test_a_feed_and_a_pump_set_the_scales():
    vacuum = {"initial": [{"rho": 0}], "gas.mu_ref": 1.0}
    steady = box(vacuum | {"patch": [FEED, PUMP]})
    assert steady.implied[0].rho == pytest.approx(0.01 / (0.25 / math.sqrt(2 * math.pi)))
    assert steady.initial[0].state.T == 2
    filling = box(vacuum | TIMED | {"patch": [FEED]})
    assert scales.density_range(filling)[0] == pytest.approx(0.01 * 2.0 / 2.0)
    still = {"boundary.ymax.u": [0, 0], "boundary.ymin": {"type": "reservoir", "rho": 1, "T": 2}}
    weak = box(still | {"patch": [PUMP | {"sticking": 1e-5}]})
    assert 1e-5 <= scales.drive(weak, initial=False) < 1e-4


def test_a_steady_fed_case_starts_near_its_balance_and_is_stored_as_typed():
    case = box({"patch": [FEED | {"inflow": 1e-9}, PUMP]})
    assert case.initial[0].state.rho == case.implied[0].rho == pytest.approx(1e-8, rel=0.01)
    assert case.gas == box({}).gas and "starts near" in case.notes[0]
    assert "rho = 1.0" in to_toml(case) and parse_case(to_toml(case)) == case
    sealed_off = [FEED | {"inflow": 1e-9}, PUMP | {"on": "xmin"}]
    assert box({"patch": sealed_off, "solid": WALLED_OFF}).initial[0].state.rho == 1


def test_a_cold_trap_that_emits_nothing_costs_no_velocities():
    cold, warm = (box({"patch": [FEED, PUMP | {"sticking": 1, "T": T}]}) for T in (0.02, 2))
    assert cold.velocity == warm.velocity


def test_a_formula_without_quotes_is_told_so():
    with pytest.raises(InputError, match="put a formula in quotes"):
        parse_case(BOX.replace("[0.25, 0.0]", "[0.25*sin(t), 0.0]"))


def test_a_huge_mesh_is_checked_on_a_part_of_its_cells():
    slit = FEED | {"y": [0.50001, 0.50006]}
    assert box({"mesh.cells": 40000, "patch": [slit, PUMP]}).mesh.cells == (40000, 40000)


def test_a_value_that_goes_bad_between_the_times_checked_stops_the_run():
    case = box(TIMED | {"boundary.ymax.T": "2 - 3*(t == 0.3)"})
    with pytest.raises(ComputationError, match=r"boundary.ymax.T: must be positive.*t = 0.3$"):
        emitted_at(case, boundary_faces(case), 0.3)
    assert boundary_faces(replace(case, mesh=box({"mesh.cells": 3}).mesh)).timed.sum() == 3


WALLED_OFF = [body(x=[0.4, 0.6], y=[0, 2])]
REFUSALS = [
    ({"initial.0.T": "2 + r"}, "initial[0].T: unknown name 'r'"),
    ({"initial.0.T": "2 + z"}, "initial[0].T: the formula uses z, but the mesh has no z axis"),
    (TIMED | {"initial.0.T": "2 + t"}, "initial[0].T: the formula uses t, which only surfaces"),
    ({"initial.0.T": "x - 0.1"}, "initial[0].T: must be positive, but the formula is -0.05 at x ="),
    ({"initial.0.T": "-1"}, "initial[0].T: must be positive"),
    ({"initial.0.rho": "0.5 - x"}, "initial[0].rho: cannot be negative"),
    ({"initial.0.rho": "9^9^9"}, "initial[0].rho: must be finite"),
    ({"initial": [{"rho": "1 + x"}]}, "initial[0]: needs two of rho, T and p"),
    ({"initial": [{"rho": "1 + x", "T": 2, "p": 1}]}, "initial[0]: rho, T and p disagree at x ="),
    ({"initial.0.rho": "0*x", "gas.kn": math.inf}, "there is no gas"),
    ({"boundary.ymax.u": ["log(x - 0.5)", 0]}, "u: must be finite, but the formula is not a num"),
    ({"boundary.ymax.T": "2 + t"}, "boundary.ymax.T: the formula uses t, but the case is steady"),
    (TIMED | {"boundary.ymax.T": "1 - t"}, "boundary.ymax.T: must be positive"),
    (TIMED | {"boundary.ymax.u": [0, "sin(t)"]}, "boundary.ymax: u moves the wall along its norm"),
    ({"solid": [DISC | {"u": ["-y", "x"]}]}, "solid 'disc': u moves the wall along its normal"),
    ({"solid": [body(u=TURNING)]}, "solid 'block': u moves the wall along its normal"),
    ({"patch": [{"on": "xmin", "T": 2, "u": [1, 0]}]}, "patch 'patch0': u moves the wall"),
    (ROUND | {"initial.0.u": [0, "1 + y"]}, "initial[0]: u has a radial velocity on the axis"),
    (ROUND | {"boundary.xmin.u": [0, "1 + y"]}, "boundary.xmin: u has a radial velocity"),
    (ROUND | {"patch": [PUMP | {"on": "ymin"}]}, "patch[0].on: ymin is the axis"),
    ({"boundary.ymax.T": "adiabatc"}, 'did you mean "adiabatic"?'),
    ({"initial.0.T": "adiabatic"}, "initial[0].T: unknown name"),
    ({"patch": [PUMP | {"T": "adiabatic"}]}, 'patch[0].sticking: cannot go with T = "adiabatic"'),
    ({"patch": [PUMP | {"sticking": 1.5}]}, "patch[0].sticking: must be from 0 to 1"),
    ({"patch": [FEED | {"inflow": -1}]}, "patch[0].inflow: cannot be negative"),
    ({"patch": [FEED | {"y": [0.5, 0.6]}]}, "'feed' covers no face: the nearest on xmin has its"),
    ({"patch": [PUMP, PUMP | {"name": "b"}]}, "'pump' covers no face: later patches hide it"),
    ({"patch": [PUMP, PUMP]}, "patch[1].name: another patch"),
    ({"patch": [PUMP | {"on": "xmaz"}]}, "patch[0].on: no side or body is called 'xmaz'"),
    ({"patch": [{"on": "xmin", "type": "periodic"}]}, "a patch cannot be periodic"),
    ({"solid": [body(type="symmetry")]}, 'solid[0].type: "symmetry" is for the sides'),
    ({"solid": [body(rho=1)]}, 'solid[0].rho: does not apply to type "wall"'),
    ({"patch": [FEED]}, "patch 'feed': inflow feeds gas that has no way out"),
    ({"patch": [FEED, PUMP], "solid": WALLED_OFF}, "inflow feeds gas that has no way out"),
    ({"patch": [PUMP]}, "patch 'pump': sticking removes gas that nothing replaces"),
    (
        {"boundary.default.T": "adiabatic", "boundary.ymax.T": "adiabatic"},
        "boundary.xmin: T is adiabatic, and nothing else fixes the gas's temperature",
    ),
]


@pytest.mark.parametrize(("changes", "message"), REFUSALS, ids=[row[1] for row in REFUSALS])
def test_a_wrong_surface_is_refused_with_its_key_and_place(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        box(changes)
