"""How much of each cell face is open, from the facets that a line of cells meets."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .grid import Grid, sums
from .splitting import Facets


class Apertures(NamedTuple):
    """The faces across one axis, as [place along it, line of cells].

    `low` and `high` are the cells on either side, and -1 beyond the mesh.
    """

    low: np.ndarray
    high: np.ndarray
    share: np.ndarray
    area: np.ndarray
    centre: np.ndarray


def apertures(facets: Facets, cut: np.ndarray, far_gas: bool, axis: int, grid: Grid) -> Apertures:
    """A face is as open as the one before it, less the shadow of the facets in between."""
    others, count = grid.others(axis), grid.counts[axis]
    numbers = np.arange(grid.size).reshape(grid.counts, order="F")
    cells = np.moveaxis(numbers, axis, 0).reshape(count, -1)
    lines = cells.shape[1]
    beyond = np.full((1, lines), -1)
    low, high = np.vstack([beyond, cells]), np.vstack([cells, beyond])
    middle, widths = grid.centres[cells[0]], grid.widths[cells[0]]
    whole = widths[:, others].prod(axis=1)

    chosen = (facets.place[:, others] >= 0).all(axis=1)
    place, shadow = facets.place[chosen], facets.vector[chosen, axis]
    line = np.ravel_multi_index(tuple(place[:, others].T), [grid.counts[a] for a in others])
    face = (place[:, axis].astype(np.int64) + 1) * lines + line
    arm = facets.corners.mean(axis=1)[chosen] - middle[line]
    shaded = sums(face, np.column_stack([shadow, shadow[:, None] * arm]), low.size)
    shaded = np.cumsum(shaded.reshape(count + 1, lines, -1), axis=0)

    share = far_gas - shaded[..., 0] / whole
    # Rounding what can only be open or shut keeps round-off from travelling along the line.
    uncut = np.append(~cut, False)
    partial = ~uncut[low] & ~uncut[high] & (np.abs(share - 0.5) < 0.5 - grid.negligible)
    share = np.where(partial, share, share > 0.5)
    area = share * whole
    offset = np.zeros((*share.shape, grid.axes))
    offset[partial] = -shaded[partial][:, 1:] / area[partial][:, None]
    centre = middle + np.clip(offset, -widths / 2, widths / 2)
    centre[..., axis] = grid.edges[axis][:, None]
    return Apertures(low, high, share, area, centre)
