"""Cells that a thin body parts: each side of it gets a fragment of its own."""

from __future__ import annotations

import numpy as np

from .fragments import Fragments
from .grid import Grid, area_vectors, largest, sums
from .outline import Outline
from .parts import Parts, ranked_parts
from .splitting import Facets

_OPPOSED = -0.05  # the cosine between two normals, clear of that at a square edge
_BENT = 1 - 1e-9


def part_cells(fragments: Fragments, outline: Outline, grid: Grid) -> tuple[Fragments, np.ndarray]:
    """Also returns which facets are in a cell that could not be parted, but is two-sided."""
    cell = fragments.facet_fragment
    cells, cosine, back_to_back = _most_opposed(fragments.facets, cell, grid)
    # A body that rests on a box or a side parts the gas there, however blunt it is.
    low, high = fragments.openings.low, fragments.openings.high
    walled = np.isin(cells, np.append(low[high < 0], high[low < 0]))
    suspect = cells[cosine < np.where(walled, _BENT, _OPPOSED)]
    two_sided = cells[back_to_back & (cosine < _OPPOSED)]
    if not len(suspect) or isinstance(outline.gas, int):
        return fragments, np.isin(cell, two_sided)

    found = dict(outline.gas.parted(grid, suspect))
    tried = set(found)
    while parts := ranked_parts(found.items(), grid):
        parted = _with_parts(fragments, parts, grid)
        # Booleans can lose a sliver within their tolerance. Such a cell is left in one piece.
        if not (faulty := np.intersect1d(_unclosed_cells(parted, grid), parts.cell).tolist()):
            fragments = parted
            break
        for number in faulty:
            del found[number]
    return fragments, np.isin(cell, np.intersect1d(two_sided, sorted(tried - set(found))))


def _unclosed_cells(fragments: Fragments, grid: Grid) -> np.ndarray:
    openings, count = fragments.openings, len(fragments.cell)
    gap = sums(fragments.facet_fragment, fragments.facets.vector, count)
    for end, sign in ((openings.low, 1), (openings.high, -1)):
        slot = (end * grid.axes + openings.axis)[end >= 0]
        gap += sign * sums(slot, openings.area[end >= 0], gap.size).reshape(gap.shape)
    share = np.abs(gap) * grid.widths[fragments.cell] / grid.volumes[fragments.cell, None]
    return fragments.cell[share[:, grid.transport].max(axis=1) > 1e3 * grid.negligible]


def _most_opposed(
    facets: Facets, cell: np.ndarray, grid: Grid
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cut cells, the cosine of two normals far apart in each, and whether solid is between."""
    area = np.linalg.norm(facets.vector, axis=1)
    real = area > grid.negligible * grid.smallest_face(cell)
    normal, centre = facets.vector[real] / area[real, None], facets.corners.mean(axis=1)[real]
    cells, group = np.unique(cell[real], return_inverse=True)
    first = second = largest(group, area[real], len(cells))
    for _ in range(2):
        against = -np.einsum("fa,fa->f", normal, normal[second[group]])
        first, second = second, largest(group, against, len(cells))
    cosine = (normal[first] * normal[second]).sum(axis=1)
    depth = ((centre[second] - centre[first]) * (normal[first] - normal[second])).sum(axis=1)
    return cells, cosine, depth >= 0


def _with_parts(fragments: Fragments, parts: Parts, grid: Grid) -> Fragments:
    from .windows import Windows

    lesser = np.append(False, parts.cell[1:] == parts.cell[:-1])
    fragment = np.where(lesser, grid.size + np.cumsum(lesser) - 1, parts.cell)
    cell = np.append(fragments.cell, parts.cell[lesser])
    centroid = np.vstack([fragments.centroid, parts.centroid[lesser]])
    centroid[fragment] = parts.centroid
    # The cell's total stands: unlike the parts, it allows for bodies adrift in the cell.
    rest = fragments.volume - sums(parts.cell[lesser], parts.volume[lesser], grid.size)
    volume = np.append(fragments.volume, parts.volume[lesser])
    first, size = parts.cell[~lesser], parts.volume[~lesser]
    volume[first] = np.clip(rest[first], size / 2, size)

    facet_fragment = fragments.facet_fragment.copy()
    inside = np.flatnonzero(np.isin(facet_fragment, first))
    inside = inside[np.argsort(facet_fragment[inside], kind="stable")]
    walls = fragments.facets.only(inside)
    wall_part = _bounded_parts(walls, facet_fragment[inside], parts)
    facet_fragment[inside] = fragment[wall_part]
    openings = Windows(parts, fragment, walls, wall_part, grid).shared_out(fragments.openings)
    return Fragments(cell, volume, centroid, openings, fragments.facets, facet_fragment)


def _bounded_parts(walls: Facets, cell: np.ndarray, parts: Parts) -> np.ndarray:
    """The part that each wall lies on. The walls are sorted by `cell`."""
    normal, wall_normal = _directions(parts.vector), _directions(walls.vector)
    found = np.empty(len(cell), dtype=np.int64)
    for number, own in parts.by_cell().items():
        here = slice(*np.searchsorted(cell, [number, number + 1]))
        facets = [parts.facets(part) for part in own]
        # Mostly one part alone has a facet that faces just as the wall does.
        alike = np.array([(wall_normal[here] @ normal[f].T).max(axis=1) for f in facets]) > 1 - 1e-6
        found[here] = own.start + alike.argmax(axis=0)
        if len(unsure := here.start + np.flatnonzero(alike.sum(axis=0) != 1)):
            distances = [_distance(walls.only(unsure), parts.corners[f]) for f in facets]
            found[unsure] = own.start + np.argmin(distances, axis=0)
    return found


def _directions(vector: np.ndarray) -> np.ndarray:
    length = np.linalg.norm(vector, axis=1, keepdims=True)
    return vector / np.where(length > 0, length, 1)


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
