"""A version of sdv_mpi, alive in a process of its own."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..validation.study import ROOT

ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class Refused(Exception):
    """A version could not load or finish a case."""


@dataclass
class Version:
    name: str
    process: subprocess.Popen

    def ask(self, method: str, *arguments: Any) -> Any:
        """Call a method of `worker.Worker`."""
        assert self.process.stdin and self.process.stdout
        pickle.dump((method, arguments), self.process.stdin)
        self.process.stdin.flush()
        try:
            reply, error = pickle.load(self.process.stdout)
        except EOFError:
            raise SystemExit(f"error: the process of {self.name} has died") from None
        if error:
            raise Refused(f"{self.name}: {error}")
        return reply


def unpack(revision: str, folder: Path) -> None:
    command = ["git", "-C", str(ROOT), "archive", revision, "sdv_mpi"]
    archive = subprocess.run(command, stdout=subprocess.PIPE)
    if archive.returncode:
        raise SystemExit(f"error: git cannot unpack {revision}")
    subprocess.run(["tar", "-x", "-C", str(folder)], input=archive.stdout, check=True)


@contextmanager
def started(name: str, tree: Path, **environment: str) -> Iterator[Version]:
    command = [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))]
    variables = os.environ | ONE_THREAD | {"PYTHONPATH": str(tree)} | environment
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=variables) as process:
        try:
            if hasattr(os, "sched_setaffinity"):  # cores drift apart, so all versions share one
                os.sched_setaffinity(process.pid, {max(os.sched_getaffinity(0))})
            version = Version(name, process)
            if not Path(found := version.ask("location")).is_relative_to(tree):
                raise SystemExit(f"error: {name} was to come from {tree}, but Python took {found}")
            yield version
        finally:
            process.kill()


@contextmanager
def both(revision: str, tree: Path) -> Iterator[tuple[Version, Version]]:
    """The revision unpacked in `tree`, and the working tree."""
    with (
        started(revision, tree, NUMBA_CACHE_DIR=str(tree / "kernels")) as old,
        started("the working tree", ROOT) as new,
    ):
        yield old, new
