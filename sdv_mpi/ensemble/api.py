"""Running a case from Python."""

from __future__ import annotations

import time
import warnings
from typing import Any

import numpy as np

from ..model import Case
from ..results.accuracy import estimated_error
from ..results.result import Result
from ..results.tally import Tally, list_indices
from ..solver.plan import Plan
from .driver import Ensemble
from .memory import checked_plan
from .target import check_target
from .team import Team


def run(case: Case, comm: Any = None, *, target_error: float | None = None) -> Result:
    """Run the case's ensemble and return its mean. No file is written.

    With an mpi4py communicator its ranks share the work; all must call, and all get the result
    or the same error. Without one, this process does it all. With `target_error` the run stops
    once the estimated error is below it, and the case's number of realizations is the cap.
    """
    from threadpoolctl import threadpool_limits

    if not isinstance(case, Case):
        raise TypeError(f"run() takes what load_case() returns, not {type(case).__name__}")
    began = time.monotonic()
    team = Team(comm)
    if target_error is not None:
        check_target(case, target_error)
    plan = checked_plan(case, team, case.realizations, shared=True)
    tally = Tally.empty(case)
    with threadpool_limits(1 if team.size > 1 else None):
        Ensemble(team, tally, range(case.realizations), target_error).run()
    result = Result.of(team.on_root(lambda: tally), team.size, time.monotonic() - began)
    if team.is_root:
        for doubt in doubts(result, plan, target_error):
            warnings.warn(doubt, RuntimeWarning, stacklevel=2)
    return result


def doubts(result: Result, plan: Plan, target_error: float | None = None) -> list[str]:
    """Reasons not to trust a result, each with its cure."""
    records = result.tally.records
    density, temperature = (np.ma.filled(result[name], 0) for name in ("density", "temperature"))
    found = list(plan.warnings(float(records["edge_fraction"].max()), density, temperature))
    if target_error is not None and (error := estimated_error(result)) >= target_error:
        found.append(
            f"the estimated error is {error:.2g} at the cap of {result.realizations} realizations, "
            f"above the target of {target_error:g}: raise the cap"
        )
    if not result.converged:
        late = records[records["converged"] == 0]
        found.append(
            f"{late.size} of {records.size} realizations did not converge (numbers "
            f"{list_indices(late['index'].tolist())}): after {late['steps'].max()} steps the "
            f"residual is up to {late['residual'].max():.2g}, and `time.tolerance` is "
            f"{result.case.time.tolerance:g}. Raise `time.max_steps` or the tolerance"
        )
    return found
