"""Focused and folded lattices, and the tolerance that a case leaves open."""

import math
from dataclasses import replace

import numpy as np
import pytest

import sdv_mpi
from sdv_mpi import InputError
from sdv_mpi.case.loader import parse_case, parse_stored_case
from sdv_mpi.case.offsets import folded
from sdv_mpi.case.velocity_space import with_stored_choices
from sdv_mpi.case.writer import to_toml
from sdv_mpi.solver.sampling import Sampler, product

PLANE = {"boundary.ymin": {"type": "symmetry"}}


def block(speed, wall=2.0, **overrides):
    stream = {"rho": 1.0, "T": 1.0, "u": [speed, 0.0]}
    keys = {
        "gas": {"R": 1.0, "kn": 0.05},
        "mesh": {"x": [0, 4], "y": [0, 2], "cells": [16, 8]},
        "initial": [stream],
        "boundary": {"default": {"type": "reservoir"} | stream},
        "solid": [{"x": [1.5, 2.5], "y": [0, 0.5], "T": wall}],
        "time": {"steady": True},
    }
    return parse_case("", keys | overrides)


def nodes(case, index=0):
    return product(Sampler(case).draw(index))


@pytest.mark.parametrize(
    ("speed", "wall", "more"),
    [(13, 2, {}), (32, 2, PLANE), (0.1, 0.02, {}), (13, 2, {"mesh.axisymmetric": True})],
    ids=["Mach 10", "Mach 25 with a plane", "cryogenic", "about an axis"],
)
def test_few_focused_nodes_hold_the_stream_the_wall_and_all_gas_between(speed, wall, more):
    case = block(speed, wall, **more)
    unfocused = block(speed, wall, **more | {"velocity.focus": []})
    assert nodes(case).weight.size < nodes(unfocused).weight.size / 3
    slowed = [(u, 1 + (speed**2 - u**2) / 5) for u in np.linspace(0, speed, 6)]
    for index in range(4):
        points = nodes(case, index)
        for u, theta in [(0, wall), *slowed]:
            square = ((points.velocity - [u, 0]) ** 2).sum(axis=1) / theta
            power = case.mesh.volume_power
            mass = points.weight * np.exp(-square / 2) / (2 * math.pi * theta) ** (power / 2)
            assert mass.sum() == pytest.approx(1, abs=3e-3)
            assert mass @ square == pytest.approx(power, rel=1e-2)


def test_a_symmetry_plane_adds_only_two_nodes_a_line():
    whole, half = (Sampler(block(0.2, 1.0, **more)).draw(0)[1] for more in ({}, PLANE))
    assert half.weight.size == whole.weight.size + 2
    np.testing.assert_array_equal(np.sort(half.velocity[:, 0]), np.sort(-half.velocity[:, 0]))


def test_a_folded_lattice_is_close_at_any_shift_and_unbiased_over_them():
    halves = [folded(12, shift) for shift in (np.arange(400) + 0.5) / 400]
    smooth = [weights @ np.exp(-((5 * x) ** 2)) for x, weights in halves]
    np.testing.assert_allclose(smooth, math.sqrt(math.pi) / 10, rtol=5e-4)
    sharp = np.mean([weights @ (x < 0.2) for x, weights in halves])
    assert sharp == pytest.approx(0.2, rel=2e-3)


def test_a_stored_case_has_the_same_nodes():
    case = block(13, **PLANE)
    stored = parse_stored_case(to_toml(case), case.name)
    np.testing.assert_array_equal(nodes(stored).velocity, nodes(case).velocity)


def test_a_run_of_the_first_release_keeps_its_nodes_and_its_tolerance():
    earlier = block(13, **PLANE, **{"velocity.focus": [], "time.tolerance": 1e-6})
    lines = to_toml(earlier).splitlines()
    stored = parse_stored_case("\n".join(x for x in lines if not x.startswith("folded")), "case")
    continued = with_stored_choices(block(13, **PLANE), stored)
    assert continued.velocity == replace(earlier.velocity, folded=False)
    assert continued.time.tolerance == 1e-6


@pytest.mark.parametrize(
    ("focus", "cause"),
    [([[[0, 1]], [0, 1]], "pairs"), ([[[0, -1]], []], "positive"), ([[], [[1, 1]]], "symmetric")],
)
def test_a_bad_focus_is_refused(focus, cause):
    with pytest.raises(InputError, match=f"velocity.focus: .*{cause}"):
        block(13, **PLANE, **{"velocity.focus": focus})


def test_the_tolerance_is_looser_only_where_sampling_errors_are_large():
    closed = {"boundary.default": {"type": "wall", "T": 1.0}}
    assert block(5).time.tolerance == block(0, **closed, **{"gas.kn": 1}).time.tolerance == 1e-5
    assert (
        block(0.1).time.tolerance == block(0, **closed, **{"gas.kn": 1e-3}).time.tolerance == 1e-6
    )
    assert block(5, **{"velocity.sampling": "fixed"}).time.tolerance == 1e-6
    assert block(5, **{"time.tolerance": 1e-7}).time.tolerance == 1e-7


@pytest.mark.parametrize("kn", [math.inf, 0.01])
def test_the_papers_cavity_stops_well_under_its_sampling_error(kn):
    small = {"gas.kn": kn, "mesh.cells": 12, "ensemble.realizations": 16}
    chosen, tight = (
        sdv_mpi.run(sdv_mpi.load_case("cavity", small | keys))
        for keys in ({}, {"time.tolerance": 1e-8})
    )
    assert chosen.case.time.tolerance == 1e-3
    for name in ("density", "velocity_x", "temperature"):
        left, noise = chosen[name] - tight[name], tight[f"{name}_stderr"]
        assert np.linalg.norm(left) < 0.02 * np.linalg.norm(noise)
