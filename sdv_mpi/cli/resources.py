"""The ranks, nodes, memory and time that a batch script asks for."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..ensemble.memory import COMPILER_BYTES, WORKING_RANK, in_words
from ..ensemble.placement import USUAL_NODE, NodeKind, Placement, smallest_team
from ..ensemble.sizing import Sizing, Teams, check_team
from ..ensemble.worker import ASSUMED_DISK_SPEED
from ..solver.plan import Plan
from .site import commonest_node
from .terminal import tell, warn

MOST_TEAMS, MOST_TEAM_TASKS = 50, 1024  # unless one team alone has more
SMALL_RANK = 2e9  # any cluster has this much for a task
# SLURM may spread the tasks otherwise than assumed, and so put more leaders on a node.
NODE_MARGIN = 1.15
# Seconds per cell, velocity and step, without and with collisions, rounded up from measurement.
STEP_COST = {False: 3e-9, True: 20e-9}
STEPS_PER_SWEEP = 3
TEAM_EFFICIENCY = 0.6
# The overhead covers start-up, compiling and the warning. A job that needs longer requeues.
TIME_MARGIN, OVERHEAD_MINUTES, LONGEST_MINUTES = 2, 10, 240
SHORTEST_WARNING, LONGEST_WARNING = 2, 1080  # minutes; SLURM allows little more


@dataclass(frozen=True)
class Resources:
    """A case that is too large for one core's share of a node has a `placement` on whole nodes."""

    sizing: Sizing
    realizations: int
    teams: Teams
    placement: Placement | None

    @classmethod
    def of(cls, plan: Plan, realizations: int, tasks: int | None, given: int | None) -> Resources:
        if given:
            check_team(plan.case, given, tasks or given)
        need = WORKING_RANK + plan.memory_bytes
        kind = (commonest_node() if need > SMALL_RANK else None) or USUAL_NODE
        if need <= max(SMALL_RANK, kind.memory / kind.cores):
            tasks = tasks or _tasks(realizations, given or 1)
            sizing = Sizing.placed(plan, Placement(tasks, tasks, NodeKind(tasks, math.inf)), given)
            return cls(sizing, realizations, sizing.teams(realizations), None)

        least = smallest_team(plan, kind)
        tasks, room = tasks or _tasks(realizations, given or least.ranks), least.kind
        while not (found := cls._on_nodes(plan, realizations, tasks, given, room)):
            room = room._replace(memory=2 * room.memory)
        tell("note", f"a realization needs {in_words(need)} of memory, so at least {least}")
        if room.memory > kind.memory:
            warn(
                f"this job needs {in_words(found.node_bytes)} on a node, and the usual one has "
                f"{in_words(kind.memory)}: choose a partition with more"
                + ", or give a realization more ranks"
                * (room != least.kind)
            )
        return found

    @classmethod
    def _on_nodes(
        cls, plan: Plan, realizations: int, tasks: int, given: int | None, kind: NodeKind
    ) -> Resources | None:
        """On as few as will hold it."""
        usable = kind._replace(memory=kind.memory - COMPILER_BYTES)
        evenly = {math.ceil(tasks / math.ceil(tasks / most)) for most in range(1, kind.cores + 1)}
        for per_node in sorted(evenly, reverse=True):
            sizing = Sizing.placed(plan, Placement(tasks, per_node, usable), given)
            if teams := sizing.fastest(realizations):
                return cls(sizing, realizations, teams, Placement(tasks, per_node, kind))
        return None

    @property
    def node_bytes(self) -> float:
        assert self.placement
        needs, step = self.sizing.needs(self.teams, self.realizations), self.placement.per_node
        fullest = max(sum(needs[first : first + step]) for first in range(0, len(needs), step))
        return min(NODE_MARGIN * fullest + COMPILER_BYTES, self.placement.kind.memory)

    def header(self) -> list[str]:
        lines = [f"# {self.teams}."] if self.teams.size > 1 else []
        lines.append(f"#SBATCH --ntasks={len(self.sizing.nodes)}")
        if self.placement is None:
            largest = max(self.sizing.needs(self.teams, self.realizations)) + COMPILER_BYTES
            return [*lines, f"#SBATCH --mem-per-cpu={100 * math.ceil(largest / 2**20 / 100)}M"]
        warning = self.warning_seconds // 60
        return [
            *lines,
            f"# SITE: these three are for nodes of {self.placement.kind}.",
            f"#SBATCH --nodes={self.placement.nodes}",
            f"#SBATCH --ntasks-per-node={self.placement.per_node}",
            f"#SBATCH --mem={int(self.node_bytes / 2**20)}M",
            f"# Keep --time well above the {warning} minutes that --signal leaves for saving.",
        ]

    @property
    def warning_seconds(self) -> int:
        """Enough to save the realizations in hand, each of which one rank writes."""
        saving = TIME_MARGIN * self.sizing.plan.memory_bytes / ASSUMED_DISK_SPEED / 60
        return 60 * min(max(SHORTEST_WARNING, math.ceil(saving)), LONGEST_WARNING)

    @property
    def minutes(self) -> int:
        plan, teams = self.sizing.plan, self.teams
        steps = plan.expected_steps * (STEPS_PER_SWEEP if plan.sweeps else 1)
        steps *= math.ceil(self.realizations / teams.number)
        cells = math.prod(plan.case.mesh.cells) / max(1, TEAM_EFFICIENCY * teams.size)
        work = (
            TIME_MARGIN * cells * plan.velocities * steps * STEP_COST[plan.case.gas.collides] / 60
        )
        warning = self.warning_seconds // 60
        minutes = OVERHEAD_MINUTES + 5 * round(work / 5) + warning - SHORTEST_WARNING
        return min(minutes, max(LONGEST_MINUTES, 4 * warning))


def _tasks(realizations: int, members: int) -> int:
    """Enough teams of that size for each to have the same number of realizations, or nearly."""
    most = max(1, min(MOST_TEAMS, MOST_TEAM_TASKS // members))
    return members * math.ceil(realizations / math.ceil(realizations / most))
