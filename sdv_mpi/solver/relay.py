"""A sweep through a team's boxes, equal to that of one rank.

The velocities go in batches of one octant. A member takes up whichever batch has come in from
upstream and has the furthest to go, so all corners of the mesh start at once and few members wait.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..kernels.layout import WIDTH, Nodes
from .part import Part, Rows

# More batches fill the pipeline sooner, but short ones run slowly.
MOST_BATCHES, FEWEST_PACKS = 4, 16


class Batch(NamedTuple):
    nodes: Nodes  # with its runs alone
    span: slice  # of a cell's distribution
    after: int  # the batch that must be done first, or -1
    distance: float  # that it has to go beyond this box
    taken: Rows
    given: Rows


def batches_of(part: Part, nodes: Nodes) -> list[Batch]:
    found: list[Batch] = []
    last_of: dict[int, int] = {}
    for octant in np.unique(nodes.runs["octant"]).tolist():
        runs = nodes.runs[nodes.runs["octant"] == octant]
        first, packs = int(runs["first"][0]), int(runs["packs"].sum())
        count = min(MOST_BATCHES, max(1, packs // FEWEST_PACKS), part.team.size // 2)
        spans = zip(part.box[::-1], part.case.mesh.cells, strict=True)
        distance = sum(n - s.stop if octant >> a & 1 else s.start for a, (s, n) in enumerate(spans))
        rows = part.swept_across(octant)
        # About an axis, molecules turn from inward to outward.
        after = last_of.get(octant & 1, -1) if nodes.revolved else -1
        for batch in range(count):
            start, stop = (first + packs * end // count for end in (batch, batch + 1))
            own, size = _runs_within(runs, start, stop), nodes.functions * WIDTH
            own_nodes = nodes._replace(runs=own, run_count=len(own))
            found.append(Batch(own_nodes, slice(start * size, stop * size), after, distance, *rows))
            after = last_of[octant] = len(found) - 1
    return found


def _runs_within(runs: np.ndarray, start: int, stop: int) -> np.ndarray:
    first, end = runs["first"].clip(start, stop), (runs["first"] + runs["packs"]).clip(start, stop)
    own = runs.copy()
    own["first"], own["packs"], own["row"] = first, end - first, runs["row"] + first - runs["first"]
    return own[end > first]


def relay(
    part: Part, batches: list[Batch], field: np.ndarray, sweep: Callable[[Nodes], None]
) -> None:
    team, flat = part.team, np.asarray(field).reshape(len(field), -1)
    coming = [
        [team.receive(flat, rows, batch.span, by, 1 + number) for by, rows in batch.taken.items()]
        for number, batch in enumerate(batches)
    ]
    waiting = sorted(range(len(batches)), key=lambda n: -batches[n].distance)
    going: list[object] = []

    def ready() -> list[int]:
        team.done(going)  # with the line below, this frees all copies as soon as can be
        arrived = [number for number in waiting if team.done(coming[number])]
        return [number for number in arrived if batches[number].after not in waiting][:1]

    while waiting:
        (number,) = team.wait_until(ready)
        batch = batches[number]
        waiting.remove(number)
        sweep(batch.nodes)
        going += [
            team.send(flat, rows, batch.span, to, 1 + number) for to, rows in batch.given.items()
        ]
    team.wait_until(lambda: team.done(going))
