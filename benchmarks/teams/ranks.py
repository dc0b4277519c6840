"""The measurements that run under mpirun. The root prints each as one line of JSON."""

from __future__ import annotations

import json
import math
import resource
import sys
import time
import tracemalloc
from functools import partial

import numpy as np
from mpi4py import MPI

from sdv_mpi.cli.main import main
from sdv_mpi.ensemble.sharing import SharedRealization, in_teams
from sdv_mpi.ensemble.sizing import Teams
from sdv_mpi.ensemble.stop import Stop
from sdv_mpi.ensemble.team import MpiTeam
from sdv_mpi.ensemble.worker import SLICE_SECONDS
from sdv_mpi.ensemble.world import World
from sdv_mpi.model import Case
from sdv_mpi.solver.part import MESSAGE
from sdv_mpi.solver.realization import Problem, Realization

from .costs import JOB, cavity

WORLD = World(MPI.COMM_WORLD)


def realize(case: Case, shared: bool) -> tuple[float, int]:
    """The seconds from the case to its outcome, on the root or on all ranks, and the sweeps."""

    def timed(start) -> tuple[float, int]:
        began = time.perf_counter()
        realization = start(Problem(case), 0)
        while not realization.advance(SLICE_SECONDS):
            pass
        steps = realization.outcome().steps
        return time.perf_counter() - began, steps

    def lead(_, team) -> tuple[float, int]:
        return timed(lambda *which: SharedRealization(team, *which))

    if shared:
        return in_teams(WORLD, Teams(WORLD.size, 1), Stop(), lead)
    return WORLD.on_root(lambda: timed(Realization))


def load_kernels() -> None:
    realize(cavity(6, sweeps=1), shared=True)


def speed(sweeps: str) -> list:
    load_kernels()
    return [realize(cavity(32, sweeps=int(sweeps)), shared) for shared in (False, True)]


def arrays() -> list[int]:
    """The peak of all that numpy and Python allocate: on one rank, then on each member."""
    load_kernels()
    peaks = []
    for shared in (False, True):
        tracemalloc.start()
        realize(cavity(32, sweeps=1), shared)
        peaks.append(WORLD.gather(tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    return [peaks[0][0], *peaks[1]]


def resident(folder: str) -> list[int]:
    """A whole job, with its trials, checkpoints and result. M = 4 fills all the root's sums."""
    words = [str(JOB), "--set=mesh.cells=[64,64,64]", "--set=time.max_steps=2", "-M", "4", "-q"]
    main([*words, "-o", f"{folder}/large.nc", f"--ranks-per-realization={WORLD.size}"])
    return WORLD.gather(1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)


def messages() -> tuple[float, float]:
    """The seconds of one sum, and the bytes a second at which two halos cross."""
    team, other = MpiTeam(MPI.COMM_WORLD), 1 - WORLD.rank
    field, rows = np.ones((16_000, 4096)), np.arange(0, 12_000, 4)
    step = MESSAGE // field[0].nbytes

    def swap() -> None:
        for first in range(0, rows.size, step):
            own = rows[first : first + step]
            coming = team.receive(
                field, 12_000 + first + np.arange(own.size), slice(None), other, 0
            )
            going = team.send(field, own, slice(None), other, 0)
            team.wait_until(partial(team.done, [going, coming]))

    def typical(action, repeats: int) -> float:
        seconds = []
        for _ in range(repeats):
            began = time.perf_counter()
            action()
            seconds.append(time.perf_counter() - began)
        return float(np.median(seconds))

    size = math.prod(field[rows].shape) * field.itemsize
    return typical(lambda: team.sum(1.0), 1000), size / typical(swap, 9)


if __name__ == "__main__":
    name, *given = sys.argv[1:]
    measured = {f.__name__: f for f in (speed, arrays, resident, messages)}[name](*given)
    if WORLD.is_root:
        print(json.dumps(measured))
