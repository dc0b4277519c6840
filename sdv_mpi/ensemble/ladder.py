"""The meshes that a run tries its first realization on, to estimate its own mesh's error."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..errors import ComputationError
from ..geometry.cells import cell_volumes
from ..geometry.surfaces import acting_surfaces
from ..model import Case
from ..results.contents import gas_fraction
from ..results.labels import is_total
from ..results.loads import loaded_surfaces, net_loads
from ..results.result import on_bodies
from ..results.trials import ALL_BODIES, Factors, Trial
from ..solver.outcome import Outcome
from ..solver.plan import Plan
from ..solver.sampling import Sampler
from .coarsening import coarsened, obstacle, pinched_axes, varying_axes

if TYPE_CHECKING:
    from ..solver.problem import Problem

TRIED = 0  # the realization
# A coarse mesh's own error is rarely under this over its cells a side squared, so its iteration
# need get no closer than that. The widest cells only give hints, and can do with less.
TOLERANCES = {2: 0.01, 4: 0.05}
# A mesh that takes more sweeps is given up, unless it has got within this residual.
MOST_SWEEPS, USABLE = 600, 1e-3


def ladder(case: Case) -> list[Factors]:
    """The case's own mesh, then one with cells twice as wide.

    Where there are loads, more follow with cells four times as wide, along one axis after another.
    """
    axes = varying_axes(case) if case.error_estimate else []
    if not axes:
        return []

    def widened(chosen: list[int], factor: int) -> Factors:
        return tuple(factor if axis in chosen else 1 for axis in range(case.mesh.dimensions))

    loaded = any(surface.state for surface in acting_surfaces(case))
    steps = range(1, len(axes) + 1) if loaded else []
    return [widened(axes, 1), widened(axes, 2), *(widened(axes[:count], 4) for count in steps)]


def trial_problem(case: Case, factors: Factors) -> Problem:
    """Raises InputError or ComputationError if the case cannot be put on that mesh."""
    from ..solver.problem import Problem

    if max(factors) == 1:
        return Problem(case)
    if reason := obstacle(case):
        raise ComputationError(reason)
    coarse, plan = coarsened(case, factors), Plan.of(case)
    if case.time.steady:
        cells = max(n for n, factor in zip(coarse.mesh.cells, factors, strict=True) if factor > 1)
        time = replace(
            coarse.time,
            tolerance=max(case.time.tolerance, min(TOLERANCES[max(factors)] / cells**2, USABLE)),
            max_steps=case.time.max_steps or (MOST_SWEEPS if plan.sweeps else None),
        )
        coarse = replace(coarse, time=time)
    problem = Problem(coarse)
    problem.sampler = Sampler(case)
    # A smaller field would leave room to mix more iterates, and so take more memory in all.
    problem.plan = replace(problem.plan, mixed=min(problem.plan.mixed, plan.mixed))
    return problem


def trial_of(case: Case, factors: Factors, outcome: Outcome, seconds: float) -> Trial:
    """What is kept of an outcome. `case` is on the mesh that gave it."""
    if not (outcome.converged or outcome.residual < USABLE):
        return Trial(seconds=seconds, failure=f"the flow did not converge on {_cells(case)} cells")
    surfaces, fluxes = loaded_surfaces(case), outcome.boundary_fluxes
    totals = {
        surface.name: {key: value for key, value in surface.loads(fluxes).items() if is_total(key)}
        for surface in surfaces
    }
    totals[ALL_BODIES] = net_loads(on_bodies(case, surfaces), fluxes)
    faces = {surface.name: surface.faces.size for surface in surfaces}
    edges = tuple(map(np.array, case.mesh.edges))
    trial = Trial(edges, totals, faces, seconds=seconds, pinched=bool(pinched_axes(case)))
    if max(factors) > 2:
        return trial
    gas = gas_fraction(case) * cell_volumes(case.mesh).reshape(case.mesh.shape)
    return replace(trial, moments=outcome.moments, gas=gas)


def _cells(case: Case) -> str:
    return " x ".join(map(str, case.mesh.cells))
