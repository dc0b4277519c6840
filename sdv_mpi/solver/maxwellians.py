"""A case's states as distributions on one velocity set."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..kernels.entries import corrected_maxwellians
from ..kernels.layout import Nodes, packed_zeros
from .packing import table_size
from .team import Team


class NoEquilibrium(Exception):
    """The velocity set cannot hold a state. The argument is its RT."""


def together(team: Team, action: Callable[[], None]) -> None:
    """Act on each member. If any finds no equilibrium, all raise."""
    theta = 0.0
    try:
        action()
    except NoEquilibrium as failure:
        theta = failure.args[0]
    if theta := team.max(theta):
        raise NoEquilibrium(theta)


def maxwellians_on(nodes: Nodes, states: np.ndarray) -> np.ndarray:
    """Shape (states, packs, functions), for rows of rho, u, RT: step 1c of the algorithm."""
    shapes = np.pad(states, ((0, 0), (0, nodes.dimensions)))
    values = packed_zeros(len(states), nodes.packs, nodes.functions)
    table = packed_zeros(table_size(nodes))
    failed = corrected_maxwellians(nodes, shapes, len(states), table, values)
    if failed >= 0:
        raise NoEquilibrium(states[failed, -1])
    return values
