"""A model of the 200^3 cavity with M = 8 on many ranks, from costs measured on small meshes."""

from __future__ import annotations

import heapq
import math
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from sdv_mpi.ensemble.ladder import ladder
from sdv_mpi.ensemble.team import LONGEST_SLEEP
from sdv_mpi.solver.partition import HALO, boxes
from sdv_mpi.solver.relay import MOST_BATCHES
from sdv_mpi.solver.state import PIECE

from .costs import Costs, cavity

SIDE, REALIZATIONS, GROUPS = 200, 8, 4
SWEEPS = 25  # what the 32^3 cavity takes
# What is assumed, since one node cannot measure it: ranks on a node, its link in bytes a second
# each way, a message's seconds between nodes, and the seconds to start a job.
NODE_RANKS, LINK, LATENCY, LAUNCH = 64, 12.5e9, 20e-6, 10.0


@dataclass(frozen=True)
class Division:
    """The solver's own boxes. `touching[a, i, j]` counts the faces from box i up axis a to j."""

    low: np.ndarray
    high: np.ndarray
    touching: np.ndarray

    @classmethod
    def of(cls, shape: tuple[int, ...], members: int) -> Division:
        divided = boxes(np.ones(shape, dtype=bool), members)
        low, high = np.array([[(s.start, s.stop) for s in box] for box in divided]).T
        overlap = np.minimum(high[:, None], high[..., None]) - np.maximum(
            low[:, None], low[..., None]
        )
        areas = [np.delete(overlap.clip(0), axis, 0).prod(axis=0) for axis in range(3)]
        return cls(low, high, np.array(areas) * (high[..., None] == low[:, None]))

    @property
    def own(self) -> np.ndarray:
        return (self.high - self.low).prod(axis=0)

    @property
    def halos(self) -> np.ndarray:
        """How many cells box i takes from box j. The few along edges are left out."""
        faces = self.touching.sum(axis=0)
        return HALO * (faces + faces.T)

    def seconds_for(self, sizes: np.ndarray, costs: Costs) -> tuple[np.ndarray, float]:
        """For messages of `sizes[i, j]` bytes: each rank's copying, and the busiest link."""
        node = np.arange(len(sizes)) // NODE_RANKS
        leaving = np.bincount(node, (sizes * (node[:, None] != node)).sum(axis=1))
        return sizes.sum(axis=1) / costs.bandwidth, leaving.max() / LINK


def relay_seconds(division: Division, costs: Costs) -> float:
    """Play a sweep through: a free member takes the ready batch that has the furthest to go."""
    members = division.own.size
    per_octant = min(MOST_BATCHES, members // 2)
    share, shape = 1 / (8 * per_octant), division.high.max(axis=1, keepdims=True)
    copying, link = division.seconds_for(division.halos / HALO * costs.distribution / 2, costs)
    work = share * (costs.batched_sweep * division.own + copying)
    delay = LATENCY + LONGEST_SLEEP / 2 + share * link
    downstream, missing, distance = [], [], []
    for octant in range(8):
        rising = np.array([octant >> axis & 1 for axis in range(3)], dtype=bool)
        feeds = sum(t if up else t.T for t, up in zip(division.touching, rising, strict=True)) > 0
        downstream += [[np.flatnonzero(row).tolist() for row in feeds]] * per_octant
        missing += [feeds.sum(axis=0) for _ in range(per_octant)]
        ahead = np.where(rising[:, None], shape - division.high, division.low).sum(axis=0)
        distance += [ahead] * per_octant

    # An event is a batch arriving at a member from one neighbour, or (batch -1) a look for work.
    ready = [[b for b, count in enumerate(missing) if not count[m]] for m in range(members)]
    events, free_at = [(0.0, member, -1) for member in range(members)], np.zeros(members)
    while events:
        now, member, batch = heapq.heappop(events)
        if batch >= 0:
            missing[batch][member] -= 1
            ready[member] += [batch] * int(missing[batch][member] == 0)
        if ready[member] and free_at[member] <= now:
            taken = max(ready[member], key=lambda b: distance[b][member])
            ready[member].remove(taken)
            free_at[member] = done = now + work[member]
            heapq.heappush(events, (done, member, -1))
            for other in downstream[taken][member]:
                heapq.heappush(events, (done + delay, other, taken))
    assert not np.any(missing)
    return float(free_at.max())


class Times(NamedTuple):
    """Of one realization."""

    step: float
    messages: float
    sweep: float
    serial: float  # setting up and gathering
    alone: float  # all of it, on one rank with memory enough
    halo_bytes: float

    @property
    def iteration(self) -> float:
        return self.step + self.messages + self.sweep

    @property
    def whole(self) -> float:
        return self.serial + SWEEPS * self.iteration


def realization(shape: tuple[int, ...], members: int, costs: Costs) -> Times:
    division, cells = Division.of(shape, members), math.prod(shape)
    own, halo = division.own, division.halos.sum(axis=1)
    collective = LONGEST_SLEEP / 2 + math.log2(members) * (LATENCY + costs.latency)
    copying, link = division.seconds_for(division.halos * (costs.distribution + costs.sum), costs)
    slowest = min(costs.bandwidth, LINK)
    dividing = cells * costs.grid + (own + halo).sum() * (costs.part + costs.part_bytes / slowest)
    pieces = math.ceil(cells * costs.sum / PIECE)
    gathering = 3 * cells * costs.sum / slowest + pieces * (3 * collective + members * LATENCY)
    unshared = cells * (costs.problem + costs.ending)
    return Times(
        step=(costs.step * own + costs.halo_step * halo).max(),
        messages=max(copying.max(), link) + costs.sums * collective,
        sweep=relay_seconds(division, costs),
        serial=unshared + dividing + costs.start * (own + halo).max() + gathering,
        alone=unshared + cells * (costs.start + SWEEPS * (costs.step + costs.sweep)),
        halo_bytes=halo.max() * costs.distribution,
    )


def report(costs: Costs) -> None:
    print(", ".join(f"{name} {value:.3g}" for name, value in asdict(costs).items()))
    cells, factors = SIDE**3, ladder(cavity(SIDE))[1:]
    reducing = GROUPS * math.log2(REALIZATIONS) * cells * costs.sum / min(costs.bandwidth, LINK)
    closing = LAUNCH + reducing + cells * costs.result
    print("ranks, team, halo; step, messages, sweep; serial, job; iterations, job, with trials")
    for ranks in (64, 1000, 10_000):
        members = ranks // REALIZATIONS
        main = realization((SIDE,) * 3, members, costs)
        trials = [realization(tuple(SIDE // f for f in each), members, costs) for each in factors]
        work, job = REALIZATIONS * main.alone + cells * costs.result, main.whole + closing
        efficiencies = (
            cells * (costs.step + costs.sweep) / (members * main.iteration),
            work / (ranks * job),
            (work + sum(t.alone for t in trials)) / (ranks * (job + max(t.whole for t in trials))),
        )
        seconds = (main.step, main.messages, main.sweep, main.serial + closing, job)
        row = [f"{ranks:,}", f"{members:,}", f"{main.halo_bytes / 1e6:,.0f} MB"]
        row += [f"{s:.3g} s" if s < 999 else f"{s:,.0f} s" for s in seconds]
        print("|", " | ".join(row + [f"{efficiency:.0%}" for efficiency in efficiencies]), "|")
