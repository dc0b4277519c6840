"""What a release stored still opens, resumes, extends and merges. See fixtures/README.md."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray
from commands import assert_same, refusal, succeeds

import sdv_mpi
from sdv_mpi.results.checkpoint import Checkpoint
from sdv_mpi.solver import regime
from sdv_mpi.solver.realization import Realization

RELEASE = Path(__file__).parent / "fixtures" / "release_088a8e0"
HALF_DONE = 2


@pytest.fixture(params=["body", "burst", "duct", "plates"])
def name(request, tmp_path, monkeypatch):
    """The name of a case, in a folder that holds a copy of the release's files.

    The release had no central face values. Without them its numbers must come back exactly.
    """
    monkeypatch.setattr(regime, "RESOLVED", 0.0)
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "release"))
    return request.param


def assert_equals_stored(path, stored):
    """The cases' units make every field of order one, and the totals of order ten."""
    time = sdv_mpi.read(RELEASE / stored).case.time
    limits = (2 * time.tolerance, time.tolerance) if time.steady else (1e-12, 0)
    assert_same(path, RELEASE / stored, *limits, extra=("torque",))  # the release stored none


@pytest.mark.parametrize(
    ("kind", "count"), [("", 4), (".extended", 6), (".shard-0-of-2", 2), (".shard-1-of-2", 2)]
)
def test_a_result_opens_whole_and_its_sums_mean_what_they_did(name, kind, count):
    stored = sdv_mpi.read(f"{name}{kind}.nc")
    assert stored.realizations == count
    assert_same(sdv_mpi.Result.of(stored.tally), stored)
    with xarray.open_dataset(f"{name}{kind}.nc", decode_timedelta=False) as root:
        fields = {key for key in root.data_vars if not key.endswith(("_bounds", "solid"))}
        assert stored.fields.keys() == fields
        for key in fields:
            np.testing.assert_array_equal(np.ma.filled(stored[key], np.nan), root[key])


def test_a_checkpoint_opens_whole(name):
    checkpoint = Checkpoint(Path(f"{name}.stopped.nc.checkpoint"))
    so_far = sdv_mpi.read(checkpoint.folder)
    assert sorted(so_far.tally.indices) == [0, 1]
    assert (so_far["density"] > 0).all()
    state, seconds = checkpoint.load_state(so_far.case, HALF_DONE)
    assert state and seconds > 0


def test_a_new_run_equals_the_stored_result(name):
    Path("stored.toml").write_text(succeeds("show", f"{name}.nc").out, encoding="utf-8")
    succeeds("stored.toml", "-o", "new.nc")
    assert_equals_stored("new.nc", f"{name}.nc")


def test_a_stopped_run_goes_on_from_where_it_was(name, monkeypatch):
    first_progress, advance = {}, Realization.advance

    def watched(realization, seconds):
        first_progress.setdefault(realization.index, (realization.run.steps, realization.progress))
        return advance(realization, seconds)

    monkeypatch.setattr(Realization, "advance", watched)
    resumed = succeeds(f"{name}.toml", "-o", f"{name}.stopped.nc", "--resume")
    assert "2 realizations finished and 1 half done" in resumed.err
    assert "starts again" not in resumed.err
    assert first_progress.keys() == {HALF_DONE, 3}
    assert first_progress[HALF_DONE] > first_progress[3] == (0, 0)
    assert_equals_stored(f"{name}.stopped.nc", f"{name}.nc")


def test_a_finished_result_extends(name):
    succeeds(f"{name}.toml", "-M", 6, "--resume")
    assert_equals_stored(f"{name}.nc", f"{name}.extended.nc")
    # A realization that was computed again would have taken another time.
    old, new = (sdv_mpi.read(folder / f"{name}.nc").tally.records for folder in (RELEASE, Path()))
    np.testing.assert_array_equal(new[:4], old)


def test_a_run_keeps_its_velocities_where_the_automatic_choice_has_changed(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "release"))
    stored = sdv_mpi.read("duct.nc").case.velocity
    assert sdv_mpi.load_case("duct.toml").velocity != stored
    assert "keeping instead the 16 x 16" in succeeds("duct.toml", "-M", 5, "--resume").err
    assert sdv_mpi.read("duct.nc").case.velocity == stored
    assert "velocity.points" in refusal("duct.toml", "--resume", "--set", "velocity.points=24")


def test_a_stopped_run_goes_on_with_central_face_values(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "release"))
    resumed = succeeds("body.toml", "-o", "body.stopped.nc", "--resume")
    assert "realizations 0-1 are from release 1.0" in resumed.err
    ours, theirs = (sdv_mpi.read(f"body{kind}.nc").boundaries["block"] for kind in (".stopped", ""))
    assert ours["force_x"] == pytest.approx(theirs["force_x"], rel=1e-3)


def test_stored_shards_merge(name):
    succeeds("merge", f"{name}.shard-0-of-2.nc", f"{name}.shard-1-of-2.nc", "-o", "merged.nc")
    assert_same("merged.nc", f"{name}.nc")


def test_a_stored_shard_merges_with_a_new_one(name):
    succeeds(f"{name}.toml", "--shard", "1/2", "-o", "new.nc")
    succeeds("merge", f"{name}.shard-0-of-2.nc", "new.nc", "-o", "merged.nc")
    assert_equals_stored("merged.nc", f"{name}.nc")
