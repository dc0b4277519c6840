"""A realization's set, its checks, and its saving and slicing."""

from dataclasses import replace

import numpy as np
import pytest
from flows import OPEN, WALL, box, fields, finish

from sdv_mpi.case.loader import load_case
from sdv_mpi.errors import ComputationError, InputError
from sdv_mpi.solver.plan import Plan
from sdv_mpi.solver.realization import Problem, Realization
from sdv_mpi.solver.sampling import Sampler, product

INF = float("inf")
LID = {"default": WALL, "ymax": WALL | {"u": [0.2, 0.0]}}
JUMP = [{"rho": 1.0, "T": 1.0}, {"rho": 0.5, "T": 1.2, "x": [0.0, 0.5]}]
SHINY = {"xmin": WALL | {"accommodation": 0.1}, "xmax": WALL | {"accommodation": 0.1, "T": 1.2}}
SNAPSHOTS = {"end": 0.06, "snapshots": [0.025]}


@pytest.mark.parametrize(
    "case",
    [
        box([8], INF, initial=JUMP, boundary={"default": OPEN}, time=SNAPSHOTS),
        box([6, 5], INF, boundary=LID, time={"steady": True}),
        box([6, 5], 0.05, "stratified", boundary=LID, time=SNAPSHOTS),
        box([6, 5], 0.05, boundary=LID, time={"steady": True, "tolerance": 1e-3}),
        box([6], 1.0, initial=JUMP, time={"steady": True, "tolerance": 1e-2, "method": "march"}),
        box([6], 3.0, boundary=SHINY, time={"steady": True, "tolerance": 1e-3}),
        box([8], 0.01, initial=[JUMP[0], JUMP[1] | {"rho": 0.0}], time=SNAPSHOTS),
    ],
    ids=[
        "pack by pack",
        "streaming sweeps",
        "colliding",
        "predictor",
        "marching to steady",
        "bounces",
        "positive",
    ],
)
def test_resuming_after_every_step_changes_nothing(case):
    problem, whole = Problem(case), finish(case, 3)
    realization, slices = Realization(problem, 3), 0
    while not realization.advance(0):
        saved = {name: array.copy() for name, array in realization.save().items()}
        realization, slices = Realization(problem, 3, saved), slices + 1
    resumed = realization.outcome()
    assert slices > 3
    assert (resumed.steps, resumed.residual) == (whole.steps, whole.residual)
    assert np.array_equal(resumed.moments, whole.moments)
    assert np.array_equal(resumed.boundary_fluxes, whole.boundary_fluxes)


@pytest.mark.parametrize("cells", [[9], [8, 6], [7, 1], [6, 4, 5]])
def test_skipping_alike_slabs_upstream_changes_nothing(cells):
    corner = {"rho": 0.5, "T": 1.2} | dict.fromkeys("xyz"[: len(cells)], (0.3, 0.7))
    sides = {"default": OPEN, "xmax": {"type": "reservoir", "rho": 2.0, "T": 1.0}}
    case = box(cells, INF, points=8, initial=[JUMP[0], corner], boundary=sides, time=SNAPSHOTS)
    problem = Problem(case)
    problem.plan = replace(problem.plan, independent=False)
    whole, windowed = Realization(problem, 0), finish(case)
    whole.advance(INF)
    assert problem.window(7).counts[0] < cells[0]
    for name in ("moments", "boundary_fluxes"):
        np.testing.assert_allclose(
            getattr(windowed, name), getattr(whole.outcome(), name), rtol=0, atol=1e-14
        )


def test_a_saved_state_of_another_shape_is_refused():
    saved = Realization(Problem(box([6], INF)), 0).save()
    with pytest.raises(ValueError, match="does not fit"):
        Realization(Problem(box([7], INF)), 0, saved)


def test_stratified_sets_have_one_node_per_stratum_and_depend_on_seed_and_index():
    case = box([4, 4], INF, "stratified", 8, 3.0)
    (first,), (again,), (second,) = (Sampler(case).draw(index) for index in (0, 0, 1))
    (reseeded,) = Sampler(replace(case, seed=1)).draw(0)
    assert len({tuple(stratum) for stratum in (first.velocity // 0.75).tolist()}) == 64
    assert first.weight.sum() == pytest.approx(36)
    assert np.array_equal(first.velocity, again.velocity)
    assert not np.isin(first.velocity, [second.velocity, reseeded.velocity]).any()


@pytest.mark.parametrize("sampling", ["stratified", "lattice", "fixed"])
def test_sets_are_unbiased_and_mirror_themselves_where_they_must(sampling):
    sampler = Sampler(box([4], INF, sampling, 25, boundary={"default": {"type": "symmetry"}}))
    masses = []
    for index in range(200):
        points = product(sampler.draw(index))
        xi = points.velocity[:, 0]
        assert np.array_equal(np.sort(xi), np.sort(-xi))
        masses.append(points.weight @ np.exp(-(xi**2)) / np.sqrt(np.pi))
    assert np.mean(masses) == pytest.approx(1, abs=4 * np.std(masses) / 200**0.5 + 1e-9)


def test_a_slow_flow_on_sixteen_points_needs_no_padding():
    case = load_case("cavity", {"velocity": None, "gas.kn": 1.0, "mesh.cells": 4})
    problem = Problem(case)
    assert case.velocity.points == (16, 16)
    assert {Realization(problem, index).nodes.packs for index in range(16)} == {32}


def test_the_papers_riemann2d_step_is_judged_on_the_nodes_kept():
    assert 250 < Plan.of(load_case("riemann2d")).velocities < 400
    with pytest.raises(InputError, match=r"time\.dt = 0\.001 is unstable.*use time\.dt = 0\.0008"):
        Plan.of(load_case("riemann2d", {"time.dt": 1e-3}))


@pytest.mark.parametrize("kn", [INF, 1e-4])
def test_the_largest_step_allowed_is_stable(kn):
    initial = [JUMP[0], JUMP[1] | {"y": [0.2, 0.6]}]
    case = box([12, 12], kn, "fixed", 16, 3.5, initial=initial, time={"end": 30.0, "cfl": 0.7})
    found = fields(case)
    assert np.ptp(found.mass * found.RT) < 0.02
    assert np.abs(found.u).max() < 0.02


def test_a_blow_up_names_the_realization_the_place_and_a_remedy():
    realization = Realization(Problem(box([10], 0.1, time={"end": 0.1})), 7)
    realization.maxwellians[:] = realization.stepper.field[4] = np.nan  # so a new start fails too
    with pytest.raises(ComputationError, match=r"realization 7 blew up.* x = 0\.\d5, .*time\.cfl"):
        realization.advance(INF)


def test_a_gas_that_no_correction_can_hold_is_an_error():
    case = box([10], 0.1, "stratified", time={"end": 0.1})
    too_few = replace(case, velocity=replace(case.velocity, points=(2,), range=((-40.0, 40.0),)))
    with pytest.raises(
        ComputationError, match=r"realization 0 has no equilibrium.*velocity\.points"
    ):
        finish(too_few)
