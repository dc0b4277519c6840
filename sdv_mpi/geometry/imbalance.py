"""How far the flows through a steady gas's surfaces are from adding up to nothing."""

from __future__ import annotations

import numpy as np


def surface_flows(
    surface: np.ndarray, area: np.ndarray, fluxes: np.ndarray, surfaces: int = 0
) -> np.ndarray:
    """Shape (2, 2, surfaces): the sums of the faces' flows and of their sizes, for mass and energy.

    `fluxes` has shape (faces, mass + momentum + energy).
    """
    flows = (area[:, None] * fluxes)[:, [0, -1]].T
    sums = [[np.bincount(surface, flow, surfaces) for flow in each] for each in (flows, abs(flows))]
    return np.array(sums, dtype=float)


def imbalance_of(flows: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """The net outflow of mass and of energy, each over what flows through the surfaces.

    `floor` is the least flow of each flux. Where a surface's own faces cancel, a thousandth of
    their flows counts too.
    """
    net, sizes = flows
    through = np.abs(net).sum(axis=1) / 2 + 1e-3 * sizes.sum(axis=1) + floor[[0, -1]]
    return np.abs(net.sum(axis=1)) / through
