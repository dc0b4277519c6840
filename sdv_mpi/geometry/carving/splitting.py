"""Splitting facets along the cell faces."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .grid import Grid, area_vectors, ramps

_BATCH = 50_000  # facets split at once, which bounds the memory of the work arrays


class Facets(NamedTuple):
    """Facets that each lie in the cell at `place` (facets, axes); -1 or the count is outside.

    `vector` is the area times the normal out of the gas.
    """

    corners: np.ndarray
    vector: np.ndarray
    body: np.ndarray
    place: np.ndarray

    def only(self, chosen: np.ndarray) -> Facets:
        return Facets(*(array[chosen] for array in self))


def split(corners: np.ndarray, body: np.ndarray, grid: Grid) -> Facets:
    """Keeps what is in the mesh, and what shades it from below along one axis."""
    batches = [
        _split_batch(corners[start : start + _BATCH], body[start : start + _BATCH], grid)
        for start in range(0, max(len(body), 1), _BATCH)
    ]
    return Facets(*(np.concatenate(arrays) for arrays in zip(*batches, strict=True)))


def _split_batch(corners: np.ndarray, body: np.ndarray, grid: Grid) -> Facets:
    # Convex polygons, with their points end to end; triangles made early would multiply.
    points, sizes = corners.reshape(-1, grid.axes), np.full(len(corners), grid.axes)
    parent, place = np.arange(len(corners)), np.empty((len(corners), 0), dtype=np.int32)
    outward = area_vectors(corners)
    for axis, edges in enumerate(grid.edges):
        starts = np.cumsum(sizes) - sizes
        first, last = _slabs(points[:, axis], starts, outward[parent, axis], axis, grid)
        first = np.maximum(first, np.where((place < 0).any(axis=1), 0, -1))
        counts = np.maximum(np.minimum(last, len(edges) - 2) - first + 1, 0)
        source = np.repeat(np.arange(len(sizes)), counts)
        slab = first[source] + ramps(counts)
        sizes, parent = sizes[source], parent[source]
        place = np.column_stack([place[source], slab.astype(np.int32)])
        points = points[np.repeat(starts[source], sizes) + ramps(sizes)]
        points, sizes = _clip(points, sizes, axis, np.append(-np.inf, edges)[slab + 1], 1)
        points, sizes = _clip(points, sizes, axis, edges[slab + 1], -1)
        points = grid.snapped(points)

    counts = np.maximum(sizes - grid.axes + 1, 0)
    polygon = np.repeat(np.arange(len(sizes)), counts)
    apex = (np.cumsum(sizes) - sizes)[polygon]
    step = apex + ramps(counts)
    fans = points[np.stack([apex, *(step + k for k in range(1, grid.axes))], axis=1)]
    facets = Facets(fans, area_vectors(fans), body[parent[polygon]], place[polygon])
    return facets.only(np.linalg.norm(facets.vector, axis=1) > 0)


def _slabs(
    along: np.ndarray, starts: np.ndarray, outward: np.ndarray, axis: int, grid: Grid
) -> tuple[np.ndarray, np.ndarray]:
    """The first and last layer of cells that each polygon reaches into."""
    edges = grid.edges[axis]
    first = np.searchsorted(edges, np.minimum.reduceat(along, starts), side="right") - 1
    last = np.searchsorted(edges, np.maximum.reduceat(along, starts), side="left") - 1
    on_face = first > last
    gas_side = np.where(outward > 0, last, first)
    if grid.periodic[axis] or axis not in grid.transport:
        # A shape that ends on such a side is meant to go on.
        gas_side = np.where(first == 0, -1, np.where(first == len(edges) - 1, first, gas_side))
    return np.where(on_face, gas_side, first), np.where(on_face, gas_side, last)


def _clip(
    points: np.ndarray, sizes: np.ndarray, axis: int, plane: np.ndarray, side: int
) -> tuple[np.ndarray, np.ndarray]:
    """What lies above (`side` 1) or below (-1) each polygon's plane."""
    polygon = np.repeat(np.arange(len(sizes)), sizes)
    height = np.sign(points[:, axis] - plane[polygon]) * side
    ends = np.cumsum(sizes) - 1
    following = np.arange(1, len(points) + 1)
    following[ends] = ends if points.shape[1] == 2 else ends - sizes + 1  # a segment is no loop
    kept, crosses = height >= 0, height * height[following] < 0

    # From the lower end, so that both facets of an edge find the same point.
    here, there = points[crosses], points[following[crosses]]
    rising = (here[:, axis] < there[:, axis])[:, None]
    low, high = np.where(rising, here, there), np.where(rising, there, here)
    level = plane[polygon[crosses]]
    share = (level - low[:, axis]) / (high[:, axis] - low[:, axis])
    crossing = low + share[:, None] * (high - low)
    crossing[:, axis] = level

    emitted = kept.astype(int) + crosses
    after = np.cumsum(emitted)
    clipped = np.empty((emitted.sum(), points.shape[1]))
    clipped[(after - emitted)[kept]] = points[kept]
    clipped[after[crosses] - 1] = crossing
    return clipped, np.diff(after[ends], prepend=0)
