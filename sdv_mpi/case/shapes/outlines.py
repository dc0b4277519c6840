"""From points in a plane to a checked outline."""

from __future__ import annotations

import re

import numpy as np

from ...errors import InputError
from .primitives import Surface, loop

SAME_POINT = 1e-12  # of the outline's size


def outline(points: np.ndarray) -> Surface:
    """The same segments whichever way the points run, wherever they start, closed or not."""
    return loop(ring(points))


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
        place = re.findall(r"-?\d[\d.e+-]*", shapely.is_valid_reason(polygon))
        x, y = map(float, place[:2])
        raise InputError(
            f"the outline crosses or touches itself at ({x:g}, {y:g}); "
            "list the points in order around the body"
        )
    points = points if polygon.exterior.is_ccw else points[::-1]
    return np.roll(points, -np.lexsort(points.T[::-1])[0], axis=0)
