"""`--dry-run`: what a run would take."""

from __future__ import annotations

import math
import time
from typing import TYPE_CHECKING

from ..case.gas import knudsen
from ..ensemble.coarsening import obstacle
from ..ensemble.doubts import mesh_doubts
from ..ensemble.ladder import ladder
from ..ensemble.memory import in_words
from ..ensemble.placement import USUAL_NODE, NodeKind, Placement, smallest_team
from ..ensemble.sizing import Sizing, Teams, check_team, realization_seconds
from ..ensemble.stop import Stop
from ..ensemble.world import World
from ..model import Case
from ..solver.plan import Plan
from .resources import SMALL_RANK
from .site import commonest_node
from .terminal import duration, plural, warn

if TYPE_CHECKING:
    from ..ensemble.sharing import Member, SharedRealization
    from ..solver.realization import Realization

TRIAL_SECONDS = 4.0
TRIALS_COST = 0.7  # of the coarser meshes together, in realizations


def dry_run(case: Case, world: World, realizations: int, given: int | None) -> None:
    """Collective. A `given` team may be larger than the ranks at hand: it is then only sized."""
    imagined = given if given and given > world.size else None
    sizing = at_hand = Sizing.of(case, world, None if imagined else given)
    plan = sizing.plan
    if imagined:
        world.on_root(lambda: check_team(case, imagined, imagined))
        sizing = Sizing.placed(plan, Placement(imagined, 1, NodeKind(1, math.inf)), imagined)
    world.on_root(lambda: _describe(sizing, realizations))
    teams = sizing.teams(realizations)  # or the run's own refusal
    world.on_root(lambda: _doubt(case))

    timed = at_hand.fastest(1) if imagined else teams
    if timed is None:
        estimate = "none, since the ranks at hand cannot hold a realization"
    else:
        seconds, basis = _timed(plan, world, timed.size)
        if imagined:
            seconds *= realization_seconds(plan, imagined) / realization_seconds(plan, timed.size)
            basis = f"scaled by a model from {plural(timed.size, 'rank')}, {basis}"
        whole = duration(_rounds(case, teams, realizations) * seconds)
        ranks = plural(teams.size * teams.number, "rank")
        estimate = f"{whole} on {ranks}; {duration(seconds)} a realization, {basis}"
    world.on_root(lambda: _show({"time estimate": estimate}))


def _show(facts: dict[str, str]) -> None:
    for name, value in facts.items():
        print(f"{name:16} {value}", flush=True)


def _describe(sizing: Sizing, realizations: int) -> None:
    def by(counts: tuple[int, ...]) -> str:
        return " x ".join(map(str, counts))

    plan, case, space = sizing.plan, sizing.plan.case, sizing.plan.case.velocity
    ranges = " x ".join(f"[{low:.4g}, {high:.4g}]" for low, high in space.range)
    angles = f", at {space.angles} angles" * case.mesh.axisymmetric
    steady = f"until the residual is below {case.time.tolerance:g}"
    facts = {
        "case": case.title,
        "Kn": f"{knudsen(case):.4g}",
        "cells": by(case.mesh.cells) + ", axisymmetric" * case.mesh.axisymmetric,
        "velocities": f"{by(space.points)} on {ranges}{angles}; {plan.velocities:,} are computed",
        "realizations": f"{realizations:,} ({space.sampling})",
        "time step": f"{plan.dt:.4g}",
        "steps": steady if plan.steps is None else f"{plan.steps:,}",
    }
    if teams := sizing.fastest(realizations):
        first, *others = sizing.needs(teams, realizations)
        facts["teams"] = str(teams) if teams.size > 1 else "none: a rank has whole realizations"
        facts["memory per rank"] = f"about {in_words(first)}"
        if teams.size > 1:
            facts["memory per rank"] = (
                f"about {in_words(others[0])}; {in_words(first)} on the first"
            )
    if plan.memory_bytes > SMALL_RANK:
        least = smallest_team(plan, commonest_node() or USUAL_NODE)
        facts["on a cluster"] = f"a realization's {in_words(plan.memory_bytes)} need {least}"
    _show(facts)


def _doubt(case: Case) -> None:
    for doubt in mesh_doubts(case):
        warn(doubt)
    if case.error_estimate and (reason := obstacle(case)):
        warn(f"the mesh is too coarse to judge, so its error will not be estimated: {reason}")


def _rounds(case: Case, teams: Teams, realizations: int) -> float:
    """The run's length in realizations. Teams without one in the last round take the trials."""
    rounds = math.ceil(realizations / teams.number)
    trials_follow = len(ladder(case)) > 1 and rounds * teams.number == realizations
    return rounds + TRIALS_COST * trials_follow / min(teams.number, 2)


def _timed(plan: Plan, world: World, members: int) -> tuple[float, str]:
    if members == 1:
        return world.on_root(lambda: time_one_realization(plan.case, plan))
    from ..ensemble.sharing import in_teams

    return in_teams(
        world,
        Teams(members, 1),
        Stop(),
        lambda _, team: time_one_realization(plan.case, plan, team),
    )


def time_one_realization(case: Case, plan: Plan, team: Member | None = None) -> tuple[float, str]:
    """Seconds without compiling, and what they rest on."""
    from ..solver.realization import Problem, Realization

    problem = Problem(case)

    def start() -> Realization | SharedRealization:
        if team is None:
            return Realization(problem, 0)
        from ..ensemble.sharing import SharedRealization

        return SharedRealization(team, problem, 0)

    def trial(seconds: float) -> tuple[float, float, float, int]:
        began = time.monotonic()
        realization = start()
        set_up = time.monotonic() - began
        finished = realization.advance(seconds)
        worked = time.monotonic() - began - set_up
        return set_up, worked, 1.0 if finished else realization.progress, realization.run.steps

    trial(0.0)
    set_up, worked, progress, steps = trial(TRIAL_SECONDS)
    if progress == 1:  # the last step has kernels of its own, which were compiled only now
        set_up, worked, progress, steps = trial(TRIAL_SECONDS)
    if progress == 1:
        return set_up + worked, "measured"
    if not case.time.steady:
        return set_up + worked / progress, f"measured over its first {100 * progress:.2g}%"
    assumed = max(plan.expected_steps, 2 * steps)
    basis = f"if it takes {assumed:,} steps of a measured {duration(worked / steps)}"
    return set_up + assumed * worked / steps, basis
