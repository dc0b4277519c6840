"""Dividing a mesh, and choosing teams for ranks and nodes that need not exist."""

import math

import numpy as np
import pytest
from commands import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import sdv_mpi
from sdv_mpi.ensemble.placement import NodeKind, Placement, smallest_team
from sdv_mpi.ensemble.sizing import Sizing, Teams
from sdv_mpi.solver.partition import boxes, typical_box
from sdv_mpi.solver.plan import Plan

NODE = NodeKind(64, 256e9)


def cube(side):
    return Plan.of(sdv_mpi.load_case(ROOT / "jobs/cavity3d.toml", {"mesh.cells": [side] * 3}))


def sizing(plan, ranks, kind=NODE, given=None):
    return Sizing.placed(plan, Placement(ranks, kind.cores, kind), given)


@settings(deadline=None, derandomize=True, database=None)
@given(arrays(bool, array_shapes(max_dims=3, max_side=7)).filter(np.any), st.data())
def test_any_gas_is_divided_into_any_number_of_boxes_that_all_hold_some(gas, data):
    count = data.draw(st.integers(1, int(gas.sum())))
    divided, covered = boxes(gas, count), np.zeros(gas.shape, dtype=int)
    for box in divided:
        covered[box] += 1
        assert gas[box].any()
    assert len(divided) == count and (covered == 1).all()


@pytest.mark.parametrize("count", [2, 3, 7, 8, 13, 64, 125])
def test_boxes_are_even_and_about_as_large_as_is_assumed_of_them(count):
    gas = np.ones((60, 60, 60), dtype=bool)
    largest = max(gas[box].size for box in boxes(gas, count))
    assert largest < 1.06 * gas.size / count
    assert math.prod(typical_box(gas.shape, count)[0]) == pytest.approx(largest, rel=0.06)


def test_boxes_share_the_gas_and_not_the_solid():
    gas = np.hypot(*np.mgrid[:80, :80]) > 60
    assert max(gas[box].sum() for box in boxes(gas, 6)) < 1.1 * gas.sum() / 6


@pytest.mark.parametrize(("ranks", "realizations"), [(1, 1), (8, 8), (64, 65), (1000, 4096)])
def test_with_enough_realizations_and_memory_each_rank_works_alone(ranks, realizations):
    assert sizing(cube(32), ranks).teams(realizations) == Teams(1, ranks)


def test_a_small_case_is_not_split():
    for name in ("sod", "cavity"):
        assert sizing(Plan.of(sdv_mpi.load_case(name)), 64).teams(8).size == 1


@pytest.mark.parametrize(
    ("ranks", "realizations", "teams"),
    [(2, 1, (2, 1)), (64, 8, (8, 8)), (67, 8, (8, 8)), (20, 8, (2, 8)), (7, 1, (7, 1))],
)
def test_ranks_that_would_have_no_realization_join_teams(ranks, realizations, teams):
    assert sizing(cube(32), ranks).teams(realizations) == teams


def test_memory_forces_teams_however_many_realizations_there_are():
    found = sizing(cube(64), 64)
    teams = found.teams(1024)
    assert teams.size > 1 and sum(found.needs(teams, 1024)) < NODE.memory


def test_a_given_size_is_kept_or_refused():
    assert sizing(cube(32), 64, given=5).teams(200) == Teams(5, 12)
    assert sizing(cube(32), 64, given=1).teams(1) == Teams(1, 64)
    with pytest.raises(sdv_mpi.InputError, match="raise --ranks-per-realization"):
        sizing(cube(64), 64, given=1).teams(64)


@pytest.mark.parametrize("kind", [NODE, NodeKind(128, 128e9), NodeKind(2, 24e9), NodeKind(8, 4e9)])
def test_the_nodes_that_are_named_hold_the_case_and_a_third_of_them_do_not(kind):
    plan = cube(200)
    least = smallest_team(plan, kind)
    assert (least.kind == kind) == (kind.memory > 20e9)  # else the root's sums do not fit
    for realizations in (8, 1, 0):  # as a run is resumed
        assert Sizing.placed(plan, least).teams(realizations).size > 1
    with pytest.raises(sdv_mpi.InputError, match=r"at least [\d,]+ ranks on \d+ nodes"):
        Sizing.placed(plan, least._replace(ranks=least.ranks // 3)).teams(8)
