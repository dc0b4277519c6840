"""From what a finished realization has recorded to its outcome, in the case's units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..case import scales
from ..kernels.layout import Nodes
from .false_stress import false_stress
from .outcome import Outcome
from .problem import Problem

RECORDED = ("moments", "fluxes", "edge_mass", "wall_thetas")


@dataclass(frozen=True)
class Ending:
    """It holds no distribution on the mesh, so that one can be freed first."""

    nodes: Nodes
    maxwellians: np.ndarray
    steps: int
    residual: float
    converged: bool

    def __call__(self, problem: Problem, recorded: dict[str, np.ndarray]) -> Outcome:
        """`problem` and the RECORDED arrays are those of the whole mesh."""
        units, mesh, moments = problem.units, problem.case.mesh, recorded["moments"]
        in_cells, on_faces = false_stress(problem, self.nodes, self.maxwellians, moments)
        fluxes = (recorded["fluxes"] - on_faces) * units.of_fluxes(mesh.dimensions)
        if problem.adiabatic:
            fluxes = np.dstack([fluxes, recorded["wall_thetas"] * units.temperature])
        density = moments[..., 0]
        # In near vacuum the few molecules present are the fastest, and rightly so.
        thinnest, densest = scales.density_range(problem.case)
        floor = max(0.01 * density.max(), 1e-7) * thinnest / densest
        moments = problem.on_all_cells(moments - in_cells) * units.of_moments(mesh.dimensions)
        moments = np.ascontiguousarray(moments.swapaxes(1, 2))
        return Outcome(
            moments=moments.reshape(*moments.shape[:2], *mesh.shape),
            boundary_fluxes=fluxes.swapaxes(1, 2).copy(),
            steps=self.steps,
            residual=self.residual,
            converged=self.converged,
            edge_fraction=float((recorded["edge_mass"] / np.maximum(density, floor)).max()),
        )
