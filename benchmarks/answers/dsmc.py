"""Our time and SPARTA's to the same error, each against its own converged answer."""

from __future__ import annotations

import statistics
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import sdv_mpi

from ..validation.study import rms
from . import sparta
from .commands import loads, timed
from .flows import BODIES, CAVITY, Body, Cavity
from .sparta import Settings

HEADER = [
    "flow",
    "our cells",
    "our error",
    "our s",
    "SPARTA, s",
    "times faster",
    "SPARTA at 95%, s",
    "times faster",
]
REALIZATIONS = 2  # the fewest that give an error bar; their sampling error is under 0.03%
GROWTH = 1.25
BLOCKS = 30  # a round; three rounds give SPARTA's time to about 15%


@dataclass(frozen=True)
class Contest:
    """`across` and `theirs` are the cheapest settings found that reach the error."""

    flow: Body | Cavity
    error: float
    across: int
    theirs: Settings


CONTESTS = {
    "Mach 2 cylinder": Contest(
        BODIES["Mach 2 cylinder"], 0.005, 20, Settings(24, 4e-6, 20_000, 2e-3)
    ),
    "Mach 5 cylinder": Contest(
        BODIES["Mach 5 cylinder"], 0.005, 24, Settings(24, 2.5e-6, 20_000, 1e-3)
    ),
    "Mach 2 sphere": Contest(BODIES["Mach 2 sphere"], 0.005, 14, Settings(16, 8e-6, 30_000, 2e-3)),
    "slow cavity, coarsest": Contest(CAVITY, 0.01, 12, Settings(12, 2e-4, 3_000, 2e-2)),
    "slow cavity, 40 x 40": Contest(CAVITY, 0.01, 40, Settings(40, 2e-4, 16_000, 2e-2)),
}


def _converged(flow: Body | Cavity) -> np.ndarray:
    tables = flow.tables(64, 4, growth=1.07) if isinstance(flow, Body) else flow.tables(120, 4)
    return _answer(flow, timed(tables, "--set", "mesh.error_estimate=false")[1])


def _answer(flow: Body | Cavity, result: sdv_mpi.Result) -> np.ndarray:
    if isinstance(flow, Body):
        return np.array(loads(result, "body"))
    return np.stack([np.squeeze(result[f"velocity_{axis}"]) for axis in "xy"], axis=-1)


def _size(flow: Body | Cavity, gap: np.ndarray, truth: np.ndarray) -> float:
    """The larger relative error of drag and heat, or the velocity's RMS error in lid speeds."""
    if isinstance(flow, Body):
        return float(np.abs(gap / truth).max())
    return rms(np.linalg.norm(gap, axis=-1)) / flow.lid


def _error(flow: Body | Cavity, found: np.ndarray, truth: np.ndarray) -> float:
    if isinstance(flow, Cavity):
        merged = len(truth) // len(found)
        truth = truth.reshape(len(found), merged, len(found), merged, 2).mean(axis=(1, 3))
    return _size(flow, found - truth, truth)


def row(label: str, executable: Path, rounds: int) -> list[str]:
    contest = CONTESTS[label]
    flow, body = contest.flow, isinstance(contest.flow, Body)
    truth = _converged(flow)
    tables = flow.tables(contest.across, REALIZATIONS, **({"growth": GROWTH} if body else {}))
    ours, theirs = [], []
    for seed in range(1, rounds + 1):
        ours += [timed(tables) for _ in range(3)]
        sample = sparta.run(executable, flow, contest.theirs, BLOCKS, seed)
        noise = _size(flow, sample.stderr, sample.mean)
        theirs.append([sample.seconds(noise, contest.error / n) for n in (1, 2)])
    seconds, result = statistics.median(cpu for cpu, _ in ours), ours[0][1]
    # An RMS over many cells hardly varies from run to run, so it needs no margin.
    times = np.mean(theirs, axis=0)[: 2 if body else 1]
    gains = [text for time in times for text in (f"{time:,.0f}", f"{time / seconds:,.0f}")]
    cells = " x ".join(map(str, result.case.mesh.cells))
    error = _error(flow, _answer(flow, result), truth)
    return [label, cells, f"{error:.2%}", f"{seconds:.1f}", *gains, "", ""][: len(HEADER)]
