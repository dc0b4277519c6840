"""Running a case from Python."""

from __future__ import annotations

import time
import warnings
from typing import Any

from ..model import Case
from ..results.result import Result
from ..results.tally import Tally
from .doubts import doubts
from .driver import Ensemble
from .sizing import Sizing
from .target import check_target
from .world import World


def run(
    case: Case,
    comm: Any = None,
    *,
    target_error: float | None = None,
    ranks_per_realization: int | None = None,
) -> Result:
    """Run the case's ensemble and return its mean. No file is written.

    With an mpi4py communicator its ranks share the work; all must call, and all get the result
    or the same error. Without one, this process does it all. With `target_error` the run stops
    once the estimated error is below it, and the case's number of realizations is the cap.
    `ranks_per_realization` is how many ranks share one; the run chooses unless it is given.
    """
    from threadpoolctl import threadpool_limits

    if not isinstance(case, Case):
        raise TypeError(f"run() takes what load_case() returns, not {type(case).__name__}")
    began = time.monotonic()
    world = World(comm)
    if target_error is not None:
        check_target(case, target_error)
    sizing = Sizing.of(case, world, ranks_per_realization, shared=True)
    tally = Tally.empty(case)
    with threadpool_limits(1):  # threads would also change the order of sums
        Ensemble(world, tally, range(case.realizations), target_error, sizing=sizing).run()
    result = Result.of(world.on_root(lambda: tally), world.size, time.monotonic() - began)
    if world.is_root:
        for doubt in doubts(result, target_error):
            warnings.warn(doubt, RuntimeWarning, stacklevel=2)
    return result
