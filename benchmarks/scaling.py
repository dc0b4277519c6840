"""Measure the parts of a parallel run and model its efficiency: python -m benchmarks.scaling

It prints the figures of docs/cluster.md. It needs mpirun and two idle cores, and takes a few
minutes. The case is the cavity on a mesh small enough to stay in each core's own cache.
"""

from __future__ import annotations

import argparse
import json
import math
import shlex
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import sdv_mpi
from sdv_mpi.ensemble.driver import CHECKPOINT_INTERVAL, Ensemble
from sdv_mpi.ensemble.worker import SLICE_SECONDS, WORK_PER_SAVE
from sdv_mpi.ensemble.world import World
from sdv_mpi.results.checkpoint import Checkpoint
from sdv_mpi.results.result import Result
from sdv_mpi.results.tally import Tally

IN_CACHE = ["cavity", "--set", "mesh.cells=[12,12]"]
ROUNDS = 5
SAMPLE = 48  # realizations timed for the model
# What the model assumes of a network, since one node cannot measure it.
LATENCY, BANDWIDTH = 20e-6, 1e9


def whole_job(launcher: list[str], ranks: int, words: list[str], output: Path) -> float:
    command = [*launcher, "-n", str(ranks), sys.executable, "-m", "sdv_mpi", *words]
    command += ["-q", "--force", "-o", str(output)]
    return seconds_of(lambda: subprocess.run(command, check=True, capture_output=True))


def speed_up(launcher: list[str], realizations: int, folder: Path) -> None:
    def job(ranks: int, size: int, name: str = "speed") -> float:
        return whole_job(launcher, ranks, [*IN_CACHE, "-M", str(size)], folder / f"{name}.nc")

    def separate_halves() -> float:
        """The most that these two cores give: jobs that never talk to each other."""
        with ThreadPoolExecutor(2) as pool:
            return max(pool.map(lambda name: job(1, realizations // 2, name), "ab"))

    job(1, 1)  # compiles
    rounds = [
        (job(2, realizations), job(1, realizations), separate_halves()) for _ in range(ROUNDS)
    ]
    two, one, separate = np.transpose(rounds)
    print(f"one rank {np.median(one):.1f} s")
    for label, gain in (("two ranks", one / two), ("two separate jobs", one / separate)):
        print(f"{label}: speed-up {np.median(gain):.2f} ({min(gain):.2f} to {max(gain):.2f})")


class TimedEnsemble(Ensemble):
    held_up = 0.0

    def _collect(self, world: World) -> float:
        seconds = super()._collect(world)
        self.held_up += seconds
        return seconds


def measure_parts(name: str, folder: Path) -> None:
    """On each rank of a two-rank job: run the paper's case, and time what is not computing."""
    from mpi4py import MPI

    world = World(MPI.COMM_WORLD)
    case = sdv_mpi.load_case(name, {"ensemble.realizations": SAMPLE})
    sdv_mpi.run(sdv_mpi.load_case(name, {"ensemble.realizations": 2}), world.comm)  # loads kernels
    tally, checkpoint = Tally.empty(case), Checkpoint(folder / f"{name}.checkpoint")
    ensemble = TimedEnsemble(world, tally, range(case.realizations), checkpoint=checkpoint)
    run_time = seconds_of(ensemble.run)
    if world.is_root:
        parts = {
            "realizations": tally.records["seconds"].tolist(),
            "sums": sum(flat.nbytes for flat in tally.sums.values()),
            "checkpoint": seconds_of(lambda: checkpoint.save_finished(tally)),
            "result": seconds_of(lambda: Result.of(tally).to_netcdf(folder / "parts.nc")),
            "overhead": ensemble.held_up / run_time,
        }
        print(json.dumps(parts))


def seconds_of(action) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def efficiency(parts: dict, ranks: int, realizations: int) -> float:
    """Useful work over ranks x wall time, with the realizations' times drawn from the measured."""
    rounds = math.ceil(realizations / ranks)
    times = np.random.default_rng(0).choice(parts["realizations"], (50, rounds * ranks))
    times[:, realizations:] = 0
    slowest = times.reshape(50, rounds, ranks).sum(axis=1).max(axis=1).mean()
    levels = math.ceil(math.log2(ranks))
    reduce = levels * (LATENCY + parts["sums"] / BANDWIDTH)
    collect = SLICE_SECONDS + reduce + parts["checkpoint"]
    checkpoints = slowest / max(CHECKPOINT_INTERVAL, WORK_PER_SAVE * collect)
    notice = 2 * levels * SLICE_SECONDS  # two status exchanges, moving a level at each poll
    wall = parts["start"] + slowest + checkpoints * collect + notice + reduce + parts["result"]
    return realizations * np.mean(parts["realizations"]) / (ranks * wall)


def model(launcher: list[str], name: str, folder: Path) -> None:
    command = [*launcher, "-n", "2", sys.executable, "-m", "benchmarks.scaling"]
    parts = json.loads(subprocess.check_output([*command, "--parts", name, str(folder)]))
    mean, spread = np.mean(parts["realizations"]), np.std(parts["realizations"])
    shortest = min(whole_job(launcher, 2, [name, "-M", "2"], folder / "two.nc") for _ in range(3))
    parts["start"] = shortest - max(parts["realizations"][:2])
    print(
        f"\n{name}: a realization {mean:.2f} s +- {spread:.2f}, start-up {parts['start']:.1f} s, "
        f"sums {parts['sums'] / 1e6:.1f} MB, checkpoint {parts['checkpoint']:.3f} s, result "
        f"{parts['result']:.2f} s; checkpoints took {parts['overhead']:.2%} of a two-rank run"
    )
    longer = parts | {"realizations": np.array(parts["realizations"]) * 600 / mean}
    rows = {
        "M = 200": (parts, lambda ranks: 200),
        "M = 100 a rank": (parts, lambda ranks: 100 * ranks),
        "M = 1 a rank, of 10 min": (longer, lambda ranks: ranks),
    }
    print("| ensemble | 64 ranks | 200 ranks | 1,000 ranks |\n|---|---|---|---|")
    for label, (used, size) in rows.items():
        figures = (f"{efficiency(used, ranks, size(ranks)):.0%}" for ranks in (64, 200, 1000))
        print(f"| {label} | {' | '.join(figures)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mpirun", default="mpirun", type=shlex.split)
    parser.add_argument("--realizations", type=int, default=1600, help="for the speed-up")
    parser.add_argument("--only", choices=("speed-up", "model"))
    parser.add_argument("--parts", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.parts:
        return measure_parts(arguments.parts[0], Path(arguments.parts[1]))
    with tempfile.TemporaryDirectory(dir=".") as folder:
        if arguments.only != "model":
            speed_up(arguments.mpirun, arguments.realizations, Path(folder))
        if arguments.only != "speed-up":
            for name in ("cavity", "riemann2d"):
                model(arguments.mpirun, name, Path(folder))


if __name__ == "__main__":
    main()
