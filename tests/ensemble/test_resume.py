"""Stopping, resuming, extending, sharding and merging, in one process."""

import errno
import fcntl
import os
import re
import shutil
import signal
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from commands import BOX, TUBE, assert_same, cli, environment, launch, refusal, succeeds

import sdv_mpi
from sdv_mpi.cli import output, terminal
from sdv_mpi.ensemble import memory, worker
from sdv_mpi.results import checkpoint
from sdv_mpi.results.checkpoint import Checkpoint, DamagedFile
from sdv_mpi.results.files import temporary_beside
from sdv_mpi.results.tally import Tally, moments_shape
from sdv_mpi.solver.outcome import Outcome
from sdv_mpi.solver.realization import Realization

FOLDER = Path("sod.nc.checkpoint")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stopped_at(done, *words):
    """Run until that many realizations, whole or not, are done; then send the signal."""

    def update(_, progress, total):
        if progress >= done:
            signal.raise_signal(signal.SIGUSR1)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(terminal.ProgressLines, "update", update)
        patch.setattr(worker, "SLICE_SECONDS", 0.0)
        return cli(*words)


def stop(done, *words):
    finished = stopped_at(done, *words)
    assert finished.status == 3 and "--resume" in finished.err, finished
    return finished


def assert_equals_unbroken(path, *words):
    succeeds(*words, "-o", "unbroken.nc", "--force")
    assert_same(path, "unbroken.nc")


def test_a_stopped_run_shows_its_mean_so_far_and_resumes(monkeypatch):
    assert str(FOLDER / "partial.nc") in stop(4.5, *TUBE).err
    assert not Path("sod.nc").exists()
    assert_equals_unbroken(FOLDER / "partial.nc", *TUBE, "-M", 4)
    assert_equals_unbroken(FOLDER, *TUBE, "-M", 4)
    assert "--resume" in refusal(*TUBE)

    begun, start = [], Realization.__init__
    with monkeypatch.context() as patch:
        patch.setattr(Realization, "__init__", lambda *a: begun.append(a[2]) or start(*a))
        succeeds(*TUBE, "--resume")
    assert begun == [4, 5, 6, 7, 8, 9]
    assert not FOLDER.exists()
    assert_equals_unbroken("sod.nc", *TUBE)


@pytest.mark.parametrize("case", [TUBE, (*BOX, "--set", "time.tolerance=1e-10")])
def test_one_long_realization_makes_progress_across_jobs(case, monkeypatch):
    monkeypatch.setattr(checkpoint, "PIECE", 256)  # so that these small arrays count as large
    words = [*case, "-M", 1, "-o", "long.nc", "--resume"]
    stop(0.3, *words)
    stop(0.6, *words)
    seen = []
    monkeypatch.setattr(terminal.ProgressLines, "update", lambda _, done, total: seen.append(done))
    succeeds(*words)
    assert min(done for done in seen if done > 0) >= 0.6
    assert_equals_unbroken("long.nc", *case, "-M", 1)


def test_a_large_state_is_restored_without_a_second_copy():
    case, store = sdv_mpi.load_case("sod"), Checkpoint(FOLDER)
    field = np.random.default_rng(0).random((4, 10**6))
    store.save_state(case, 3, {"field": field}, 1.5)
    restored = np.zeros_like(field)
    tracemalloc.start()
    saved, seconds = store.load_state(case, 3)
    store.fill_state(3, {"field": restored})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (saved["field"].shape, seconds) == (field.shape, 1.5)
    assert np.array_equal(restored, field) and peak < field.nbytes / 4


def test_a_signal_cuts_compiling_short(monkeypatch):
    def compile_for_ever(*_):
        signal.raise_signal(signal.SIGTERM)
        pytest.fail("the signal did not interrupt it")

    monkeypatch.setattr(Realization, "advance", compile_for_ever)
    assert cli(*TUBE).status == 3
    assert os.listdir() == []


@pytest.mark.parametrize("place", ["finalizer", "import"])
def test_a_signal_that_strikes_an_awkward_place_still_stops_quietly(place):
    Path("slow_import.py").write_text("import signal\nsignal.raise_signal(15)\nprint('whole')")
    prelude = f"""
import signal, time
from sdv_mpi.solver.realization import Realization

class Garbage:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)

def compile_for_ever(*_):
    {"Garbage()" if place == "finalizer" else "import slow_import"}
    while True:
        time.sleep(0.01)

Realization.advance = compile_for_ever
"""
    finished = launch(*TUBE, prelude=prelude)
    assert finished.status == 3 and re.fullmatch("stopped: .*\n", finished.err), finished
    assert ("whole" in finished.out) == (place == "import")


def test_a_finished_result_can_be_extended_even_in_several_goes():
    succeeds(*BOX, "-M", 3, "--resume")
    assert "already complete" in succeeds(*BOX, "-M", 3, "--resume").out
    succeeds(*BOX, "-M", 5, "--resume")
    stop(7.5, *BOX, "-M", 18, "--resume")
    assert sdv_mpi.read("cavity.nc").realizations == 5
    succeeds(*BOX, "-M", 18, "--resume")
    assert len(sdv_mpi.read("cavity.nc").history.splitlines()) == 3
    assert_equals_unbroken("cavity.nc", *BOX, "-M", 18)


def test_a_stop_does_not_move_the_target_errors_stopping_point():
    words = [*TUBE, "-M", 4096, "--sampling", "lattice", "--target-error", 2e-5]
    stop(7.5, *words)
    stop(10, *words, "--resume")
    succeeds(*words, "--resume")
    assert "already complete" in succeeds(*words, "--resume").out
    assert_equals_unbroken("sod.nc", *words)


@pytest.mark.parametrize("done", [0.5, 3, None], ids=["half a realization", "checkpoint", "result"])
def test_resume_refuses_another_case_and_keeps_the_work(done):
    succeeds(*TUBE) if done is None else stop(done, *TUBE)
    files = {path: path.read_bytes() for path in Path().rglob("*.n*") if path.is_file()}
    assert "`ensemble.seed` differs" in refusal(*TUBE, "--resume", "--seed", 1)
    assert "`time.end` differs" in refusal(*TUBE, "--resume", "--set", "time.end=0.1")
    if done != 0.5:
        assert "check -M" in refusal(*TUBE, "--resume", "-M", 2)
    assert files and files == {path: path.read_bytes() for path in files}
    succeeds(*TUBE, "--resume", "--seed", 1, "--force")
    assert_equals_unbroken("sod.nc", *TUBE, "--seed", 1)


def test_a_forced_run_that_is_stopped_leaves_the_old_result():
    succeeds(*TUBE, "--seed", 1)
    stop(2, *TUBE, "--force")
    assert sdv_mpi.read("sod.nc").case.seed == 1
    assert "2 realizations finished" in succeeds(*TUBE, "--force", "--resume").err
    assert_equals_unbroken("sod.nc", *TUBE)


@pytest.mark.parametrize("name", ["finished.npz", "realization-4.npz"])
def test_a_damaged_checkpoint_is_named_and_redone(name):
    stop(4.5, *TUBE)
    os.truncate(FOLDER / name, 1000)
    assert f"{FOLDER / name} is damaged" in succeeds(*TUBE, "--resume").err
    assert_equals_unbroken("sod.nc", *TUBE)


def test_no_flipped_bit_in_a_checkpoint_changes_a_result():
    stop(2, *TUBE)
    store, random = Checkpoint(FOLDER), np.random.default_rng(0)
    whole, sound = store.finished.read_bytes(), sdv_mpi.read(FOLDER)
    noticed = 0
    for place in random.integers(len(whole), size=150):
        flipped = bytearray(whole)
        flipped[place] ^= 1 << random.integers(8)
        store.finished.write_bytes(flipped)
        try:
            assert_same(sdv_mpi.read(FOLDER), sound, tolerance=0)
        except DamagedFile:
            noticed += 1
    assert noticed > 100


def test_checkpoints_hold_no_pickles_and_a_newer_one_is_not_discarded(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "FORMAT_VERSION", 2)
        stop(2.5, *TUBE)
    assert "upgrade" in refusal(*TUBE, "--resume")
    for name in ("finished.npz", "realization-2.npz"):
        with np.load(FOLDER / name, allow_pickle=False) as archive:
            assert dict(archive)["format_version"] == 2


def test_shards_merge_into_the_unbroken_run():
    words = [*BOX, "-M", 19]
    parts = [f"cavity.shard-{share}-of-3.nc" for share in range(3)]
    succeeds(*words, "--shard", "0/3")
    succeeds(*BOX, "-M", 6, "--shard", "1/3")
    succeeds(*words, "--shard", "1/3", "--resume")
    stop(2.5, *words, "--shard", "2/3")
    assert "its run is unfinished" in refusal("merge", *parts, "-o", "all.nc")
    succeeds(*words, "--shard", "2/3", "--resume")

    incomplete = succeeds("merge", parts[0], parts[2], "-o", "most.nc")
    assert "6 of 19 realizations are missing" in incomplete.err and "shard 1 of 3" in incomplete.err
    assert succeeds("merge", "most.nc", parts[1], "-o", "all.nc").err == ""
    assert_equals_unbroken("all.nc", *words)
    succeeds(*words, "-o", "most.nc", "--resume")
    assert_same("most.nc", "all.nc")


def test_merge_refuses_what_does_not_belong_together():
    succeeds(*TUBE, "--shard", "0/2", "-o", "even.nc")
    succeeds(*TUBE, "--shard", "1/3", "-o", "third.nc")
    succeeds(*TUBE, "--shard", "1/2", "-o", "seed.nc", "--seed", 1)
    assert "realizations 4 would be counted twice" in refusal(
        "merge", "even.nc", "third.nc", "-o", "x"
    )
    assert "counted twice" in refusal("merge", "even.nc", "even.nc", "-o", "x")
    assert "`ensemble.seed` differs" in refusal("merge", "even.nc", "seed.nc", "-o", "x")
    assert "--force" in refusal("merge", "even.nc", "-o", "seed.nc")
    assert "--shard" in refusal(*TUBE, "--shard", "1/2", "-o", "even.nc", "--resume")
    assert sorted(os.listdir()) == ["even.nc", "seed.nc", "third.nc"]


def test_a_second_job_on_the_same_output_is_turned_away(monkeypatch):
    monkeypatch.setattr(output, "LOCK_PATIENCE", 0.1)
    stop(3, *TUBE)
    first = output.Output(Path("sod.nc"), force=False)
    first.claim(0)
    for flag in ("--resume", "--force"):
        assert "another job" in refusal(*TUBE, flag)
    first.release()
    assert "3 realizations finished" in succeeds(*TUBE, "--resume").err


def test_without_locks_two_jobs_still_give_whole_results(monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOSYS, "no locks here")

    def overtake(_, done, total):
        if done >= 2 and not Path("sod.nc").exists():
            succeeds(*TUBE, "--seed", 1, "-q")

    monkeypatch.setattr(output.fcntl, "flock", no_locks)
    monkeypatch.setattr(terminal.ProgressLines, "update", overtake)
    slower = cli(*TUBE)
    assert slower.status == 1 and "has appeared" in slower.err
    assert_equals_unbroken("sod.nc", *TUBE, "--seed", 1, "-q")
    assert_equals_unbroken(FOLDER, *TUBE, "-q")


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.EOPNOTSUPP, 524])
def test_without_locks_only_old_temporary_files_are_removed(number, monkeypatch):
    def no_locks(*_):
        raise OSError(number, "no locks here")

    FOLDER.mkdir()
    live = [temporary_beside(path) for path in (Path("sod.nc"), FOLDER / "finished.npz")]
    dead = temporary_beside(Path("sod.nc"))
    os.utime(dead, (0, 0))
    with monkeypatch.context() as patch:
        patch.setattr(fcntl, "flock", no_locks)
        succeeds(*TUBE, "-M", 1)
    assert all(path.exists() for path in live) and not dead.exists()
    succeeds(*TUBE, "-M", 1, "--force")
    assert os.listdir() == ["sod.nc"]


def test_a_merge_holds_no_more_than_one_rank_is_given():
    case = sdv_mpi.load_case("cavity", {"mesh.cells": [100, 100], "ensemble.realizations": 48})
    ones = np.ones(moments_shape(case))
    for share in range(3):
        tally = Tally.empty(case)
        for index in range(share, 48, 3):
            tally.add(index, Outcome(ones, np.zeros(tally.fluxes_shape), 1, 0.0, True, 0.0), 0.0)
        sdv_mpi.Result.of(tally).to_netcdf(f"{share}.nc")
    succeeds("merge", "0.nc", "-o", "imports.nc")
    tracemalloc.start()
    succeeds("merge", "0.nc", "1.nc", "2.nc", "-o", "all.nc")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 16 * ones.nbytes < peak < memory.result_bytes(case) - memory.WORKING_RANK


def test_a_result_that_cannot_be_written_leaves_the_old_one_and_the_work():
    succeeds(*TUBE, "-M", 2)
    old = Path("sod.nc").read_bytes()
    limit = f"import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, ({len(old) // 2},) * 2)"
    finished = launch(*TUBE, "-M", 4, "--resume", "-q", prelude=limit)
    assert finished.status == 1 and re.fullmatch("error: .* is safe in .*\n", finished.err)
    assert "?." not in finished.err and Path("sod.nc").read_bytes() == old
    assert "4 realizations finished" in succeeds(*TUBE, "-M", 4, "--resume").err
    assert_equals_unbroken("sod.nc", *TUBE, "-M", 4)


def test_work_is_rescued_when_a_stopped_run_cannot_write_its_checkpoint(monkeypatch, tmp_path):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(checkpoint, "_save", full)
    monkeypatch.setattr(output.tempfile, "gettempdir", lambda: tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    finished = stopped_at(4.5, *TUBE)
    assert finished.status == 1 and "No space left" in finished.err
    shutil.move(re.search(r"\S+rescued\S+", finished.err)[0], "sod.nc")
    assert "4 realizations finished" in succeeds(*TUBE, "--resume").err
    assert_equals_unbroken("sod.nc", *TUBE)


FILL_THE_DISK = """
import contextlib, sys
from sdv_mpi.cli import main, terminal

def fill(*_):
    with contextlib.suppress(OSError), open("disk/ballast", "ab", buffering=0) as ballast:
        while True:
            ballast.write(bytes(4096))

terminal.ProgressLines.update = fill
print("during", main.main(sys.argv[1:]))
print("before", main.main(sys.argv[1:]))
"""


def test_a_disk_that_really_fills_up(tmp_path):
    mount = "mount -t tmpfs -o size=1m tmpfs disk"
    os.mkdir("disk")
    private = ["unshare", "--map-root-user", "--mount", "sh", "-ec"]
    if not shutil.which("unshare") or subprocess.run([*private, mount]).returncode:
        pytest.skip("a small disk of its own needs Linux mount namespaces")
    succeeds(*TUBE, "-M", 2)
    script = f'{mount}; cp sod.nc disk; "$@"; cmp sod.nc disk/sod.nc; ls -A disk'
    job = [sys.executable, "-c", FILL_THE_DISK, *TUBE, "--force", "-o", "disk/sod.nc"]
    variables = environment(TMPDIR=str(tmp_path), SLURM_JOB_ID="")
    ended = subprocess.run(
        [*private, script, "sh", *job], capture_output=True, text=True, env=variables
    )
    assert ended.stdout.split() == ["during", "1", "before", "2", "ballast", "sod.nc"], ended.stderr
    assert_equals_unbroken(re.search(r"\S+rescued\S+", ended.stderr)[0], *TUBE)
