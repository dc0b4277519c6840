"""Running the command line from tests, in this process or as a job of its own."""

import contextlib
import io
import os
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import sdv_mpi
from sdv_mpi.cli.main import main

ROOT = Path(__file__).parent.parent
# A shock tube whose realization takes milliseconds.
TUBE = ["sod", "--set", "mesh.cells=[40]", "--set", "time.dt=2e-3", "--set", "velocity.points=32"]
BOX = ["cavity", "--set", "mesh.cells=[6,5]", "--set", "velocity.points=24"]
PATIENCE = 240  # seconds; a job may have to compile on a busy machine


class Finished(NamedTuple):
    status: int
    out: str
    err: str


def cli(*words):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([str(word) for word in words])
    return Finished(status, out.getvalue(), err.getvalue())


def succeeds(*words):
    finished = cli(*words)
    assert finished.status == 0, finished.err
    return finished


def refusal(*words):
    """The one message of a command that must be refused."""
    finished = cli(*words)
    assert finished.status == 2, finished
    (message,) = [line for line in finished.err.splitlines() if not line.startswith("note:")]
    assert message.startswith("error: ")
    return message


def mpirun(ranks):
    """The launcher: $TEST_MPIRUN, else the one beside this Python, else the one on the path."""
    if ranks == 1:
        return []
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    launcher = shlex.split(os.environ.get("TEST_MPIRUN", "")) or [shutil.which("mpirun", path=path)]
    if launcher == [None]:
        pytest.skip("there is no mpirun")
    return [*launcher, "-n", str(ranks)]


def environment(**variables):
    return os.environ | {"PYTHONPATH": str(Path(sdv_mpi.__file__).parent.parent)} | variables


@contextlib.contextmanager
def started(*words, ranks=1, prelude="", **variables):
    """A job in the background. `prelude` is Python that each rank runs first."""
    entry = f"{prelude}\nfrom sdv_mpi.cli.main import main\nraise SystemExit(main())"
    program = ["-c", entry] if prelude else ["-m", "sdv_mpi"]
    with subprocess.Popen(
        [*mpirun(ranks), sys.executable, *program, *map(str, words)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        env=environment(**variables),
    ) as job:
        try:
            yield job
        finally:
            job.kill()


def finish(job):
    out, err = job.communicate(timeout=PATIENCE)
    return Finished(job.returncode, out, err)


def launch(*words, **options):
    with started(*words, **options) as job:
        return finish(job)


def wait_until(condition, job=None, pause=0.02):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert job is None or job.poll() is None, finish(job)
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)


def assert_same(first, second, tolerance=1e-12, relative=0, extra=()):
    """Two results or result files agree, in all but the names that start with one of `extra`."""
    first, second = (
        sdv_mpi.read(r) if isinstance(r, str | os.PathLike) else r for r in (first, second)
    )
    assert first.tally.indices == second.tally.indices
    assert first.boundaries.keys() == second.boundaries.keys()
    pairs = [(first.fields, second.fields)]
    pairs += [(loads, second.boundaries[name]) for name, loads in first.boundaries.items()]
    for ours, theirs in pairs:
        assert ours.keys() == theirs.keys()
        for name in (name for name in ours if not name.startswith(extra)):
            np.testing.assert_allclose(ours[name], theirs[name], relative, tolerance, err_msg=name)
