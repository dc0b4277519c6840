"""`--dry-run`: what a run would take."""

from __future__ import annotations

import math
import time

from ..case.gas import knudsen
from ..ensemble.coarsening import obstacle
from ..ensemble.doubts import mesh_doubts
from ..ensemble.ladder import ladder
from ..ensemble.memory import in_words, rank_bytes
from ..model import Case
from ..solver.plan import Plan
from .terminal import duration, plural, warn

TRIAL_SECONDS = 4.0
TRIALS_COST = 0.7  # of the coarser meshes together, in realizations


def dry_run(case: Case, plan: Plan, realizations: int, ranks: int) -> None:
    def by(counts: tuple[int, ...]) -> str:
        return " x ".join(map(str, counts))

    space = case.velocity
    ranges = " x ".join(f"[{low:.4g}, {high:.4g}]" for low, high in space.range)
    angles = f", at {space.angles} angles" * case.mesh.axisymmetric
    rounds = math.ceil(realizations / ranks)
    steady = f"until the residual is below {case.time.tolerance:g}"
    facts = {
        "case": case.title,
        "Kn": f"{knudsen(case):.4g}",
        "cells": by(case.mesh.cells) + ", axisymmetric" * case.mesh.axisymmetric,
        "velocities": f"{by(space.points)} on {ranges}{angles}; {plan.velocities:,} are computed",
        "realizations": f"{realizations:,} ({space.sampling})",
        "time step": f"{plan.dt:.4g}",
        "steps": steady if plan.steps is None else f"{plan.steps:,}",
        "memory per rank": f"about {in_words(rank_bytes(case, plan, rounds, root=True))}",
    }
    for name, value in facts.items():
        print(f"{name:16} {value}", flush=True)

    for doubt in mesh_doubts(case):
        warn(doubt)
    if case.error_estimate and (reason := obstacle(case)):
        warn(f"the mesh is too coarse to judge, so its error will not be estimated: {reason}")

    seconds, basis = time_one_realization(case, plan)
    # Ranks without a realization in the last round take the coarser meshes.
    trials = (
        TRIALS_COST * (len(ladder(case)) > 1 and rounds * ranks == realizations) / min(ranks, 2)
    )
    print(
        f"{'time estimate':16} {duration((rounds + trials) * seconds)} on {plural(ranks, 'rank')}; "
        f"{duration(seconds)} a realization, {basis}"
    )


def time_one_realization(case: Case, plan: Plan) -> tuple[float, str]:
    """Seconds without compiling, and what they rest on."""
    from ..solver.realization import Problem, Realization

    problem = Problem(case)

    def trial(seconds: float) -> tuple[float, float, float, int]:
        began = time.monotonic()
        realization = Realization(problem, 0)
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
