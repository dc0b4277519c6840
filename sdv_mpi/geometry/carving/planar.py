"""The gas of a 2D case as a polygon, for what takes boolean operations."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from .grid import Grid
from .shells import Shell


class PlanarGas:
    """What the shapes leave of the box from `low` to `high`."""

    def __init__(
        self, shells: dict[int, list[Shell]], hollow: set[int], low: np.ndarray, high: np.ndarray
    ) -> None:
        self.regions = {body: _region(parts) for body, parts in shells.items()}
        self.reach = 1e-13 * float(np.abs([low, high]).max())
        self.gas = shapely.box(*low, *high)
        for body, region in self.regions.items():
            self.gas = _areas(self.gas & region if body in hollow else self.gas - region)

    def boundary(self) -> tuple[np.ndarray, np.ndarray]:
        """Facets anticlockwise around the gas, and the last body on which each lies."""
        corners = _segments(self.gas)
        middles = shapely.points(corners.mean(axis=1))
        owner = np.full(len(corners), min(self.regions))
        for body, region in self.regions.items():
            outline = shapely.STRtree(shapely.linestrings(_segments(region)))
            owner[outline.query(middles, "dwithin", self.reach)[0]] = body
        return corners, owner

    def parted(self, grid: Grid, cells: np.ndarray) -> Iterator[tuple[int, list[np.ndarray]]]:
        """Those of the cells whose gas is in several parts, with the facets around each."""
        index = grid.index(cells)
        boxes = shapely.box(*grid.corner(index).T, *grid.corner(index + 1).T)
        clipped = shapely.intersection(boxes, self.gas)
        several = shapely.get_num_geometries(clipped) > 1
        for cell, gas in zip(cells[several], clipped[several], strict=True):
            yield int(cell), [_segments(part) for part in _areas(gas).geoms]


def _region(shells: list[Shell]) -> Any:
    region = shapely.MultiPolygon()
    for shell in shells:
        lines = shapely.multilinestrings(shapely.linestrings(shell.vertices[shell.facets]))
        inside = shapely.build_area(shapely.node(lines))
        if not inside.is_empty:
            region = _areas(region - inside if shell.cavity else region | inside)
    return region


def _areas(geometry: Any) -> Any:
    """Without the lines and points that are left where two outlines only touch."""
    parts = shapely.get_parts(geometry)
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))


def _segments(region: Any) -> np.ndarray:
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(region)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    return np.stack([points[:-1], points[1:]], axis=1)[ring[:-1] == ring[1:]]
