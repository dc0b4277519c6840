"""Which neighbouring cells the predictor treats as one, so that factorising stays cheap."""

from __future__ import annotations

import numpy as np

from ..model import Mesh

# Cells times the square of the mesh's cross-section, by its dimensions: the cost of factorising.
# Beyond it neighbours are merged.
MOST_WORK = {1: np.inf, 2: 3e8, 3: 3e7}
# The side of the boxes of cells that are solved exactly within an iteration, by the dimensions.
BOX = {1: 64, 2: 8, 3: 4}


def _dimensions(mesh: Mesh) -> int:
    return max(1, sum(count > 1 for count in mesh.cells))


def merged_sides(mesh: Mesh) -> np.ndarray:
    """How many cells act as one along each axis."""
    counts, merged = np.array(mesh.cells), np.ones(mesh.dimensions, dtype=int)
    widths, most = (
        np.array([np.ptp(edges) for edges in mesh.edges]) / counts,
        MOST_WORK[_dimensions(mesh)],
    )
    while (left := np.ceil(counts / merged)).prod() ** 3 / left.max() ** 2 > most:
        merged[np.argmin(np.where(left > 2, widths * merged, np.inf))] += 1
    return merged


def merged_groups(mesh: Mesh, gas: np.ndarray) -> np.ndarray:
    """Shape (cells, 2): each gas cell's merged cell, numbered without gaps, and its box."""
    position = np.indices(mesh.shape).reshape(mesh.dimensions, -1)
    groups = np.column_stack(
        [
            np.ravel_multi_index(tuple(position // sides[::-1, None]), mesh.shape)
            for sides in (merged_sides(mesh), np.full(mesh.dimensions, BOX[_dimensions(mesh)]))
        ]
    )
    groups[gas, 0] = np.unique(groups[gas, 0], return_inverse=True)[1]
    return groups
