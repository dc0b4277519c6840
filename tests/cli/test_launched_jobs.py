"""Whole jobs under a real launcher: signals, kills, failures and mismatched MPI."""

import os
import pty
import random
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from commands import (
    TUBE,
    assert_same,
    environment,
    finish,
    launch,
    mpirun,
    started,
    succeeds,
    wait_until,
)

import sdv_mpi
from sdv_mpi.cli import launch as launching
from sdv_mpi.cli import launchers
from sdv_mpi.results.checkpoint import Checkpoint

CHECKPOINT = Checkpoint(Path("sod.nc.checkpoint"))
# Saves as often as it can, in the smallest slices.
HURRIED = """
from sdv_mpi.ensemble import driver, worker
driver.CHECKPOINT_INTERVAL = driver.WORK_PER_SAVE = 0
worker.STATE_INTERVAL = worker.WORK_PER_SAVE = 0
"""
# The first rank to make so many calls of the function dies on the spot.
DOOMED = """
import itertools, os, signal, numpy.lib.format
from sdv_mpi.cli import output
from sdv_mpi.ensemble import world
from sdv_mpi.results import files, netcdf

def doomed(*arguments, calls=itertools.count(1), function={function}, **options):
    if next(calls) == {call}:
        os.kill(os.getpid(), signal.SIGKILL)
    return function(*arguments, **options)

{function} = doomed
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def count_lines(finished, start):
    return sum(line.startswith(start) for line in (finished.out + finished.err).splitlines())


def test_ranks_report_once_and_may_outnumber_the_realizations():
    finished = launch(*TUBE, "-M", 2, ranks=3)
    assert finished.status == 0, finished.err
    assert count_lines(finished, "wrote sod.nc: 2 realizations on 3 ranks") == 1
    assert os.listdir() == ["sod.nc"]
    assert_same("sod.nc", sdv_mpi.run(sdv_mpi.read("sod.nc").case))


@pytest.mark.parametrize("words", [["--froce"], ["-o", "absent/sod.nc"]])
def test_bad_input_is_reported_once(words):
    finished = launch(*TUBE, *words, ranks=3)
    assert finished.status == 2 and count_lines(finished, "error:") == 1, finished
    assert "Traceback" not in finished.err


@pytest.mark.parametrize(
    ("function", "error", "traceback"),
    [
        ("realization.Realization.outcome", "sdv_mpi.ComputationError", False),
        ("world.World.poll", "ZeroDivisionError", True),
    ],
)
def test_a_failure_on_one_rank_ends_the_job_with_its_message(function, error, traceback):
    prelude = f"""
import sdv_mpi
from sdv_mpi.cli.launchers import launched_rank
from sdv_mpi.ensemble import world
from sdv_mpi.solver import realization

def fail(*_):
    raise {error}("it went " + "wrong here")

if launched_rank() == 1:
    {function} = fail
"""
    finished = launch(*TUBE, "-M", 10**6, ranks=2, prelude=prelude)
    assert finished.status == 1 and finished.err.count("it went wrong here") == 1, finished
    assert ("Traceback" in finished.err) == traceback
    assert not Path("sod.nc").exists()


@pytest.mark.parametrize(
    ("number", "ranks"), [(signal.SIGUSR1, 2), (signal.SIGTERM, 2), (signal.SIGINT, 1)]
)
def test_a_signal_stops_the_job_and_another_number_of_ranks_resumes_it(number, ranks):
    with started(*TUBE, "-M", 10**6, ranks=ranks, prelude=HURRIED) as job:
        wait_until(CHECKPOINT.finished.exists, job)
        job.send_signal(number)
        finished = finish(job)
    # Open MPI's mpirun answers SIGTERM by killing its ranks, and has its own exit status.
    if number != signal.SIGTERM or b"Open" not in subprocess.check_output(
        [*mpirun(2)[:1], "--version"]
    ):
        assert finished.status == 3 and count_lines(finished, "stopped:") == 1, finished
    size = max(CHECKPOINT.load_finished().indices) + 6
    assert launch(*TUBE, "-M", size, "--resume", ranks=3 - ranks).status == 0
    assert os.listdir() == ["sod.nc"]
    succeeds(*TUBE, "-M", size, "-o", "unbroken.nc")
    assert_same("sod.nc", "unbroken.nc")


def test_killed_at_twenty_random_moments_it_equals_the_unbroken_run():
    chance = random.Random(5)
    words = [*TUBE, "-M", 400, "--resume", "-q"]
    succeeds(*TUBE, "-M", 3)
    # While computing, while writing a checkpoint file, and just before or after renaming it.
    during = [("world.World.poll", 8), ("numpy.lib.format.write_array", 90), ("files._flush", 12)]
    kills = [(name, chance.randint(1, most)) for name, most in during * 6]
    chance.shuffle(kills)
    # While writing the result, and before the checkpoint is removed.
    kills += [("netcdf._store", chance.randint(1, 20)), ("output.Output.discard_work", 1)]
    safe = [3]
    for function, call in kills:
        prelude = HURRIED * ("netcdf" not in function) + DOOMED.format(function=function, call=call)
        finished = launch(*words, ranks=chance.choice([1, 1, 2, 3]), prelude=prelude)
        assert finished.status not in (0, 1, 2, 3) and "damaged" not in finished.err, finished
        assert sdv_mpi.read("sod.nc").realizations == (400 if "discard" in function else 3)
        if CHECKPOINT.finished.exists():
            safe.append(len(CHECKPOINT.load_finished()))
    assert safe == sorted(safe) and len(set(safe)) > 4

    succeeds(*words)
    assert os.listdir() == ["sod.nc"]
    succeeds(*words, "-o", "unbroken.nc")
    assert_same("sod.nc", "unbroken.nc")


def test_under_a_launcher_a_terminal_gets_one_bar():
    if not Path("/proc/self/fd").exists():
        pytest.skip("finding the launcher's terminal needs /proc")
    screen, terminal = pty.openpty()
    command = [*mpirun(2), sys.executable, "-m", "sdv_mpi", *TUBE]
    quiet = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL}
    subprocess.run(command, stderr=terminal, env=environment(), check=True, timeout=240, **quiet)
    shown = os.read(screen, 10**5).decode()
    os.close(screen)
    os.close(terminal)
    assert shown.count("\n") == 1 and "100%|" in shown and "left" in shown


def test_separate_worlds_are_refused_with_the_cure():
    mpirun(2)  # skips where there is no MPI
    finished = launch(*TUBE, SLURM_STEP_NUM_TASKS="4", SLURM_PROCID="0")
    assert finished.status == 2 and "separate world" in finished.err, finished
    assert "srun --mpi=pmi2" in finished.err
    assert os.listdir() == []


def test_a_launcher_that_gives_only_a_port_starts_one_job():
    if b"HYDRA" not in subprocess.check_output([*mpirun(2)[:1], "--version"]):
        pytest.skip("-pmi-port is an option of MPICH's mpirun")
    command = [*mpirun(2), "-pmi-port", sys.executable, "-m", "sdv_mpi", *TUBE]
    subprocess.run(command, stdin=subprocess.DEVNULL, env=environment(), check=True, timeout=240)
    assert sdv_mpi.read("sod.nc").ranks == 2


STEP = "SLURM_STEP_NUM_TASKS=4 SLURM_PROCID=0 PMI_SIZE=4 PMI_RANK=0"


@pytest.mark.parametrize(
    ("variables", "rank", "size"),
    [
        ("PMI_PORT=node:1 PMI_ID=2", 2, 3),
        ("PMI_PORT=node:1 PMI_ID=1 MV2_COMM_WORLD_SIZE=8", 1, 8),
        ("MV2_COMM_WORLD_SIZE=8 MV2_COMM_WORLD_RANK=5", 5, 8),
        ("PALS_RANKID=0 PALS_LOCAL_SIZE=4", 0, 4),
        ("PALS_RANKID=6", 6, 7),
        (STEP, 0, 4),
        (f"{STEP} OMPI_COMM_WORLD_SIZE=1 OMPI_COMM_WORLD_RANK=0", 0, 1),
        (f"{STEP} SLURM_PTY_PORT=1", 0, 1),
        (f"{STEP} SLURM_PTY_PORT=1 MPI_LOCALNRANKS=2 PMI_SIZE=2 PMI_RANK=1", 1, 2),
    ],
)
def test_the_innermost_launcher_gives_the_rank_and_size(variables, rank, size, monkeypatch):
    monkeypatch.setattr(os, "environ", dict(pair.split("=") for pair in variables.split()))
    assert (launchers.launched_rank(), launchers.launched_size()) == (rank, size)


@pytest.mark.parametrize("variable", ["PALS_RANKID", "PMI_ID", "PMIX_RANK"])
def test_a_launcher_that_gives_no_size_is_not_taken_for_none(variable):
    finished = launch(*TUBE, MPI4PY_LIBMPI="absent.so", **{variable: "0"})
    assert finished.status == 2 and "started by an MPI launcher" in finished.err, finished


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_start_up_that_hangs_can_be_ended(number):
    # Like MPI_Init, this loop never returns to the interpreter.
    stuck = "import itertools, pathlib\npathlib.Path('stuck').touch()\nany(itertools.repeat(0))"
    Path("mpi4py.py").write_text(stuck)
    with started(*TUBE, PMI_SIZE="2") as job:
        wait_until(Path("stuck").exists, job)
        job.send_signal(number)
        assert finish(job).status == -number


def test_a_launcher_without_a_library_is_refused_and_no_launcher_needs_none():
    finished = launch(*TUBE, PMI_SIZE="2", MPI4PY_LIBMPI="absent.so")
    assert finished.status == 2 and "pip install mpich" in finished.err, finished
    assert launch(*TUBE, MPI4PY_LIBMPI="absent.so").status == 0


@pytest.mark.parametrize(
    ("variables", "installed", "library"),
    [
        ({"OMPI_COMM_WORLD_SIZE": "2"}, True, "openmpi"),
        ({"PMIX_RANK": "0"}, True, "openmpi"),
        ({"PMIX_RANK": "0"}, False, None),
        ({"PMIX_RANK": "0", "PMI_SIZE": "2"}, True, None),
        ({"OMPI_COMM_WORLD_SIZE": "2", "MPI4PY_MPIABI": "mpich"}, True, "mpich"),
    ],
)
def test_the_launchers_library_is_chosen(variables, installed, library, monkeypatch):
    monkeypatch.setattr(os, "environ", dict(variables))
    monkeypatch.setattr(launching, "_has_open_mpi", lambda: installed)
    launching.prepare_environment()
    assert os.environ.get("MPI4PY_MPIABI") == library
