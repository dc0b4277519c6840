"""How many ranks share a realization: as many as memory needs, or as gain from it."""

from __future__ import annotations

import math
import socket
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from ..errors import InputError
from ..geometry.cutting import cut_of
from ..geometry.volumes import gas_volumes
from ..model import Case
from ..solver.partition import FEWEST_CELLS, typical_box
from ..solver.plan import Plan
from . import memory
from .ladder import ladder
from .memory import in_words
from .placement import NodeKind, Placement, largest_team, smallest_team
from .world import World

OPTION = "--ranks-per-realization"
# A larger team must save this share of the time, and a realization must take this many seconds.
WORTH_SAVING, WORTH_SPLITTING = 0.2, 2.0
# Seconds per cell, velocity and step, without and with collisions; a sweep takes two steps.
STEP_COST = {False: 4e-9, True: 8e-9}
HALO_COST = 0.6  # of a cell, for its work and its messages
# Seconds that no team shortens: in a step, in a sweep, and in the predictor's solve for each cell.
STEP_DELAY, SWEEP_DELAY, PREDICTOR_DELAY, MOST_PREDICTED = 4e-4, 5e-3, 5e-6, 2e4
# How much faster one rank is than the general step: on the fast path, and a pack at a time.
STREAMING_GAIN, INDEPENDENT_GAIN = 2.5, 10.0


class Teams(NamedTuple):
    """The first `number` times `size` ranks, in order. Any others have no work."""

    size: int
    number: int

    def __str__(self) -> str:
        teams = f"{self.number:,} team{'s' * (self.number > 1)}"
        return f"{self.size:,} ranks share each realization, in {teams}"


class Node(NamedTuple):
    name: str
    memory: float
    source: str  # what sets that limit


def realization_seconds(plan: Plan, members: int) -> float:
    """A rough model, to compare team sizes by."""
    case, cells = plan.case, math.prod(plan.case.mesh.cells)
    per_cell = STEP_COST[case.gas.collides] * plan.velocities * (1 + plan.sweeps)
    delay = PREDICTOR_DELAY * min(cells, MOST_PREDICTED) * plan.predicts
    if members == 1:
        gain = INDEPENDENT_GAIN if plan.independent else STREAMING_GAIN if plan.streams else 1
        return plan.expected_steps * (per_cell * cells / gain + delay)
    sides, halo = typical_box(case.mesh.cells, members)
    delay += (SWEEP_DELAY if plan.sweeps else STEP_DELAY) * (1 + math.log2(members) / 4)
    delay *= plan.velocities / 8 if plan.independent else 1
    return plan.expected_steps * (per_cell * (math.prod(sides) + HALO_COST * halo) + delay)


@dataclass(frozen=True)
class Sizing:
    """`nodes` has an entry for each rank. If the result is `shared`, all end up with a copy."""

    plan: Plan
    nodes: tuple[Node, ...]
    given: int | None = None
    shared: bool = False

    @classmethod
    def of(cls, case: Case, world: World, given: int | None = None, shared: bool = False) -> Sizing:
        """Collective. It also gives every rank the case's cut."""
        nodes = tuple(world.gather(Node(socket.gethostname(), *min(memory.limits()))))
        least = memory.PLANNING_BYTES[case.shaped] * math.prod(case.mesh.cells)
        if least > nodes[0].memory:
            raise InputError(
                f"the case needs about {in_words(memory.result_bytes(case))} of memory on the "
                f"first rank alone, for the result, but {nodes[0].source} is "
                f"{in_words(nodes[0].memory)}: get more memory, or lower `mesh.cells`"
            )

        def cache_with_cut() -> dict:
            cut_of(case)
            return case.cache

        if case.shaped:
            case.cache.update(world.on_root(cache_with_cut))
        if given is not None:
            world.on_root(lambda: check_team(case, given, world.size))
        return cls(world.each(lambda: Plan.of(case)), nodes, given, shared)

    @classmethod
    def placed(cls, plan: Plan, placement: Placement, given: int | None = None) -> Sizing:
        """Of a job that is not running."""
        names = (str(rank // placement.per_node) for rank in range(placement.ranks))
        nodes = tuple(Node(name, placement.kind.memory, "a node's memory") for name in names)
        return cls(plan, nodes, given)

    def teams(self, realizations: int) -> Teams:
        """The fastest that fit in memory, or a refusal that says what would."""
        if (best := self.fastest(realizations)) is None:
            raise InputError(self._refusal(realizations))
        return best

    def fastest(self, realizations: int) -> Teams | None:
        """With enough realizations for all ranks, or short ones, no teams unless memory needs."""
        choices = self._choices(realizations)
        fitting = (teams for teams in choices if not self.shortfall(teams, realizations))
        if (best := next(fitting, None)) is None:
            return None
        brief = realization_seconds(self.plan, 1) < WORTH_SPLITTING
        if best.size == 1 and (realizations >= len(self.nodes) or brief):
            return best
        for teams in fitting:
            to_beat = (1 - WORTH_SAVING) * self.seconds(best, realizations)
            if self.seconds(teams, realizations) < to_beat:
                best = teams
        return best

    def _choices(self, realizations: int) -> list[Teams]:
        ranks = len(self.nodes)
        most = min(ranks, largest_team(self.plan))
        counts = range(1, 1 + min(ranks, max(realizations, 1)))
        sizes = sorted({*(min(ranks // count, most) for count in counts), *_powers(most)})
        return [
            self._of_size(size, realizations) for size in ([self.given] if self.given else sizes)
        ]

    def _of_size(self, size: int, realizations: int) -> Teams:
        ranks = len(self.nodes)
        return Teams(size, ranks if size == 1 else min(ranks // size, max(realizations, 1)))

    def seconds(self, teams: Teams, realizations: int) -> float:
        return math.ceil(realizations / teams.number) * realization_seconds(self.plan, teams.size)

    def needs(self, teams: Teams, realizations: int) -> list[float]:
        """Each rank's peak memory."""
        case, plan = self.plan.case, self.plan
        needs = [memory.IDLE_RANK] * len(self.nodes)
        if teams.size > 1:
            working = teams.size * teams.number
            needs[:working] = [memory.member_bytes(case, plan, teams.size)] * working

        @cache
        def leader(own: int, root: bool) -> float:
            if own or teams.size > 1:
                return memory.leader_bytes(case, plan, teams.size, own, root)
            coarser = memory.WORKING_RANK + plan.memory_bytes / 2  # it takes a trial, or nothing
            return max(coarser, root * memory.result_bytes(case))

        for team in range(min(teams.number, max(1, realizations + len(ladder(case)[1:])))):
            needs[team * teams.size] = leader(
                len(range(team, realizations, teams.number)), not team
            )
        least = self.shared * memory.result_bytes(case)
        return [max(need, least) for need in needs]

    def shortfall(self, teams: Teams, realizations: int) -> tuple[Node, list[float]] | None:
        """The first node that is too small, and the needs of its ranks."""
        on_node = defaultdict(list)
        for node, need in zip(self.nodes, self.needs(teams, realizations), strict=True):
            on_node[node.name].append(need)
        totals = {name: sum(needs) for name, needs in on_node.items()}
        short = (node for node in self.nodes if totals[node.name] > node.memory)
        return next(((node, on_node[node.name]) for node in short), None)

    def _refusal(self, realizations: int) -> str:
        teams, plan = self._choices(realizations)[-1], self.plan
        node, needs = self.shortfall(teams, realizations) or (self.nodes[0], [])
        ranks = f" for {len(needs)} ranks of up to {in_words(max(needs))}" * (len(needs) > 1)
        cures = [f"raise {OPTION}"] if self.given and self.given < len(self.nodes) else []
        if memory.rank_bytes(plan.case, plan, realizations, root=True) < node.memory:
            cures.append("run fewer ranks on a node")
        elif plan.memory_bytes > memory.WORKING_RANK:  # else a team's members are hardly smaller
            kind = NodeKind(max(len(needs), memory.usable_cores()), node.memory)
            cures.append(f"run it with at least {smallest_team(plan, kind)}")
        return (
            f"the case needs about {in_words(sum(needs))} of memory{ranks}, but {node.source} is "
            f"{in_words(node.memory)}: {', '.join([*cures, 'get more memory'])}, or lower "
            "`mesh.cells` or `velocity.points`"
        )


def _powers(most: int) -> list[int]:
    return [2**power for power in range(most.bit_length())]


def check_team(case: Case, given: int, ranks: int) -> None:
    if isinstance(given, bool) or not isinstance(given, int) or given < 1:
        raise InputError(f"{OPTION} must be a whole number of at least 1, not {given!r}")
    if given > ranks:
        raise InputError(
            f"{OPTION} {given} is more than the {ranks} that the run has: start it with "
            f"`mpirun -n {given}`, or a multiple of that"
        )
    cells = int((gas_volumes(case) > 0).sum()) if case.solids else math.prod(case.mesh.cells)
    if given > 1 and cells < FEWEST_CELLS * given:
        raise InputError(
            f"{OPTION} {given} is too many for {cells} cells of gas: each rank needs {FEWEST_CELLS}"
        )
