"""From points in a plane to a checked outline."""

from __future__ import annotations

import re

import numpy as np

from ...errors import InputError
from .nesting import cavities_of
from .placement import place
from .primitives import Surface, loop

SAME_POINT = 1e-12  # of the outline's size


def outline(points: np.ndarray) -> Surface:
    """The same segments whichever way the points run, wherever they start, closed or not."""
    return loop(ring(points))


def closed_at(points: np.ndarray, level: float) -> np.ndarray:
    """An open curve, with both ends joined straight to the line y = level."""
    if len(points) < 2 or (points[0] == points[-1]).all():
        raise InputError("close_at needs an open curve, of at least two points; this is not one")
    low, high = points[:, 1].min(), points[:, 1].max()
    if low < level < high:
        raise InputError(
            f"close_at = {level:g} cuts the curve, whose y runs from {low:g} to {high:g} before "
            "any scaling; give 0 for a body on the axis, or the outer radius of a wall"
        )
    return np.vstack([points, [points[-1, 0], level], [points[0, 0], level]])


def outlines(loops: list[np.ndarray], notes: list[str]) -> Surface:
    """Several outlines as one body: those that overlap are joined, and nested ones are cavities."""
    import shapely

    if len(loops) == 1:
        return outline(loops[0])
    parts = [shapely.Polygon(ring(points)) for points in loops]
    boxes = shapely.bounds(parts).reshape(-1, 2, 2)
    solids = cavities_of(boxes, lambda a, b: parts[a].contains_properly(parts[b]), notes)
    body = shapely.union_all(
        [
            parts[a] - shapely.union_all([parts[b] for b in inner]) if inner else parts[a]
            for a, inner in solids.items()
        ]
    )
    rings = []
    for part in shapely.get_parts(body):
        rings += [ring(np.array(part.exterior.coords))]
        rings += [ring(np.array(hole.coords))[::-1] for hole in part.interiors]
    rings.sort(key=lambda points: points.tolist())
    starts = np.cumsum([0, *map(len, rings)])
    facets = [loop(points)[1] + start for points, start in zip(rings, starts, strict=False)]
    return np.concatenate(rings), np.concatenate(facets)


def chained(segments: np.ndarray) -> list[np.ndarray]:
    """The loops that segments form, in whatever order and direction they come."""
    links: dict[tuple[float, ...], list[tuple[float, ...]]] = {}
    for start, end in ((tuple(a), tuple(b)) for a, b in segments.tolist() if a != b):
        links.setdefault(start, []).append(end)
        links.setdefault(end, []).append(start)
    for point, others in links.items():
        if len(others) % 2:
            raise InputError(f"the outline has a hole: it stops at {place(np.array(point))}")
    loops = []
    for first in links:
        path = {first: 0}
        while links[last := next(reversed(path))]:
            following = links[last].pop()
            links[following].remove(last)
            if following in path:
                closed = [path.popitem()[0] for _ in range(len(path) - path[following] - 1)]
                loops.append(np.array([following, *closed]))
            else:
                path[following] = len(path)
    if not loops:
        raise InputError("has no line with a length")
    return loops


def ring(points: np.ndarray) -> np.ndarray:
    """Distinct points, anticlockwise from the lowest of the leftmost."""
    import shapely

    if len(points):
        steps = np.abs(points - np.roll(points, 1, axis=0)).max(axis=1)
        moves = steps > SAME_POINT * np.ptp(points, axis=0).max()
        if not moves[0] and moves.any():  # the last point closes the outline: keep the first
            moves[0], moves[np.flatnonzero(moves)[-1]] = True, False
        points = points[moves]
    if len(points) < 3:
        raise InputError(f"an outline needs at least 3 different points, not {len(points)}")
    polygon = shapely.Polygon(points)
    if polygon.convex_hull.area <= SAME_POINT * polygon.length**2:
        raise InputError("the points lie on one line; give the body a thickness")
    if not polygon.is_valid:
        where = re.findall(r"-?\d[\d.e+-]*", shapely.is_valid_reason(polygon))
        x, y = map(float, where[:2])
        raise InputError(
            f"the outline crosses or touches itself at ({x:g}, {y:g}); "
            "list the points in order around the body"
        )
    points = points if polygon.exterior.is_ccw else points[::-1]
    return np.roll(points, -np.lexsort(points.T[::-1])[0], axis=0)
