"""How many ranks and nodes it takes to hold one realization."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from ..solver.partition import FEWEST_CELLS
from ..solver.plan import Plan
from . import memory
from .memory import in_words

LARGEST_TEAM = 10**5
# Cores are left idle only if using them would take this many times the nodes.
MORE_NODES = 1.5


class NodeKind(NamedTuple):
    cores: int
    memory: float

    def __str__(self) -> str:
        return f"{self.cores} core{'s' * (self.cores > 1)} and {in_words(self.memory)}"


USUAL_NODE = NodeKind(64, 256e9)


class Placement(NamedTuple):
    """So many ranks, at most `per_node` of them on each node of a kind."""

    ranks: int
    per_node: int
    kind: NodeKind

    @property
    def nodes(self) -> int:
        return math.ceil(self.ranks / self.per_node)

    def __str__(self) -> str:
        ranks = f"{self.ranks:,} rank{'s' * (self.ranks > 1)}"
        return f"{ranks} on {self.nodes:,} node{'s' * (self.nodes > 1)} of {self.kind}"


def largest_team(plan: Plan) -> int:
    return min(max(1, math.prod(plan.case.mesh.cells) // FEWEST_CELLS), LARGEST_TEAM)


def smallest_team(plan: Plan, kind: NodeKind) -> Placement:
    """On larger nodes if no number of these will do: the root holds the whole mesh's sums."""
    counts = sorted({max(1, kind.cores >> halvings) for halvings in range(12)}, reverse=True)
    found = [team for count in counts if (team := _first_fitting(plan, kind, count))]
    if not found:
        return smallest_team(plan, kind._replace(memory=2 * kind.memory))
    fewest = min(team.nodes for team in found)
    return next(team for team in found if team.nodes <= MORE_NODES * fewest)


def _first_fitting(plan: Plan, kind: NodeKind, per_node: int) -> Placement | None:
    """A team that is smaller than a node gets its ranks' share of the memory."""
    case = plan.case
    for size in _sizes(per_node, largest_team(plan)):
        together = min(size, per_node)
        need = memory.leader_bytes(case, plan, size, case.realizations, root=True)
        need += (together - 1) * memory.member_bytes(case, plan, size)
        if need + memory.COMPILER_BYTES <= kind.memory * together / per_node:
            return Placement(size, per_node, kind)
    return None


def _sizes(per_node: int, most: int) -> Iterator[int]:
    size = 1
    while size <= most:
        yield size
        more_nodes = 1 + size // per_node // 20
        size = min(2 * size, per_node) if size < per_node else size + more_nodes * per_node
