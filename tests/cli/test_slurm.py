"""Batch scripts: as text, under bash, and under a real SLURM (see .ci/with-slurm)."""

import os
import re
import shlex
import subprocess
import sys
import time
from pathlib import Path

import pytest
from commands import ROOT, assert_same, environment, refusal, succeeds, wait_until

import sdv_mpi
from sdv_mpi.results.checkpoint import Checkpoint

TEMPLATES = {
    "cavity": ["cavity"],
    "riemann2d": ["riemann2d"],
    "riemann2d_array": ["riemann2d", "--array", 5, "--tasks", 10],
}
SMALL = ["--set=mesh.cells=[8,8]"]
SHORT = [*SMALL, "--set=time.dt=0.005"]

needs_slurm = pytest.mark.skipif(
    "TEST_SLURM" not in os.environ, reason="needs the SLURM that .ci/with-slurm starts as root"
)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", TEMPLATES)
def test_the_templates_are_what_the_verb_prints(name):
    printed = succeeds("slurm", *TEMPLATES[name]).out
    shipped = (ROOT / "slurm" / f"{name}.sbatch").read_text()
    assert shipped == re.sub("(?m)^python=.*", "python=python", printed), "run `make templates`"
    tasks = int(re.search(r"--ntasks=(\d+)", shipped)[1])
    assert 200 % (tasks * (5 if "array" in name else 1)) == 0


def test_every_template_is_tested():
    assert {path.stem for path in (ROOT / "slurm").iterdir()} == TEMPLATES.keys()


def test_options_that_cannot_work_are_refused_before_the_job_queues():
    assert "--shard" in refusal("slurm", "sod", "--array", 2, "--shard", "0/2")
    assert "more than the 10" in refusal("slurm", "sod", "--array", 11)
    assert "unstable" in refusal("slurm", "sod", "--set", "time.dt=0.1")


@pytest.mark.parametrize("array", [False, True])
def test_paths_and_titles_stay_text(array):
    odd = "a b'c\"$(touch mark)`touch mark`;@name@ é*"
    Path(f"{odd}.toml").write_text(succeeds("show", "sod").out)
    title = f"title={odd}\ntouch mark\n#SBATCH --ntasks=999"
    words = [f"{odd}.toml", "--set", title, "--kn", "inf", f"--output=-{odd}.nc"]
    script = succeeds("slurm", *words, *["--array=2"] * array).out
    assert script.count("\n#SBATCH --ntasks=", 0, script.index("\npython=")) == 1
    Path("job.sh").write_text(script)
    Path("launcher").write_text("#!/bin/sh\nprintf '%s\\0' \"$@\"")
    Path("launcher").chmod(0o755)
    job = {"SDV_MPI_LAUNCHER": "./launcher", "SLURM_ARRAY_TASK_ID": "1"}
    passed = subprocess.check_output(["bash", "job.sh"], env=environment(**job), text=True)
    output = [f"--output=-{odd}.nc"]
    if array:
        output = ["--shard=1/2", f"--output=./-{odd}.shard-1-of-2.nc"]
    case = [str(Path(f"{odd}.toml").absolute()), "--kn=inf", f"--set={title}"]
    assert passed.split("\0") == [sys.executable, "-m", "sdv_mpi", *case, *output, "--resume", ""]
    assert not Path("mark").exists()


def slurm(command, **variables):
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    variables = environment(PATH=path, **variables)
    return subprocess.check_output(shlex.split(command), text=True, env=variables, timeout=120)


def submit(template, *words, tasks=2, **variables):
    script = shlex.join([str(ROOT / "slurm" / f"{template}.sbatch"), *map(str, words)])
    return slurm(f"sbatch --parsable --ntasks={tasks} {script}", **variables).strip()


def logs():
    return "".join(path.read_text() for path in sorted(Path().glob("*.log")))


def wait_for_all_jobs():
    wait_until(lambda: not slurm("squeue --noheader"), pause=0.5)


def exit_status(job):
    wait_for_all_jobs()
    return int(re.search(r"ExitCode=(\d+)", slurm(f"scontrol show job {job}"))[1])


def warn(job):
    """Send the warning that precedes the time limit, then skip the requeued job's wait."""
    slurm(f"scancel --batch --signal=USR1 {job}")
    wait_until(lambda: "JobState=PENDING" in slurm(f"scontrol show job {job}"), pause=0.5)
    time.sleep(2)  # SLURM rejects a start within the second in which the job last ended
    slurm(f"scontrol update jobid={job} StartTime=now")


@needs_slurm
@pytest.mark.parametrize("launcher", ["", "srun --mpi=pmix", "mpirun"])
def test_a_plain_job(launcher):
    job = submit("riemann2d", *SHORT, "-M", 5, SDV_MPI_LAUNCHER=launcher)
    assert exit_status(job) == 0, logs()
    result = sdv_mpi.read("riemann2d.nc")
    assert (result.realizations, result.ranks) == (5, 2)
    assert_same(result, sdv_mpi.run(result.case))


@needs_slurm
def test_plain_srun_is_refused():
    job = submit("cavity", *SMALL, SDV_MPI_LAUNCHER="srun --mpi=none")
    assert exit_status(job) == 2 and logs().count("separate world") == 1, logs()
    assert not Path("cavity.nc").exists()


@needs_slurm
def test_a_warned_job_requeues_itself_and_a_cancelled_one_does_not():
    checkpoint = Checkpoint.beside(Path("cavity.nc"))
    job = submit("cavity", *SMALL, "-M", 10**6)
    wait_until(checkpoint.finished.exists)
    warn(job)
    wait_until(lambda: "resuming with" in logs())
    slurm(f"scancel {job}")
    wait_for_all_jobs()
    assert logs().count("stopped:") == 2, logs()

    size = max(checkpoint.load_finished().indices) + 4
    assert exit_status(submit("cavity", *SMALL, "-M", size, tasks=3)) == 0, logs()
    result = sdv_mpi.read("cavity.nc")
    assert_same(result, sdv_mpi.run(result.case))


@needs_slurm
def test_an_array_with_a_requeued_shard_is_merged():
    # A small shard would be done before the warning, so at first shard 0 only waits for it.
    Path("launcher").write_text(
        "#!/bin/bash\n"
        "[[ $SLURM_ARRAY_TASK_ID == 0 && ! $SLURM_RESTART_COUNT ]] && exec ./until_warned\n"
        'exec srun --mpi=pmi2 "$@"'
    )
    Path("until_warned").write_text(
        "#!/bin/bash\ntrap 'exit 3' USR1\ntouch listening\nfor _ in {1..2000}; do sleep 0.1; done"
    )
    for script in ("launcher", "until_warned"):
        Path(script).chmod(0o755)
    job = submit("riemann2d_array", *SHORT, "-M", 12, tasks=1, SDV_MPI_LAUNCHER="./launcher")
    wait_until(Path("listening").exists)
    warn(f"{job}_0")
    wait_for_all_jobs()
    assert logs().count("wrote riemann2d.nc: 12 realizations from 5 files") == 1, logs()
    assert logs().count("wrote riemann2d.shard") == 5
    assert not re.search("(?m)^error:", logs())  # SLURM's own note of the requeue has a prefix
    result = sdv_mpi.read("riemann2d.nc")
    assert_same(result, sdv_mpi.run(result.case))
