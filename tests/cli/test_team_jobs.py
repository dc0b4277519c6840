"""Teams under a real launcher: signals, kills, shards, failures and sizing."""

import os
import re
import tracemalloc
from pathlib import Path

import pytest
from commands import ROOT, TUBE, assert_same, cli, launch, refusal, succeeds

import sdv_mpi
from sdv_mpi.ensemble import memory

TEAM = "--ranks-per-realization"
HUGE = [ROOT / "jobs/cavity3d.toml", "--set=mesh.cells=[200,200,200]"]
# One rank does something in the middle of its first realization, which is saved at every step.
MIDWAY = """
import os, signal, time
from sdv_mpi.cli.launchers import launched_rank
from sdv_mpi.ensemble import worker
from sdv_mpi.solver.transient import TransientRun

worker.SLICE_SECONDS = worker.STATE_INTERVAL = worker.WORK_PER_SAVE = 0

def work(run, steps, usual=TransientRun.work):
    if launched_rank() == {rank} and run.steps == {step}:
        {action}
    return usual(run, steps)

TransientRun.work = work
"""
BRIEF = [*TUBE, "--kn=0.1", "--set=time.end=0.04", "--set=mesh.error_estimate=false"]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def interrupted(ranks, members, step, action, *words):
    prelude = MIDWAY.format(rank=ranks - 1, step=step, action=action)
    return launch(*BRIEF, *words, TEAM, members, ranks=ranks, prelude=prelude)


def test_a_signal_to_one_member_and_then_a_kill_leave_work_that_any_team_resumes():
    words = ["-M", 2, "--resume"]
    stopped = interrupted(4, 2, 4, "os.kill(os.getpid(), signal.SIGUSR1)", *words)
    assert stopped.status == 3 and stopped.err.count("stopped:") == 1, stopped
    assert "2 ranks share each realization, in 2 teams" in stopped.err

    before = len(list(Path("sod.nc.checkpoint").glob("realization-*.npz")))
    killed = interrupted(3, 3, 15, "os.kill(os.getpid(), signal.SIGKILL)", *words)
    assert killed.status not in (0, 2, 3) and before, killed

    resumed = succeeds(*BRIEF, *words)
    assert "half done" in resumed.err and "starts again" not in killed.err + resumed.err
    assert os.listdir() == ["sod.nc"]
    assert_same("sod.nc", sdv_mpi.run(sdv_mpi.read("sod.nc").case), 1e-10)


def test_a_shard_from_a_team_of_eight_merges_with_one_from_a_single_rank():
    finished = launch(*BRIEF, "-M", 4, "--shard=0/2", TEAM, 8, ranks=8)
    assert finished.status == 0 and finished.out.count("wrote") == 1, finished
    succeeds(*BRIEF, "-M", 4, "--shard=1/2")
    succeeds("merge", *sorted(Path().glob("*.nc")), "-o", "sod.nc")
    assert_same("sod.nc", sdv_mpi.run(sdv_mpi.read("sod.nc").case), 1e-10)


@pytest.mark.parametrize(
    ("action", "message", "traceback"),
    [
        ("raise KeyError('it went ' + 'wrong here')", "it went wrong here", True),
        ("raise MemoryError", "error: a rank ran out of memory: raise --ranks-per", False),
        ("run.stepper.field[:] = float('nan')", "error: realization 0 ", False),
    ],
)
def test_a_followers_failure_ends_the_job_with_one_message(action, message, traceback):
    finished = interrupted(2, 2, 3, action)
    assert finished.status == 1 and finished.err.count(message) == 1, finished
    assert ("Traceback" in finished.err) == traceback
    assert not Path("sod.nc").exists()


def test_a_team_that_cannot_be_formed_is_refused():
    assert "at least 1" in refusal(*TUBE, TEAM, 0)
    assert "mpirun -n 2" in refusal(*TUBE, TEAM, 2)
    assert "too many for 40 cells" in refusal(*TUBE, TEAM, 11, "--dry-run")
    finished = launch(*TUBE, TEAM, 3, ranks=2)
    assert finished.status == 2 and finished.err.count("error:") == 1, finished
    assert os.listdir() == []
    with pytest.raises(sdv_mpi.InputError, match="whole number"):
        sdv_mpi.run(sdv_mpi.load_case("sod"), ranks_per_realization=1.5)


def test_a_dry_run_times_a_team_or_sizes_one_that_is_not_there():
    finished = launch(*BRIEF, "--dry-run", TEAM, 2, ranks=2)
    assert finished.status == 0 and re.search("estimate .* on 2 ranks.*measured", finished.out)
    report = succeeds(*BRIEF, "--dry-run", TEAM, 4).out
    assert re.search("teams +4 ranks share.*\nmemory per rank +about .* on the first", report)
    assert "scaled by a model from 1 rank" in report


@pytest.mark.parametrize("options", [[], ["--dry-run"], ["--dry-run", TEAM, 125]])
def test_a_case_too_large_is_sized_without_allocating_it(options, monkeypatch):
    monkeypatch.setattr(memory, "limits", lambda: [(64e9, "the node's memory")])
    tracemalloc.start()
    finished = cli(*HUGE, *options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30 * 200**3 and os.listdir() == []
    assert finished.status == (0 if TEAM in options else 2), finished
    assert re.search(r"\d+ ranks on \d+ nodes", finished.out if options else finished.err)
