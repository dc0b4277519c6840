"""Stopping with one team size and resuming with another. These run under mpirun."""

import shutil
from pathlib import Path

import pytest
from commands import BOX, ROOT, assert_same

import sdv_mpi
from sdv_mpi.cli.arguments import parse_arguments
from sdv_mpi.cli.run import run_case
from sdv_mpi.cli.status import DONE, STOPPED
from sdv_mpi.ensemble import worker
from sdv_mpi.ensemble.stop import Stop
from sdv_mpi.ensemble.world import World
from sdv_mpi.results import checkpoint
from sdv_mpi.solver import regime, state
from sdv_mpi.solver.realization import Realization

pytestmark = pytest.mark.mpi(min_size=3)

RELEASE = ROOT / "tests" / "fixtures" / "release_088a8e0"
SMALL = [*BOX, "--sampling=lattice", "--set=velocity.points=12", "--set=mesh.cells=[8,7]", "-M", 1]
SMALL += ["--set=mesh.error_estimate=false"]
IN_TIME = ["--set=time.steady=false", "--set=time.end=0.3", "--set=time.snapshots=[0.02]"]


class Jobs:
    """The command line on the first ranks, in a folder that all share."""

    def __init__(self, comm, monkeypatch):
        self.comm, self.world, self.advance = comm, World(comm), Realization.advance
        self.monkeypatch = monkeypatch

    def run(self, members, *words, slices=None):
        """The last rank is stopped after some slices. Returns where each realization began."""
        began, stop, taken = {}, Stop(), []

        def watched(realization, seconds):
            began.setdefault(realization.index, (int(realization.part[0]), realization.run.steps))
            taken.append(seconds)
            stop.requested |= len(taken) == slices and self.comm.rank == members - 1
            return self.advance(realization, seconds)

        self.monkeypatch.setattr(Realization, "advance", watched)
        words = [*map(str, words), "-q", "--resume", f"--ranks-per-realization={members}"]
        arguments, status = parse_arguments(words), None
        arguments.words = words
        with self.world.split(0 if self.comm.rank < members else None) as comm:
            if comm is not None:
                status = run_case(arguments, comm, stop)
        status, began = self.world.on_root(lambda: (status, began))
        assert status == (STOPPED if slices else DONE)
        return began


@pytest.fixture
def jobs(tmp_path, monkeypatch):
    from mpi4py import MPI

    jobs = Jobs(MPI.COMM_WORLD, monkeypatch)
    monkeypatch.chdir(jobs.world.on_root(lambda: shutil.copytree(RELEASE, tmp_path / "shared")))
    monkeypatch.setattr(worker, "SLICE_SECONDS", 0.0)
    # As for a large case: arrays are not loaded whole, and pass through the leader in pieces.
    monkeypatch.setattr(checkpoint, "PIECE", 2**12)
    monkeypatch.setattr(state, "PIECE", 2**13)
    return jobs


@pytest.mark.parametrize(
    ("words", "tolerance"),
    [
        pytest.param(IN_TIME, 1e-10, id="in time"),
        pytest.param(
            ["--kn=0.01", "--set=time.tolerance=1e-3"], 1e-7, id="with the predictor and mixing"
        ),
        pytest.param([*IN_TIME, "--kn=inf"], 1e-10, id="streaming in time"),
        pytest.param(["--kn=inf", "--set=time.tolerance=1e-6"], 1e-6, id="streaming to rest"),
    ],
)
def test_a_realization_passes_from_one_rank_through_two_teams_and_back(jobs, words, tolerance):
    legs = [(1, 2), (jobs.comm.size, 2), (2, 2), (1, None)]
    began = [jobs.run(members, *SMALL, *words, slices=slices)[0] for members, slices in legs]
    assert began == sorted(set(began))
    jobs.run(1, *SMALL, *words, "-o", "unbroken.nc")
    assert_same("cavity.nc", "unbroken.nc", tolerance)


@pytest.mark.parametrize("name", ["body", "burst", "duct", "plates"])
def test_a_team_takes_up_what_the_release_left_half_done(jobs, name, monkeypatch):
    monkeypatch.setattr(regime, "RESOLVED", 0.0)  # the release had no central face values
    began = jobs.run(2, f"{name}.toml", "-o", f"{name}.stopped.nc")
    assert began[2] > began[3] == (0, 0)
    time = sdv_mpi.read(f"{name}.nc").case.time
    limits = (2 * time.tolerance, time.tolerance) if time.steady else (1e-10, 0)
    assert_same(f"{name}.stopped.nc", f"{name}.nc", *limits, extra=("torque",))


def test_a_team_starts_again_if_the_state_proves_damaged_while_it_is_handed_out(jobs):
    def damage():
        path = Path("cavity.nc.checkpoint/realization-0.npz")
        stored = bytearray(path.read_bytes())
        stored[stored.index(b"state_field") + 20_000] ^= 0xFF
        path.write_bytes(stored)

    jobs.run(2, *SMALL, *IN_TIME, slices=3)
    jobs.world.on_root(damage)
    assert jobs.run(3, *SMALL, *IN_TIME) == {0: (0, 0)}
    assert_same("cavity.nc", sdv_mpi.run(sdv_mpi.read("cavity.nc").case), 1e-10)
