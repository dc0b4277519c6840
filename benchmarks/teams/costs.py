"""What each stage of a team's work takes, measured in one process."""

from __future__ import annotations

import pickle
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

import sdv_mpi
from sdv_mpi.ensemble.memory import sum_bytes
from sdv_mpi.geometry.cutting import cut_of
from sdv_mpi.model import Case
from sdv_mpi.results.tally import Tally
from sdv_mpi.solver.part import Part, parts_of
from sdv_mpi.solver.problem import Problem
from sdv_mpi.solver.realization import Realization
from sdv_mpi.solver.relay import batches_of, relay
from sdv_mpi.solver.team import Team

JOB = Path(__file__).parents[2] / "jobs" / "cavity3d.toml"
SPHERE = {"shape": "sphere", "centre": [0.5, 0.5, 0.5], "radius": 0.2, "T": 1.0}
SIDE = 72  # of the mesh whose costs per cell are measured


def cavity(side: int, realizations: int = 8, sweeps: int = 1000, **keys: Any) -> Case:
    keys |= {"ensemble.realizations": realizations, "time.max_steps": sweeps}
    return sdv_mpi.load_case(JOB, keys | {"mesh.cells": [side] * 3})


@dataclass(frozen=True)
class Costs:
    """Seconds, each for one cell unless it says otherwise."""

    latency: float  # of a sum over two ranks
    bandwidth: float  # bytes a second, within a node
    distribution: float  # bytes
    sum: float  # bytes of moments
    sums: int  # how many collective calls an iteration makes
    start: float  # own or in the halo
    step: float  # all of an iteration but its sweep
    halo_step: float
    sweep: float
    batched_sweep: float
    problem: float  # from here on, on the leader or the root alone
    grid: float
    part: float  # own or in the halo
    part_bytes: float
    ending: float
    result: float


class Mute(Team):
    """A team whose messages go nowhere, so that one member can be timed alone."""

    def __init__(self, size: int) -> None:
        self.size, self.sums = size, 0

    def sum(self, values: Any) -> Any:
        self.sums += 1
        return values

    max = sum

    def deliver(self, parcels: dict) -> dict:
        return {}

    def send(self, *_: Any) -> None:
        pass

    receive = send


def timed(action: Callable[[], Any], repeats: int = 1) -> tuple[Any, float]:
    """The value, and the least CPU time."""
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        value = action()
        seconds.append(time.process_time() - began)
    return value, min(seconds)


def inner_member(side: int) -> dict[str, float]:
    """The times of a cube of that side with a halo all round."""
    whole, team = Problem(cavity(3 * side)), Mute(27)
    part = next(part for part in parts_of(whole, 27) if not len(part.faces))

    def start() -> Realization:
        part.join(team, whole.outer)
        return Realization(part, 0)

    realization, started = timed(start)
    stepper, team.sums = realization.stepper, 0
    iteration = timed(lambda: realization.advance(0.0), 4)[1]
    times = {"start": started, "sums": team.sums // 4, "bytes": stepper.field[0].nbytes}
    for name, team.size in (("batched_sweep", 125), ("sweep", 2)):
        batches = batches_of(part, stepper.nodes)
        times[name] = timed(lambda b=batches: relay(part, b, stepper.field, stepper._sweep), 4)[1]
    times["step"] = iteration - times["batched_sweep"]
    return times | {"own": part.owned, "halo": part.grid.cells - part.owned}


def serial_stages(case: Case) -> Iterator[tuple[str, Callable[[], Any]]]:
    """What the leader and the root do for the whole mesh, in order. Each keeps what a run keeps."""
    held: dict[str, Any] = {}
    small = Realization(Problem(cavity(4)), 0)
    tally = Tally.empty(case)

    def divide() -> list[tuple[int, int]]:
        return [_size_of(part) for part in parts_of(held["whole"], 27)]

    def end() -> None:
        whole = held["whole"]
        shape = (1, whole.owned, 1)
        recorded = {
            "moments": np.tile(small.stepper.moments()[0], shape),
            "fluxes": np.ones((1, len(whole.faces), 5)),
            "edge_mass": np.zeros(shape[:2]),
        }
        tally.add(len(tally), small.ending()(whole, recorded), 0.0)

    def write() -> None:
        with tempfile.TemporaryDirectory(dir=".") as folder:
            sdv_mpi.Result.of(tally).to_netcdf(Path(folder, "result.nc"))

    if case.shaped:
        yield "cut", lambda: cut_of(case)
    yield "problem", lambda: held.update(whole=Problem(case))
    yield "first part", lambda: len(list(islice(parts_of(held["whole"], 27), 1)))
    yield "all parts", divide
    for _ in range(tally.groups):
        yield "ending", end
    yield "result", write


def _size_of(part: Part) -> tuple[int, int]:
    return part.grid.cells, len(pickle.dumps(part))


def measured(latency: float, bandwidth: float) -> Costs:
    for _, stage in serial_stages(cavity(9)):  # loads the libraries
        stage()
    inner_member(4)
    small, large = inner_member(10), inner_member(26)
    own, halo = np.linalg.solve(
        [[member["own"], member["halo"]] for member in (small, large)],
        [small["step"], large["step"]],
    )
    case, cells = cavity(SIDE), SIDE**3
    stages = {name: timed(stage) for name, stage in serial_stages(case)}
    seconds = {name: taken for name, (_, taken) in stages.items()}
    held, pickled = np.sum(stages["all parts"][0], axis=0)
    return Costs(
        latency=latency,
        bandwidth=bandwidth,
        distribution=large["bytes"],
        sum=sum_bytes(case) / cells,
        sums=int(large["sums"]),
        start=large["start"] / (large["own"] + large["halo"]),
        step=own,
        halo_step=halo,
        sweep=large["sweep"] / large["own"],
        batched_sweep=large["batched_sweep"] / large["own"],
        problem=seconds["problem"] / cells,
        grid=seconds["first part"] / cells,
        part=(seconds["all parts"] - seconds["first part"]) / held,
        part_bytes=pickled / held,
        ending=seconds["ending"] / cells,
        result=seconds["result"] / cells,
    )


def print_bytes_per_cell() -> None:
    for _, stage in serial_stages(cavity(9, solid=[SPHERE])):  # loads the libraries
        stage()
    print(f"bytes per cell of {SIDE}^3 with a sphere: kept, and the peak above what was there")
    tracemalloc.start()
    for name, stage in serial_stages(cavity(SIDE, solid=[SPHERE])):
        before = tracemalloc.get_traced_memory()[0]
        tracemalloc.reset_peak()
        stage()
        kept, peak = (np.array(tracemalloc.get_traced_memory()) - before) / SIDE**3
        print(f"{name:12}{kept:6.0f}{peak:6.0f}")
    tracemalloc.stop()
