"""Cells that a thin body parts: each side of it gets a fragment of its own."""

from __future__ import annotations

import numpy as np

from .fragments import Fragments
from .grid import Grid, area_vectors, largest, sums
from .outline import Outline
from .splitting import Facets

_OPPOSED = -0.05  # the cosine between two normals, clear of that at a square edge


def part_cells(fragments: Fragments, outline: Outline, grid: Grid) -> tuple[Fragments, np.ndarray]:
    """Also returns which facets are in a cell that could not be parted, but is two-sided."""
    cell = fragments.facet_fragment
    suspect, back_to_back = _opposed(fragments.facets, cell, grid)
    if not len(suspect):
        return fragments, np.zeros(len(cell), dtype=bool)
    if isinstance(outline.gas, int):
        return fragments, np.isin(cell, suspect[back_to_back])

    parts = {}
    for number, found in outline.gas.parted(grid, suspect):
        # Boolean operations leave sheets where a surface lies on a cell face.
        solid = [p for p in found if len(p) and (np.ptp(p, axis=(0, 1)) > grid.blur).all()]
        ranked = sorted(((_measures(p), p) for p in solid), key=lambda pair: -pair[0][0])
        ranked = [pair for pair in ranked if pair[0][0] > 0]
        if len(ranked) > 1:
            parts[number] = ranked
    return _with_parts(fragments, parts, grid), np.zeros(len(cell), dtype=bool)


def _opposed(facets: Facets, cell: np.ndarray, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """The cells with facets that face opposite ways, and whether solid lies between those."""
    area = np.linalg.norm(facets.vector, axis=1)
    real = area > grid.negligible * grid.smallest_face(cell)
    normal, centre = facets.vector[real] / area[real, None], facets.corners.mean(axis=1)[real]
    cells, group = np.unique(cell[real], return_inverse=True)
    first = second = largest(group, area[real], len(cells))
    for _ in range(2):
        against = -np.einsum("fa,fa->f", normal, normal[second[group]])
        first, second = second, largest(group, against, len(cells))
    opposed = (normal[first] * normal[second]).sum(axis=1) < _OPPOSED
    depth = ((centre[second] - centre[first]) * (normal[first] - normal[second])).sum(axis=1)
    return cells[opposed], depth[opposed] >= 0


def _measures(corners: np.ndarray) -> tuple[float, np.ndarray]:
    """The volume and centroid of what the facets enclose."""
    axes, apex = corners.shape[2], corners[0, 0]
    local = corners - apex
    cones = (area_vectors(local) * local[:, 0]).sum(axis=1) / axes
    volume = float(cones.sum())
    centroid = apex + cones @ local.sum(axis=1) / ((axes + 1) * volume or 1.0)
    return volume, np.clip(centroid, corners.min(axis=(0, 1)), corners.max(axis=(0, 1)))


def _with_parts(
    fragments: Fragments,
    parts: dict[int, list[tuple[tuple[float, np.ndarray], np.ndarray]]],
    grid: Grid,
) -> Fragments:
    if not parts:
        return fragments
    from .windows import Part, shared_out

    facets, facet_fragment = fragments.facets, fragments.facet_fragment.copy()
    order = np.argsort(facet_fragment, kind="stable")
    start = np.append(0, np.cumsum(np.bincount(facet_fragment, minlength=grid.size)))
    lesser = [(cell, measures) for cell in sorted(parts) for measures, _ in parts[cell][1:]]
    owner = np.append(fragments.cell, [cell for cell, _ in lesser])
    volume = np.append(fragments.volume, [measures[0] for _, measures in lesser])
    centroid = np.vstack([fragments.centroid, [measures[1] for _, measures in lesser]])

    parted, following = {}, grid.size
    for cell in sorted(parts):
        surfaces = [corners for _, corners in parts[cell]]
        numbers = np.append(cell, following + np.arange(len(surfaces) - 1))
        following += len(surfaces) - 1
        own = order[start[cell] : start[cell + 1]]
        walls = facets.only(own)
        nearest = np.argmin([_distance(walls, corners) for corners in surfaces], axis=0)
        facet_fragment[own] = numbers[nearest]
        # The cell's total stands: unlike the parts, it allows for bodies adrift in the cell.
        (size, centroid[cell]), _ = parts[cell][0]
        volume[cell] = np.clip(volume[cell] - volume[numbers[1:]].sum(), size / 2, size)
        parted[cell] = [
            Part(int(number), corners, walls.corners[nearest == k])
            for k, (number, corners) in enumerate(zip(numbers, surfaces, strict=True))
        ]
    openings = shared_out(fragments.openings, parted, grid)
    return Fragments(owner, volume, centroid, openings, facets, facet_fragment)


def _distance(walls: Facets, surface: np.ndarray) -> np.ndarray:
    """Roughly, from each wall to the nearest facet of the surface that faces the same way."""
    vector = area_vectors(surface)
    area = np.linalg.norm(vector, axis=1)
    surface, normal = surface[area > 0], vector[area > 0] / area[area > 0, None]
    point = walls.corners.mean(axis=1)[:, None]
    outside = np.maximum(surface.min(axis=1) - point, point - surface.max(axis=1)).max(axis=2)
    distance = np.maximum(outside, np.abs(((point - surface[:, 0]) * normal).sum(axis=2)))
    if surface.shape[2] == 3:
        outward = np.cross(np.roll(surface, -1, axis=1) - surface, normal[:, None])
        outward /= np.linalg.norm(outward, axis=2, keepdims=True)
        beyond = ((point[:, None] - surface) * outward).sum(axis=3).max(axis=2)
        distance = np.maximum(distance, beyond)
    return np.where(walls.vector @ normal.T > 0, distance, np.inf).min(axis=1, initial=np.inf)


def two_sided_shares(facets: Facets, two_sided: np.ndarray, bodies: int) -> np.ndarray:
    area = np.linalg.norm(facets.vector, axis=1)
    wetted = sums(facets.body, area, bodies)
    return sums(facets.body, area * two_sided, bodies) / np.where(wetted > 0, wetted, 1)
