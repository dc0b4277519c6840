"""Which fragments see each other through the faces of parted cells."""

from __future__ import annotations

from itertools import product
from typing import Any, NamedTuple

import numpy as np
import shapely

from .fragments import Openings, joined
from .grid import Grid


class Part(NamedTuple):
    """A fragment, all the facets around it, and those of them that are on bodies."""

    fragment: int
    surface: np.ndarray
    walls: np.ndarray


def shared_out(openings: Openings, parted: dict[int, list[Part]], grid: Grid) -> Openings:
    """Each opening of a parted cell becomes one per pair of fragments, with the same total area."""
    touched = np.isin(openings.low, list(parted)) | np.isin(openings.high, list(parted))
    rows = []
    for axis, low, high, area, centre, wraps in zip(*openings.only(touched), strict=True):
        below = _windows(parted, low, axis, centre[axis], grid)
        above = _windows(parted, high, axis, grid.edges[axis][0] if wraps else centre[axis], grid)
        found = []
        for (first, one), (second, other) in product(below, above):
            window = other if one is None else one if other is None else one & other
            if window.area > grid.negligible * area:
                middle = centre.copy()
                across = shapely.get_coordinates(window.centroid)[0]
                middle[grid.others(axis)] = across[: grid.axes - 1]
                found.append((first, second, window.area, middle))
        total = sum(size for _, _, size, _ in found)
        rows += [(axis, a, b, area * (size / total), at, wraps) for a, b, size, at in found]
    kept = openings.only(~touched)
    if not rows:
        return kept
    return joined([kept, Openings(*(np.array(column) for column in zip(*rows, strict=True)))])


def _windows(
    parted: dict[int, list[Part]], cell: int, axis: int, plane: float, grid: Grid
) -> list[tuple[int, Any]]:
    """What each fragment of the cell has open on a face; None if the cell is not parted."""
    if cell not in parted:
        return [(cell, None)]
    found = []
    for part in parted[cell]:
        window = _on_plane(part.surface, axis, plane, grid)
        if window is not None:
            shut = _on_plane(part.walls, axis, plane, grid)
            found.append((part.fragment, window if shut is None else window - shut))
    return found


def _on_plane(corners: np.ndarray, axis: int, plane: float, grid: Grid) -> Any:
    """The facets that lie in the plane as a polygon, or None. A segment is a strip 1 wide."""
    flush = (np.abs(corners[:, :, axis] - plane) <= grid.blur[axis]).all(axis=1)
    if not flush.any():
        return None
    flat = corners[flush][:, :, grid.others(axis)]
    if grid.axes == 2:
        tiles = shapely.box(flat[:, 0, 0], 0, flat[:, 1, 0], 1)
    else:
        tiles = shapely.polygons(flat)
    tiles = tiles[shapely.is_valid(tiles) & (shapely.area(tiles) > 0)]
    return shapely.union_all(tiles) if len(tiles) else None
