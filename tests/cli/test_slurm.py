"""Batch scripts: as text, under bash, and under a real SLURM (see .ci/with-slurm)."""

import os
import pty
import re
import select
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from commands import PATIENCE, ROOT, TUBE, assert_same, environment, refusal, succeeds, wait_until

import sdv_mpi
from sdv_mpi.cli import site
from sdv_mpi.ensemble.placement import USUAL_NODE, NodeKind, Placement
from sdv_mpi.ensemble.sizing import Sizing
from sdv_mpi.results.checkpoint import Checkpoint
from sdv_mpi.solver.plan import Plan

TEMPLATES = {
    "cavity": ["cavity"],
    "riemann2d": ["riemann2d"],
    "riemann2d_array": ["riemann2d", "--array", 5, "--tasks", 10],
    "cavity3d_large": [ROOT / "jobs/cavity3d.toml", "--set", "mesh.cells=[200,200,200]"],
}
LARGE = TEMPLATES["cavity3d_large"]
SMALL = ["--set=mesh.cells=[8,8]"]
SHORT = [*SMALL, "--set=time.dt=0.005"]

needs_slurm = pytest.mark.skipif(
    "TEST_SLURM" not in os.environ, reason="needs the SLURM that .ci/with-slurm starts as root"
)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_cluster(monkeypatch):
    monkeypatch.setenv("PATH", os.getcwd())


def requested(script):
    return {name: int(value) for name, value in re.findall(r"#SBATCH --([\w-]+)=(\d+)", script)}


@pytest.mark.parametrize("name", TEMPLATES)
def test_the_templates_are_what_the_verb_prints(name, no_cluster):
    printed = succeeds("slurm", *TEMPLATES[name]).out.replace(f"{ROOT}/jobs", "jobs")
    shipped = (ROOT / "slurm" / f"{name}.sbatch").read_text()
    assert shipped == re.sub("(?m)^python=.*", "python=python", printed), "run `make templates`"
    if "large" not in name:
        assert 200 % (requested(shipped)["ntasks"] * (5 if "array" in name else 1)) == 0


@pytest.mark.parametrize(
    ("words", "tasks", "members"),
    [
        ([], 1024, 128),
        (["--tasks", 1000], 1000, 125),
        (["--tasks", 4], 4, 4),
        (["--ranks-per-realization", 200], 800, 200),
        (["--ranks-per-realization", 64, "--tasks", 130, "--array", 2], 130, 64),
    ],
)
def test_a_large_case_gets_nodes_on_which_the_run_is_not_refused(words, tasks, members, no_cluster):
    finished = succeeds("slurm", *LARGE, *words)
    asked = requested(finished.out)
    assert (
        re.search(r"at least 128 ranks on 2 nodes", finished.err) and "warning" not in finished.err
    )
    assert asked["ntasks"] == tasks <= asked["nodes"] * asked["ntasks-per-node"]
    node = NodeKind(asked["ntasks-per-node"], asked["mem"] * 2**20)
    assert node.cores <= USUAL_NODE.cores and node.memory <= USUAL_NODE.memory
    plan = Plan.of(sdv_mpi.load_case(LARGE[0], {"mesh.cells": [200] * 3}))
    given = members if "--ranks-per-realization" in words else None
    sizing = Sizing.placed(plan, Placement(tasks, node.cores, node), given)
    assert sizing.teams(4 if "--array" in words else 8).size == members
    assert int(re.search(r"USR1@(\d+)", finished.out)[1]) > 1000  # saving 280 GB takes long


def test_too_few_tasks_for_any_usual_node_get_a_warning(no_cluster):
    finished = succeeds("slurm", *LARGE, "--tasks", 1)
    assert "more ranks" in finished.err and requested(finished.out)["mem"] > 280_000


def test_nodes_are_those_of_the_default_partition(no_cluster, monkeypatch):
    monkeypatch.setattr(site, "CONFIGURATIONS", [os.getcwd()])
    program("sinfo", "#!/bin/sh\necho 'fat 96 900000 50\nmain* 8 9000 2\nmain* 32 120000 40'")
    asked = requested(succeeds("slurm", *LARGE).out)
    assert asked["ntasks-per-node"] == 32 and 60_000 < asked["mem"] <= 120_000


def test_a_case_that_fits_a_rank_gets_teams_if_tasks_or_their_size_say_so():
    for words in (["--tasks", 64], ["--ranks-per-realization", 8]):
        script = succeeds("slurm", LARGE[0], *words).out
        assert "8 ranks share each realization, in 8 teams" in script
        assert requested(script)["ntasks"] == 64 and requested(script)["mem-per-cpu"] < 1000
    assert "more than" in refusal("slurm", LARGE[0], "--tasks", 4, "--ranks-per-realization", 8)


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


def program(name, text):
    Path(name).write_text(text)
    Path(name).chmod(0o755)


def test_an_array_is_checked_against_the_clusters_limit_or_else_the_usual_one(monkeypatch):
    words = ["slurm", "sod", "-M", 4000, "--array"]
    monkeypatch.setenv("PATH", os.getcwd())
    assert "MaxArraySize" in succeeds(*words, 1002).err
    assert succeeds(*words, 1001).err == ""
    monkeypatch.setattr(site, "CONFIGURATIONS", [os.getcwd()])
    program("scontrol", "#!/bin/sh\necho 'MaxArraySize   = 9000\nOther = a,max_array_tasks=3000'")
    assert succeeds(*words, 3000).err == ""
    assert "more than the 3000" in refusal(*words, 3001)


def test_the_warning_gets_through_a_launcher_that_is_a_shell_script():
    Path("job.sh").write_text(succeeds("slurm", *TUBE, "-M", 10**6).out)
    program("mpirun", '#!/bin/sh\n"$@"\nexit $?')
    program("scontrol", '#!/bin/sh\necho "$@" > asked')
    job = {"SDV_MPI_LAUNCHER": "mpirun", "SLURM_JOB_ID": "7"}
    variables = environment(PATH=f"{os.getcwd()}:{os.environ['PATH']}", **job)
    with subprocess.Popen(["bash", "job.sh"], env=variables, start_new_session=True) as script:
        try:
            wait_until(Path("sod.nc.checkpoint/lock").exists, script)
            script.send_signal(signal.SIGUSR1)
            assert script.wait(PATIENCE) == 3
        except BaseException:
            os.killpg(script.pid, signal.SIGKILL)
            raise
    assert Path("asked").read_text() == "requeue 7\n"


def with_our_python(**variables):
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    return environment(PATH=path, **variables)


def slurm(command, **variables):
    variables = with_our_python(**variables)
    return subprocess.check_output(shlex.split(command), text=True, env=variables, timeout=120)


def submit(template, *words, tasks=2, sbatch="", **variables):
    script = shlex.join([str(ROOT / "slurm" / f"{template}.sbatch"), *map(str, words)])
    return slurm(f"sbatch --parsable --ntasks={tasks} {sbatch} {script}", **variables).strip()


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
    restart(job)


def restart(job):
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
def test_the_large_template_on_a_small_mesh_in_two_teams():
    Path("jobs").symlink_to(ROOT / "jobs")
    words = ["--set=mesh.cells=[6,6,6]", "--set=velocity.points=8", "--set=time.tolerance=1e-3"]
    words += ["-M", 2, "--ranks-per-realization", 2]
    job = submit("cavity3d_large", *words, tasks=4, sbatch="--nodes=1 --mem=2G")
    assert exit_status(job) == 0 and "2 ranks share each realization, in 2 teams" in logs(), logs()
    result = sdv_mpi.read("cavity3d.nc")
    assert_same(result, sdv_mpi.run(result.case), 1e-3)


@needs_slurm
def test_this_clusters_nodes_size_a_script_that_it_accepts():
    script = succeeds("slurm", LARGE[0], "--set=mesh.cells=[64,64,64]", "-M", 2, "--array", 2).out
    assert "nodes of 64 cores and 67.1 GB" in script
    Path("job.sh").write_text(script)
    assert subprocess.run(["sbatch", "--test-only", "job.sh"]).returncode == 0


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


@needs_slurm
def test_the_merge_follows_a_first_task_that_was_requeued_unstarted_and_gets_the_overrides():
    script = succeeds("slurm", *TUBE, "--array", 2, "--tasks", 1).out
    stall = "[[ $SLURM_ARRAY_TASK_ID == 0 && ! -e stalled ]] && touch stalled && exec sleep 600"
    Path("job.sh").write_text(script.replace("# module load python openmpi", stall))
    overrides = "--mem-per-cpu=1536M --time=77 --constraint=roomy"
    job = slurm(f"sbatch --parsable {overrides} job.sh").strip()
    wait_until(Path("stalled").exists)
    slurm(f"scontrol requeue {job}_0")
    restart(f"{job}_0")
    wait_for_all_jobs()
    assert sdv_mpi.read("sod.nc").realizations == 10, logs()
    jobs = slurm("scontrol --oneliner show job").splitlines()
    (merge,) = [line for line in jobs if "-merge " in line and f"WorkDir={os.getcwd()}" in line]
    assert {"MinMemoryCPU=1.50G", "TimeLimit=01:17:00", "Features=roomy"} <= set(merge.split())


@needs_slurm
def test_an_array_that_this_cluster_would_refuse_gets_no_script():
    words = ["slurm", "sod", "-M", 200, "--array"]
    assert "more than the 101" in refusal(*words, 102)
    Path("job.sh").write_text(succeeds(*words, 101).out)
    assert subprocess.run(["sbatch", "--test-only", "job.sh"]).returncode == 0
    assert subprocess.run(["sbatch", "--test-only", "--array=0-101", "job.sh"]).returncode != 0


@needs_slurm
def test_a_job_that_is_preempted_with_a_grace_time_requeues():
    job = submit("cavity", *SMALL, "-M", 10**6)
    wait_until(Checkpoint.beside(Path("cavity.nc")).finished.exists)
    slurm("sbatch --partition=urgent --ntasks=64 --mem=100M --wrap=true")
    wait_until(lambda: "JobState=RUNNING" not in slurm(f"scontrol show job {job}"), pause=0.5)
    assert "Restarts=1" in slurm(f"scontrol show job {job}"), logs()
    restart(job)
    wait_until(lambda: "resuming with" in logs())
    slurm(f"scancel --signal=TERM {job}.0")  # a stop that is no pre-emption ends the job
    assert exit_status(job) == 3 and logs().count("stopped:") == 2, logs()


@needs_slurm
@pytest.mark.parametrize(("first", "second", "status"), [(20, 1000, 0), (1000, 20, 2)])
def test_a_heterogeneous_job_has_the_memory_of_its_own_component(first, second, status):
    Path("job.sh").write_text(
        f"#!/bin/bash\n#SBATCH --mem-per-cpu={first}M --output=job.log\n#SBATCH hetjob\n"
        f"#SBATCH --mem-per-cpu={second}M --partition=other\n"
        f"srun --het-group=1 python -m sdv_mpi {shlex.join(TUBE)}"
    )
    assert exit_status(slurm("sbatch --parsable job.sh").strip()) == status, logs()
    assert ("limit on this node is 21 MB" in logs()) == bool(status)


def on_a_terminal(command, typed=""):
    """What a command shows while somebody types into it."""
    screen, terminal = pty.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    with subprocess.Popen(shlex.split(command), env=with_our_python(), **streams) as process:
        os.write(screen, typed.encode())
        shown, deadline = b"", time.monotonic() + PATIENCE
        while process.poll() is None and time.monotonic() < deadline:
            if select.select([screen], [], [], 0.1)[0]:
                shown += os.read(screen, 10**5)
        process.terminate()
    os.close(screen)
    os.close(terminal)
    return shown.decode(errors="replace")


@needs_slurm
@pytest.mark.parametrize("mpi", ["none", "pmi2", "pmix"])
def test_commands_in_an_interactive_shell(mpi):
    run = f"python -m sdv_mpi {shlex.join(TUBE)}"
    open_mpi = "mpirun.openmpi --allow-run-as-root --oversubscribe"
    commands = {
        "alone": (run, 1),
        "mpich_1": (f"mpirun -launcher fork -n 1 {run}", 1),
        "mpich_2": (f"SLURM_OVERLAP=1 mpirun -n 2 {run}", 2),
        "open_1": (f"{open_mpi} -n 1 {run}", 1),
        "open_2": (f"{open_mpi} -n 2 {run}", 2),
        "step": (f"srun --overlap --mpi={'pmix' if mpi == 'pmi2' else 'pmi2'} -n 2 {run}", 2),
    }
    lines = [f"{command} -o {name}.nc < /dev/null" for name, (command, _) in commands.items()]
    Path("typed").write_text("\n".join([f"{run} --dry-run", *lines, "exit"]))
    shown = on_a_terminal(f"srun -n 4 --mpi={mpi} --pty bash --norc", "source typed\n")
    assert "memory per rank" in shown, shown
    for name, (_, ranks) in commands.items():
        assert Path(f"{name}.nc").exists() and sdv_mpi.read(f"{name}.nc").ranks == ranks, shown


@needs_slurm
def test_ranks_that_srun_starts_on_a_terminal_stay_one_job():
    shown = on_a_terminal(f"srun -n 2 --mpi=pmi2 --pty python -m sdv_mpi {shlex.join(TUBE)}")
    assert sdv_mpi.read("sod.nc").ranks == 2, shown
