"""The states that the gas can reach, and the velocity space chosen to cover them."""

import math

import numpy as np
import pytest
from case_samples import BOX

from sdv_mpi.case.envelope import covering_states
from sdv_mpi.case.loader import load_case, parse_case
from sdv_mpi.model import State
from sdv_mpi.solver.sampling import Sampler

AUTOMATIC = {"velocity": None}


def reach(case, u, T):
    """How many of its own thermal speeds a state has before the x range ends."""
    low, high = case.velocity.range[0]
    return min(high - u, u - low) / math.sqrt(case.gas.R * T)


def test_without_collisions_the_named_states_cover_the_gas():
    vacuum = {"type": "reservoir", "rho": 0, "T": 99}
    case = parse_case(BOX, {"gas.kn": math.inf, "boundary.xmin.T": [2, 3], "boundary.xmax": vacuum})
    assert set(covering_states(case)) == {
        State(1, 2, (0, 0)),
        State(1, 3, (0, 0)),
        State(1, 2, (0.25, 0)),
    }


def test_a_specular_surface_adds_mirror_images():
    overrides = {"gas.kn": math.inf, "initial.u": [0, -2], "boundary.ymin.type": "symmetry"}
    case = parse_case(BOX, overrides)
    assert State(1, 2, (0, 2)) in covering_states(case)
    low, high = case.velocity.range[1]
    assert low == -high


@pytest.mark.parametrize("speed", [0.5, 2, 10])
def test_the_range_covers_the_shock_between_opposed_streams(speed):
    streams = {"gas.kn": 1e-3, "initial.0.u": speed, "initial.1.u": -speed}
    case = load_case("riemann1d", AUTOMATIC | streams)
    piston = 0.6 * speed / math.sqrt(1.4)
    mach = piston + math.hypot(1, piston)
    shocked = 2 * (2.8 * mach**2 - 0.4) * (0.4 * mach**2 + 2) / (2.4 * mach) ** 2
    assert 4.9 < reach(case, 0, shocked) < 6


def test_the_range_covers_sods_shock():
    """Behind it the Euler equations give rho = 0.26557, u = 0.92745 and p = 0.30313."""
    case = load_case("sod", AUTOMATIC | {"gas.kn": 1e-5})
    assert reach(case, 0.92745, 0.30313 / 0.26557 / 0.5) == pytest.approx(5.2, rel=1e-4)


def test_a_slow_flow_gets_16_points_an_axis():
    assert parse_case(BOX).velocity.points == (16, 16)
    cube = {"mesh.z": [0, 1], "mesh.cells": 4, "boundary.ymax.u": [0.2, 0, 0]}
    assert parse_case(BOX, cube | {"velocity.focus": []}).velocity.points == (16, 16, 16)
    assert parse_case(BOX, cube).velocity.points == (16, 11, 11)


@pytest.mark.parametrize("sampling", ["lattice", "stratified", "fixed"])
def test_the_points_resolve_the_coldest_state_and_follow_overrides(sampling):
    case = parse_case(BOX, {"boundary.xmin.T": 0.1, "velocity.sampling": sampling})
    sampler = Sampler(case)
    for axis in range(2):
        assert sampler.spacing_at(axis, np.zeros(1)) < 0.8 * math.sqrt(0.5 * 0.1)
    assert any("chosen from the case" in note for note in case.notes)


def test_a_chosen_fixed_grid_has_no_node_at_rest():
    space = parse_case(BOX, {"initial.u": [3, 0], "velocity.sampling": "fixed"}).velocity
    nodes = np.linspace(*space.range[0], space.points[0])
    assert abs(nodes).min() == pytest.approx((nodes[1] - nodes[0]) / 2)


def test_a_given_range_or_count_is_kept():
    assert parse_case(BOX, {"velocity.range": [-9, 8]}).velocity.range == ((-9, 8), (-9, 8))
    assert parse_case(BOX, {"velocity.points": [10, 12]}).velocity.points == (10, 12)
    assert load_case("cavity", {"velocity.range": "auto"}).velocity.range[0][1] < 4.2


def test_the_choice_does_not_depend_on_the_units():
    scaled = parse_case(BOX).velocity
    other = parse_case(BOX, {"gas.R": 0.5e6, "boundary.ymax.u": [250, 0], "initial.rho": 1e-9})
    assert other.velocity.points == scaled.points
    assert np.array(other.velocity.range) == pytest.approx(1e3 * np.array(scaled.range), rel=1e-13)
