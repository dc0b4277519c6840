"""How much memory a run needs, and how much the node and the job allow."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from pathlib import Path

from ..case.offsets import group_count
from ..model import Case
from ..results.tally import moments_shape
from ..solver.plan import Plan
from .allocation import allocated_bytes

# Resident size of Python with numpy and MPI, and with the kernels and scipy as well.
IDLE_RANK, WORKING_RANK = 50e6, 150e6
# Copies of the moments that the root needs to work out fields and standard errors.
JACKKNIFE_COPIES = 9
# For each cell of the whole mesh, by benchmarks/teams: what a team's leader keeps, what it takes
# besides to divide the mesh, and the cut of shaped bodies, which every rank has.
LEADER_BYTES, DIVIDING_BYTES, CUT_BYTES = 200, 700, 70
# The most that planning a run takes for each cell, without and with such a cut.
PLANNING_BYTES = {False: 80, True: 750}
MEMBER_MARGIN = 1.05  # for a member's own tables and messages
COMPILER_BYTES = 200e6  # on one rank of a job, the first time


def in_words(size: float) -> str:
    if size < 1e9:
        return f"{size / 1e6:.0f} MB"
    return f"{size / 1e9:,.1f} GB"


def sum_bytes(case: Case) -> int:
    """The size of one group's sum."""
    return 8 * math.prod(moments_shape(case))


def rank_bytes(case: Case, plan: Plan, realizations: int, root: bool) -> float:
    """The peak memory of a rank that runs so many realizations."""
    if not realizations:
        return IDLE_RANK
    groups = min(group_count(case.velocity.sampling), case.realizations if root else realizations)
    copies = groups + (JACKKNIFE_COPIES if root else 1)
    return WORKING_RANK + plan.memory_bytes + copies * sum_bytes(case)


def member_bytes(case: Case, plan: Plan, members: int) -> float:
    """The peak memory of a rank in a team, other than its leader."""
    cut = CUT_BYTES * case.shaped * math.prod(case.mesh.cells)
    return WORKING_RANK + MEMBER_MARGIN * plan.member_bytes(members) + cut


def leader_bytes(case: Case, plan: Plan, members: int, realizations: int, root: bool) -> float:
    """As `rank_bytes` for a team's leader. Its largest arrays are not all there at once."""
    if members == 1:
        return rank_bytes(case, plan, realizations, root)
    cells, member = math.prod(case.mesh.cells), member_bytes(case, plan, members)
    groups = min(group_count(case.velocity.sampling), case.realizations if root else realizations)
    kept = LEADER_BYTES * cells + (groups + case.error_estimate) * sum_bytes(case)
    passing = max(DIVIDING_BYTES * cells, (JACKKNIFE_COPIES if root else 4) * sum_bytes(case))
    return kept + max(member, WORKING_RANK + passing)


def result_bytes(case: Case) -> float:
    """The peak memory of a process that holds all the sums and works out the result."""
    groups = min(group_count(case.velocity.sampling), case.realizations)
    return WORKING_RANK + (groups + JACKKNIFE_COPIES) * sum_bytes(case)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def limits() -> list[tuple[float, str]]:
    """Each limit on the memory of this node's ranks together, and what sets it."""
    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    found: list[tuple[float, str]] = [(physical, "the node's memory")]
    found += [(limit, "the control group's limit") for limit in cgroup_limits()]
    if allocated := allocated_bytes():
        found.append((allocated, "the SLURM job's limit on this node"))
    return found


def cgroup_limits(
    membership: Path = Path("/proc/self/cgroup"), mount: Path = Path("/sys/fs/cgroup")
) -> list[int]:
    """The limits of this process's control group and its ancestors, under version 1 or 2."""
    found = []
    for line in membership.read_text().splitlines() if membership.exists() else []:
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):  # not mounted here, or "max"
                found.append(int((mount / controllers / folder / name).read_text()))
    return found
