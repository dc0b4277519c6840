"""How much memory a run needs, and how much the node and the job allow."""

from __future__ import annotations

import math
import os
import socket
from contextlib import suppress
from pathlib import Path

from ..case.offsets import group_count
from ..errors import InputError
from ..geometry.cutting import cut_of
from ..model import Case
from ..results.tally import moments_shape
from ..solver.plan import Plan
from .allocation import allocated_bytes
from .ladder import ladder
from .team import Team

# Resident size of Python with numpy and MPI, and with numba and the kernels as well.
IDLE_RANK, WORKING_RANK = 50e6, 150e6
# Copies of the moments that the root needs to work out fields and standard errors.
JACKKNIFE_COPIES = 9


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


def result_bytes(case: Case) -> float:
    """The peak memory of a process that holds all the sums and works out the result."""
    groups = min(group_count(case.velocity.sampling), case.realizations)
    return WORKING_RANK + (groups + JACKKNIFE_COPIES) * sum_bytes(case)


def checked_plan(case: Case, team: Team, realizations: int, shared: bool = False) -> Plan:
    """The case's plan, unless the ranks of some node cannot all fit in memory. Collective.

    If the result is `shared`, every rank ends up with a copy of it.
    """

    def plan_if_small_enough() -> Plan:
        _require([JACKKNIFE_COPIES * sum_bytes(case)], "over")  # even planning needs memory
        return Plan.of(case)

    def cache_with_cut() -> dict:
        cut_of(case)
        return case.cache

    if case.shaped:  # the root cuts the mesh for all
        team.each(lambda: _require([JACKKNIFE_COPIES * sum_bytes(case)], "over"))
        case.cache.update(team.on_root(cache_with_cut))
    plan = team.each(plan_if_small_enough)
    own = len(range(team.rank, realizations, team.size))
    node = socket.gethostname()
    need = max(rank_bytes(case, plan, own, team.is_root), shared * result_bytes(case))
    if not own and team.rank < realizations + len(ladder(case)[1:]):  # it takes a coarser mesh
        need = max(need, WORKING_RANK + plan.memory_bytes / 2)
    needs = team.gather((node, need))
    team.each(lambda: _require([size for host, size in needs if host == node], "about"))
    return plan


def _require(sizes: list[float], roughly: str) -> None:
    limit, source = min(limits())
    if sum(sizes) > limit:
        ranks = f" for {len(sizes)} ranks of up to {in_words(max(sizes))}" * (len(sizes) > 1)
        fewer = "run fewer ranks on a node, " * (max(sizes) <= limit)
        raise InputError(
            f"the case needs {roughly} {in_words(sum(sizes))} of memory{ranks}, but {source} is "
            f"{in_words(limit)}: {fewer}get more memory, or lower `mesh.cells` or `velocity.points`"
        )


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
