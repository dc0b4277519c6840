"""Which of a result's two errors is the larger, and what to change to bring it down."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ..model import AXES
from ..results.accuracy import estimated_error
from ..results.main_loads import Load, main_loads
from ..results.mesh_error import Ladder
from ..results.result import Result

# A mesh error over this share of a main load is a warning.
LARGE = 0.05
# Advice aims at this error, supposes this order, and refines by these factors at least and most.
GOAL, ORDER, FACTORS = 0.01, 1.5, (2, 4)
# Axes are left as they are while they make up no more than this share of the error.
SLIGHT = 0.25


def advice(result: Result) -> str:
    """For the main load that is least certain or, without loads, for the fields."""
    if "density_mesh_error" not in result:
        return ""
    loads = main_loads(result.case, result.boundaries)
    if loads:
        load = max(loads, key=lambda load: load.share(max(load.stderr or 0, load.mesh_error or 0)))
        subject, sampling, mesh = str(load), load.share(load.stderr), load.share(load.mesh_error)
    else:
        load, subject, mesh = None, "the fields", estimated_error(result, "_mesh_error")
        sampling = estimated_error(result) if "density_stderr" in result else 0.0
    if sampling > mesh:
        more = result.realizations * (2 if result.case.velocity.sampling == "lattice" else 4)
        return (
            f"sampling dominates the error of {subject} ({percent(sampling)}): a larger M, about "
            f"-M {more}, halves it"
        )
    if mesh < 1e-12:
        return ""
    cure = _refinement(result, load, mesh)
    if "density_stderr" not in result:
        return f"the mesh's error in {subject} is about {percent(mesh)}: {cure}"
    return f"the mesh dominates the error of {subject} ({percent(mesh)}): {cure}"


def mesh_error_doubts(result: Result, target_error: float | None) -> Iterator[str]:
    ladder, loads = Ladder.of(result.tally), main_loads(result.case, result.boundaries)
    if ladder is None or not result.converged:
        return
    if reason := ladder.failure(loads):
        yield (
            f"the mesh is too coarse to judge, so there is no estimate of its error: {reason}. "
            "Refine it at least twofold"
        )
    large = [load for load in loads if load.share(load.mesh_error) > LARGE]
    if large:
        worst, *others = sorted(large, key=lambda load: -load.share(load.mesh_error))
        share = worst.share(worst.mesh_error)
        more = f" (and over {LARGE:.0%} of {', '.join(map(str, others[:3]))})" * bool(others)
        yield (
            f"the mesh's error is about {percent(share)} of {worst}{more}: "
            f"{_refinement(result, worst, share)}"
        )
    if target_error is not None and (doubt := pointless_target(result, target_error)):
        yield doubt


def pointless_target(result: Result, target_error: float) -> str:
    error = estimated_error(result, "_mesh_error")
    if not target_error < error < math.inf:
        return ""
    return (
        f"the mesh makes the target of {target_error:g} pointless: by the same measure its error "
        f"is about {error:.2g}, and no M lowers that. Refine the mesh, or raise the target"
    )


def percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"


def _refinement(result: Result, load: Load | None, error: float) -> str:
    ladder = Ladder.of(result.tally)
    assert ladder is not None
    shares = ladder.shares(load.surface, load.name) if load else ladder.shares()
    axes = sorted(shares, key=shares.__getitem__)
    left = 0.0
    while left + shares[axes[0]] <= SLIGHT:
        left += shares[axes.pop(0)]
    factor = min(max(math.ceil((error / GOAL) ** (1 / ORDER)), FACTORS[0]), FACTORS[1])
    cells = [n * factor if axis in axes else n for axis, n in enumerate(result.case.mesh.cells)]
    return (
        f"refine {' and '.join(AXES[axis] for axis in sorted(axes))} by about {factor} times, to "
        f"{' x '.join(map(str, cells))} cells, for about "
        f"{percent(float(f'{error * (left + (1 - left) / factor**ORDER):.1g}'))}"
    )
