"""The Python API on several ranks. `make test-mpi` runs these under mpirun."""

import time

import numpy as np
import pytest
from commands import assert_same

import sdv_mpi
from sdv_mpi.ensemble import memory
from sdv_mpi.ensemble import world as ranks
from sdv_mpi.solver.realization import Realization

pytestmark = pytest.mark.mpi(min_size=3)


@pytest.fixture
def world():
    from mpi4py import MPI

    return MPI.COMM_WORLD


def tube(realizations, sampling="stratified"):
    small = {"mesh.cells": [40], "time.dt": 2e-3, "time.snapshots": [0.1]}
    ensemble = {"ensemble.realizations": realizations, "velocity.sampling": sampling}
    return sdv_mpi.load_case("sod", small | ensemble)


def box(realizations):
    small = {"mesh.cells": [6, 5], "velocity.points": 24}
    return sdv_mpi.load_case("cavity", small | {"ensemble.realizations": realizations})


@pytest.mark.parametrize("case", [tube(37), tube(10, "lattice"), tube(1, "fixed"), tube(2), box(7)])
def test_one_two_and_three_ranks_agree(world, case):
    together = sdv_mpi.run(case, world)
    one_and_the_rest = sdv_mpi.run(case, world.Split(min(world.rank, 1)))
    alone = sdv_mpi.run(case)
    assert together.ranks == world.size
    assert_same(together, alone)
    assert_same(one_and_the_rest, alone)


def test_each_realization_runs_on_one_rank(world, monkeypatch):
    begun, start = [], Realization.__init__
    monkeypatch.setattr(Realization, "__init__", lambda *a: begun.append(a[2]) or start(*a))
    sdv_mpi.run(tube(3 * world.size), world)
    shares = world.allgather(begun)
    assert sorted(index for share in shares for index in share) == list(range(3 * world.size))
    assert {len(share) for share in shares} == {3}


@pytest.mark.parametrize(("sampling", "target"), [("lattice", 2e-5), ("stratified", 0.04)])
def test_the_stopping_point_does_not_depend_on_the_ranks(world, sampling, target):
    case = tube(4096, sampling)
    together = sdv_mpi.run(case, world, target_error=target)
    assert 8 < together.realizations < 4096
    assert_same(together, sdv_mpi.run(case, target_error=target))


def test_a_failure_on_one_rank_is_raised_on_all(world, monkeypatch):
    advance = Realization.advance

    def failing(self, seconds):
        if self.index == 4:
            raise sdv_mpi.ComputationError("realization 4 blew up")
        return advance(self, seconds)

    monkeypatch.setattr(Realization, "advance", failing)
    with pytest.raises(sdv_mpi.ComputationError, match="realization 4 blew up"):
        sdv_mpi.run(tube(10**6), world)


def test_idle_ranks_sleep(world, monkeypatch):
    case, outcome = tube(1), Realization.outcome
    sdv_mpi.run(case, world)
    monkeypatch.setattr(Realization, "outcome", lambda self: time.sleep(1) or outcome(self))
    began = time.process_time()
    sdv_mpi.run(case, world)
    assert time.process_time() - began < 0.3


def test_all_ranks_on_a_node_count_against_its_memory(world, monkeypatch):
    monkeypatch.setattr(memory, "limits", lambda: [(2 * memory.WORKING_RANK, "the node's memory")])
    with pytest.raises(sdv_mpi.InputError, match=f"for {world.size} ranks.*fewer ranks"):
        sdv_mpi.run(tube(10), world)
    assert sdv_mpi.run(tube(2)).realizations == 2


def test_every_rank_needs_room_for_the_result(world, monkeypatch):
    case = tube(1)
    room = (world.size - 0.1) * memory.result_bytes(case)
    monkeypatch.setattr(memory, "limits", lambda: [(room, "the node's memory")])
    with pytest.raises(sdv_mpi.InputError, match="of memory"):
        sdv_mpi.run(case, world)


def test_messages_that_are_cut_into_pieces_give_the_same_result(world, monkeypatch):
    monkeypatch.setattr(ranks, "LONGEST_REDUCE", 100)
    monkeypatch.setattr(ranks, "LARGEST_GATHER", 0)
    assert_same(sdv_mpi.run(tube(7), world), sdv_mpi.run(tube(7)))


def test_a_value_of_over_two_gibibytes_reaches_another_rank(world):
    from mpi4py import MPI

    if MPI.Get_version() >= (4, 0) or min(memory.limits())[0] < 6e9:
        pytest.skip("the limit is that of MPI before version 4, and passing it needs memory")

    def large():
        values = np.zeros(2**28 + 1)
        values[-1] = 7
        return {"sums": values}

    pair = world.Split(world.rank // 2)
    received = ranks.World(pair).on_root(large)["sums"]
    assert (received.size, received[-1], received.flags.writeable) == (2**28 + 1, 7, True)
