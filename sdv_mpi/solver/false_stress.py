"""The stress that a velocity set's quadrature gives a gas in equilibrium.

MicroC fixes a Maxwellian's energy, not how the axes share it. On a lattice that leaves some
millionths of the pressure. Being uniform it moves nothing, but it would bury a weak flow's own
stress, so results leave it out.
"""

from __future__ import annotations

import numpy as np

from ..case import scales
from ..kernels.entries import cell_moments
from ..kernels.layout import Nodes
from .problem import Problem

# Under this drive the whole gas is near enough to one state.
WEAK = 0.05


def false_stress(
    problem: Problem, nodes: Nodes, maxwellians: np.ndarray, moments: np.ndarray
) -> tuple[np.ndarray | float, np.ndarray | float]:
    """Its part in the cells' moments and in the boundary fluxes, laid out as in Realization."""
    case, faces, dimensions = problem.case, problem.faces, int(nodes.dimensions)
    emitting = faces["maxwellian"][faces["source"] + faces["diffuse"] > 0]
    state = (emitting if case.time.steady and emitting.size else problem.initial[~problem.solid])[0]
    density, *velocity, theta = problem.states[state]
    if scales.relevant_drive(case) >= WEAK or not density:
        return 0.0, 0.0
    summed = np.empty(moments.shape[-1])
    cell_moments(nodes, maxwellians[state], 1, 0, 1, summed)
    upper, stress = np.triu_indices(dimensions), np.zeros((dimensions, dimensions))
    stress[upper] = stress.T[upper] = summed[2 + 2 * dimensions :] / density
    stress -= np.outer(velocity, velocity) + theta * np.eye(dimensions)
    in_cell = np.concatenate([np.zeros(2 + dimensions), stress @ velocity, stress[upper]])
    traction = problem.outer.normal @ stress
    on_face = np.column_stack([np.zeros(len(faces)), traction, traction @ velocity])
    # Each body of gas has its own density, but within it the stress must be the same everywhere.
    level = np.repeat(
        moments[:, ~problem.solid, :1].mean(axis=1, keepdims=True), len(problem.solid), 1
    )
    for cells in problem.sealed_chambers:
        level[:, cells] = moments[:, cells, :1].mean(axis=1, keepdims=True)
    level[:, problem.solid] = 0
    return level * in_cell, level[:, faces["cell"]] * on_face
