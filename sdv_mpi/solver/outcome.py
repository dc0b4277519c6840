"""What a finished realization hands to the ensemble."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


def moment_names(dimensions: int) -> list[str]:
    """The raw moments, in storage order. All are linear in the distribution, so they average.

    With S the sum over velocities xi: `mass` is S g, `momentum_a` is S xi_a g, `energy` is
    S (xi^2 g + h) / 2, `energy_flux_a` is S xi_a (xi^2 g + h) / 2 and `momentum_flux_ab` is
    S xi_a xi_b g.
    """
    axes = "xyz"[:dimensions]
    return [
        "mass",
        *(f"momentum_{a}" for a in axes),
        "energy",
        *(f"energy_flux_{a}" for a in axes),
        *(f"momentum_flux_{a}{b}" for i, a in enumerate(axes) for b in axes[i:]),
    ]


@dataclass(frozen=True)
class Outcome:
    """One realization's result in the case's units. A steady case has one output time.

    `moments` has shape (times, moment_names, *mesh.shape) and is zero inside bodies.
    `boundary_fluxes` has shape (times, 2 + axes, boundary_faces): the mass, momentum and total
    energy that leave the gas through each face, per area and time, in the mesh's frame. If any
    wall is adiabatic, each face's temperature follows them.
    `edge_fraction` is the largest share of a cell's mass on the set's outermost velocities.
    `residual` is 0 for a transient case.
    """

    moments: np.ndarray
    boundary_fluxes: np.ndarray
    steps: int
    residual: float
    converged: bool
    edge_fraction: float
