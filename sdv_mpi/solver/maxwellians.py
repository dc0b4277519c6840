"""A case's states as distributions on one velocity set."""

from __future__ import annotations

import numpy as np

from ..kernels.layout import Nodes, packed_zeros
from ..kernels.microc import corrected_maxwellians
from .packing import table_size


class NoEquilibrium(Exception):
    """The velocity set cannot hold a state. The argument is its RT."""


def maxwellians_on(nodes: Nodes, states: np.ndarray) -> np.ndarray:
    """Shape (states, packs, functions), for rows of rho, u, RT: step 1c of the algorithm."""
    shapes = np.pad(states, ((0, 0), (0, nodes.dimensions)))
    values = packed_zeros(len(states), nodes.packs, nodes.functions)
    table = packed_zeros(table_size(nodes))
    failed = corrected_maxwellians(nodes, shapes, len(states), table, values)
    if failed >= 0:
        raise NoEquilibrium(states[failed, -1])
    return values
