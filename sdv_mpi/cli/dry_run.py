"""`--dry-run`: what a run would take."""

from __future__ import annotations

import math
import time

from ..case.gas import knudsen
from ..case.model import Case
from ..ensemble.memory import in_words, rank_bytes
from ..solver.plan import Plan
from .terminal import duration, plural

TRIAL_SECONDS = 4.0


def dry_run(case: Case, plan: Plan, realizations: int, ranks: int) -> None:
    def by(counts: tuple[int, ...]) -> str:
        return " x ".join(map(str, counts))

    space = case.velocity
    ranges = " x ".join(f"[{low:.4g}, {high:.4g}]" for low, high in space.range)
    rounds = math.ceil(realizations / ranks)
    steady = f"until the residual is below {case.time.tolerance:g}"
    facts = {
        "case": case.title,
        "Kn": f"{knudsen(case):.4g}",
        "cells": by(case.mesh.cells),
        "velocities": f"{by(space.points)} on {ranges}; {plan.velocities:,} are computed",
        "realizations": f"{realizations:,} ({space.sampling})",
        "time step": f"{plan.dt:.4g}",
        "steps": steady if plan.steps is None else f"{plan.steps:,}",
        "memory per rank": f"about {in_words(rank_bytes(case, plan, rounds, root=True))}",
    }
    for name, value in facts.items():
        print(f"{name:16} {value}", flush=True)

    seconds, whole = time_one_realization(case)
    basis = "measured" if whole else "extrapolated from its start"
    print(
        f"{'time estimate':16} {duration(rounds * seconds)} on {plural(ranks, 'rank')}; "
        f"{duration(seconds)} a realization, {basis}"
    )


def time_one_realization(case: Case) -> tuple[float, bool]:
    """Seconds without compiling, and whether the realization was run to its end."""
    from ..solver.realization import Problem, Realization

    problem = Problem(case)
    Realization(problem, 0).advance(0.0)
    began = time.monotonic()
    realization = Realization(problem, 0)
    set_up = time.monotonic() - began
    finished = realization.advance(TRIAL_SECONDS)
    worked = time.monotonic() - began - set_up
    return set_up + worked / (1 if finished else max(realization.progress, 1e-6)), finished
