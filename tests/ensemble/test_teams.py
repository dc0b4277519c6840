"""A team of ranks gives what one rank gives. These run under mpirun, on any number of ranks."""

import math

import numpy as np
import pytest
from commands import assert_same
from flows import OPEN, PERIODIC, WALL, box

import sdv_mpi
from sdv_mpi.ensemble import worker
from sdv_mpi.ensemble.world import World
from sdv_mpi.solver import merging, part
from sdv_mpi.solver.plan import Plan
from sdv_mpi.solver.realization import Realization

pytestmark = [pytest.mark.mpi(min_size=2), pytest.mark.filterwarnings("ignore::RuntimeWarning")]

KNUDSEN = [0.01, 1.0, math.inf]
STEADY, BRIEF = {"steady": True, "tolerance": 1e-4}, {"end": 0.1, "snapshots": [0.04]}
IN_TIME_AND_STEADY = pytest.mark.parametrize("time", [BRIEF, STEADY], ids=["transient", "steady"])
LID = WALL | {"T": 1.2, "u": [0.2, 0.0]}
MIRROR = {"type": "symmetry"}
BUMP = [{"rho": 1.0, "T": 1.0}, {"x": [0.2, 0.5], "rho": 1.3, "T": 1.1}]


@pytest.fixture
def comm():
    from mpi4py import MPI

    return MPI.COMM_WORLD


def flow(cells, kn, time, realizations=1, **tables):
    tables = {"initial": BUMP, "boundary": {"default": WALL, "ymax": LID}, "points": 12} | tables
    return box(cells, kn, time=time, ensemble={"realizations": realizations}, reach=4.0, **tables)


def assert_equals_one_rank(case, comm, members=None, **options):
    """All ranks assert the same, so that none is left waiting."""
    shared = sdv_mpi.run(case, comm, ranks_per_realization=members or comm.size, **options)
    alone = sdv_mpi.Result.of(World(comm).on_root(lambda: sdv_mpi.run(case, **options).tally))
    ours, theirs = (result.tally.records["steps"] for result in (shared, alone))
    assert shared.converged and alone.converged
    assert (ours <= 1.3 * theirs).all(), (ours, theirs)
    tolerance = 1e-10
    if case.time.steady:
        # The fast path is another iteration, and in a long one mixing amplifies round-off.
        same_path = not Plan.of(case).streams and theirs.max() < 60
        exact = same_path and (ours == theirs).all() and not case.error_estimate
        tolerance = 1e-7 if exact else 2 * case.time.tolerance
        assert not same_path or np.abs(ours - theirs).max() <= 2, (ours, theirs)
    assert_same(shared, alone, tolerance, tolerance)
    return shared, alone


@IN_TIME_AND_STEADY
@pytest.mark.parametrize("kn", KNUDSEN)
def test_a_curved_body_by_a_symmetry_plane_on_a_periodic_axis(comm, kn, time, monkeypatch):
    held, end = [], Realization.save

    def save(self):
        held.extend(self.problem.case.cache if self.problem.team.size > 1 else [])
        return end(self)

    monkeypatch.setattr(Realization, "save", save)
    circle = {"shape": "circle", "centre": [0.47, 0.45], "radius": 0.38, "T": 1.0}
    sides = {"default": PERIODIC, "ymin": MIRROR, "ymax": LID}
    case = flow([14, 10], kn, time, boundary=sides, solid=[circle], mesh={"stretch": [1, 2]})
    assert_equals_one_rank(case, comm)
    assert not any(World(comm).gather(held))  # the cut is as large as the mesh


@IN_TIME_AND_STEADY
def test_walls_without_collisions_which_one_rank_streams(comm, time):
    case = flow([9, 8], math.inf, time)
    assert Plan.of(case).streams
    assert_equals_one_rank(case, comm)


def test_velocities_that_run_a_pack_at_a_time(comm):
    case = flow([9, 8], math.inf, BRIEF, points=8, boundary={"default": OPEN})
    assert Plan.of(case).independent
    assert_equals_one_rank(case, comm)


def test_marching_to_a_steady_state_past_a_block(comm):
    block = {"x": [0.25, 0.5], "y": [0.0, 0.5], "T": 1.1}
    time = STEADY | {"method": "march", "tolerance": 0.1}
    assert_equals_one_rank(flow([8, 6], 1.0, time, solid=[block]), comm)


def test_nearly_specular_walls(comm):
    shiny = {"accommodation": 0.1}
    sides = {"default": WALL | shiny, "ymax": LID | shiny}
    case = flow([9, 8], 1.0, STEADY, boundary=sides)
    assert Plan.of(case).regime.bouncing
    assert_equals_one_rank(case, comm)


def test_a_supersonic_flow_whose_realizations_start_from_the_first_ones(comm):
    stream = {"rho": 1.0, "T": 1.0, "u": [1.0, 0.0]}
    sides = {"default": {"type": "reservoir"} | stream, "ymin": WALL}
    time = STEADY | {"tolerance": 1e-3}
    case = flow([9, 8], 0.1, time, 2, boundary=sides, initial=[stream], points=16)
    assert Plan.of(case).piloted
    assert_equals_one_rank(case, comm)


@pytest.mark.parametrize("kn", [0.01, 0.2])
def test_a_predictor_on_merged_cells(comm, kn, monkeypatch):
    monkeypatch.setitem(merging.MOST_WORK, 2, 2e3)
    monkeypatch.setitem(merging.BOX, 2, 1)  # larger ones would be cut by the members' borders
    case = flow([12, 10], kn, STEADY)
    assert merging.merged_sides(case.mesh).max() > 1
    assert Plan.of(case).regime.central == (kn == 0.01)  # which makes it iterate
    assert_equals_one_rank(case, comm)


@IN_TIME_AND_STEADY
def test_a_fed_and_pumped_chamber_with_an_adiabatic_side(comm, time):
    sides = {"default": WALL, "ymax": WALL | {"T": "adiabatic"}, "xmin": WALL | {"inflow": 0.01}}
    pump = {"name": "pump", "on": "ymin", "x": [0.5, 0.75], "T": 1.0}
    case = flow([8, 8], 1.0, time, boundary=sides, patch=[pump | {"sticking": 0.3}])
    assert_equals_one_rank(case, comm)


def test_formulas_of_place_and_time(comm):
    sides = {"default": WALL, "xmax": WALL | {"T": "1 + 0.2 * y * sin(20 * t)"}}
    initial = [{"rho": "1 + 0.2 * x * y", "T": 1.0}]
    assert_equals_one_rank(flow([9, 8], 1.0, BRIEF, boundary=sides, initial=initial), comm)


@IN_TIME_AND_STEADY
def test_a_pipe_about_its_axis(comm, time):
    end = {"type": "reservoir", "rho": 1.0, "T": 1.0}
    sides = {"xmin": end | {"rho": 1.2}, "xmax": end, "ymax": WALL}
    case = flow([7, 8], math.inf, time, points=8, boundary=sides, mesh={"axisymmetric": True})
    assert_equals_one_rank(case, comm)


@IN_TIME_AND_STEADY
def test_three_dimensions_with_halos_in_many_messages(comm, time, monkeypatch):
    monkeypatch.setattr(part, "MESSAGE", 50_000)
    sides = {"default": WALL, "ymax": LID | {"u": [0.2, 0, 0]}, "zmin": MIRROR}
    assert_equals_one_rank(flow([5, 6, 4], 1.0, time, points=8, boundary=sides), comm)


def tube(realizations, sampling="stratified", **keys):
    small = {"mesh.cells": [40], "time.dt": 2e-3, "time.end": 0.04, "mesh.error_estimate": False}
    ensemble = {"ensemble.realizations": realizations, "velocity.sampling": sampling}
    return sdv_mpi.load_case("sod", small | ensemble | keys)


def test_stratified_velocities_in_teams_that_may_leave_a_rank_over(comm):
    assert_equals_one_rank(tube(5), comm, members=2)


def test_the_stopping_point_for_a_target_error(comm):
    shared, _ = assert_equals_one_rank(tube(4096), comm, members=2, target_error=0.03)
    assert 16 <= shared.realizations < 4096


def test_one_members_trouble_makes_all_start_again_with_the_positive_scheme(comm, monkeypatch):
    record, schemes = Realization._record, []

    def spoilt(self, output):
        if not self.positive[0] and self.problem.in_whole_mesh(self.problem.owned - 1) == 71:
            self.stepper.by_cell[self.problem.owned - 1] *= -1
        schemes.append(int(self.positive[0]))
        record(self, output)

    monkeypatch.setattr(Realization, "_record", spoilt)
    assert_equals_one_rank(flow([9, 8], 1.0, BRIEF), comm)
    assert schemes[:3] == [0, 1, 1]


def test_trials_on_coarser_meshes_by_the_team_and_by_its_leader(comm, monkeypatch):
    monkeypatch.setattr(worker, "FEWEST_SHARED", 40 // comm.size)
    case = flow(
        [16, 16], 1.0, STEADY | {"tolerance": 1e-3}, points=8, mesh={"error_estimate": True}
    )
    shared, alone = assert_equals_one_rank(case, comm)
    assert shared.tally.trials.keys() == alone.tally.trials.keys() > {(1, 1), (2, 2), (4, 4)}
    for factors, trial in shared.tally.trials.items():
        expected = alone.tally.trials[factors].totals["ymax"]["force_x"]
        assert trial.totals["ymax"]["force_x"] == pytest.approx(expected, rel=2e-3)


def test_a_numerical_failure_is_raised_on_all_as_on_one(comm):
    cold = [{"rho": 1.0, "T": 1.0}, {"x": [0.9, 1.0], "rho": "1 + 0.1 * y", "T": "1e-3 + 0 * x"}]
    case = flow([9, 8], 1.0, BRIEF, initial=cold)
    with pytest.raises(sdv_mpi.ComputationError) as alone:
        sdv_mpi.run(case)
    with pytest.raises(sdv_mpi.ComputationError) as shared:
        sdv_mpi.run(case, comm, ranks_per_realization=comm.size)
    assert str(shared.value) == str(alone.value)
