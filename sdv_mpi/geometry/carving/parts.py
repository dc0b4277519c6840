"""The separate bodies of gas in cells that have several."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .grid import Grid, area_vectors, sums


class Parts(NamedTuple):
    """Sorted by cell, and in each the largest first. Part k has the facets from `start[k]` on."""

    cell: np.ndarray
    volume: np.ndarray
    centroid: np.ndarray
    start: np.ndarray
    corners: np.ndarray
    vector: np.ndarray

    def facets(self, part: int) -> slice:
        return slice(self.start[part], self.start[part + 1])

    def by_cell(self) -> dict[int, range]:
        cells, first, counts = np.unique(self.cell, return_index=True, return_counts=True)
        return {int(c): range(f, f + n) for c, f, n in zip(cells, first, counts, strict=True)}


def ranked_parts(found: Iterable[tuple[int, list[np.ndarray]]], grid: Grid) -> Parts | None:
    """From the facets around each part of some cells. None if no cell really has two parts."""
    listed = [(cell, corners) for cell, parts in found for corners in parts if len(corners)]
    if not listed:
        return None
    cell = np.array([cell for cell, _ in listed])
    sizes = np.array([len(corners) for _, corners in listed])
    corners = np.concatenate([corners for _, corners in listed])
    part, first = np.repeat(np.arange(len(cell)), sizes), np.cumsum(sizes) - sizes
    low = np.minimum.reduceat(corners.min(axis=1), first)
    high = np.maximum.reduceat(corners.max(axis=1), first)
    vector, local = area_vectors(corners), corners - low[part, None]
    cones = (vector * local[:, 0]).sum(axis=1) / grid.axes
    volume = sums(part, cones, len(cell))
    moment = sums(part, cones[:, None] * local.sum(axis=1), len(cell)) / (grid.axes + 1)

    # Boolean operations leave sheets where a surface lies on a cell face.
    real = (volume > 0) & (high - low > grid.blur).all(axis=1)
    kept = np.flatnonzero(real & (sums(cell, real, grid.size)[cell] > 1))
    if not len(kept):
        return None
    kept = kept[np.lexsort((-volume[kept], cell[kept]))]
    centroid = np.clip(low[kept] + moment[kept] / volume[kept, None], low[kept], high[kept])
    facets = np.concatenate([np.arange(first[k], first[k] + sizes[k]) for k in kept])
    start = np.append(0, np.cumsum(sizes[kept]))
    return Parts(cell[kept], volume[kept], centroid, start, corners[facets], vector[facets])
