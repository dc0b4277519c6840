"""Cutting triangles with a plane, and joining segments into curves."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np


def sliced(
    triangles: np.ndarray, axes: Sequence[int], cuts: dict[int, float]
) -> tuple[np.ndarray, np.ndarray]:
    """The segments in a plane, in the coordinates of its `axes`, and the triangle of each.

    They run anticlockwise around what the triangles enclose.
    """
    across, up = axes
    normal = 3 - across - up
    height = triangles[:, :, normal] - cuts[normal]
    crossed = np.flatnonzero((height > 0).any(axis=1) & (height <= 0).any(axis=1))
    corners, height = triangles[crossed][:, :, [across, up]], height[crossed]
    above, rows = height > 0, np.arange(crossed.size)

    def crossing(step: int) -> np.ndarray:
        top = (above & ~np.roll(above, -step, axis=1)).argmax(axis=1)
        bottom = (top + step) % 3
        share = height[rows, bottom] / (height[rows, bottom] - height[rows, top])
        return corners[rows, bottom] + share[:, None] * (corners[rows, top] - corners[rows, bottom])

    right_handed = (up - across) % 3 == 1
    return np.stack([crossing(1), crossing(-1)][:: 1 if right_handed else -1], axis=1), crossed


def chains(segments: np.ndarray) -> list[np.ndarray]:
    """The numbers of the segments along each curve that they form, end to start."""
    size = np.ptp(segments.reshape(-1, 2), axis=0).max() if segments.size else 0
    if not size:
        return []
    # Ends meet to round-off. The odd offset keeps round numbers away from where rounding flips.
    keys = np.floor((segments - segments[0, 0]) / (1e-8 * size) + 0.3719).tolist()
    ends = {i: (tuple(start), tuple(end)) for i, (start, end) in enumerate(keys) if start != end}
    leaving = defaultdict(list)
    for number, (start, _) in ends.items():
        leaving[start].append(number)
    reached = {end for _, end in ends.values()}

    found = []
    for origin in sorted(leaving, key=lambda point: point in reached):  # open curves first
        while leaving[origin]:
            chain, point = [], origin
            while leaving[point]:
                chain.append(leaving[point].pop())
                point = ends[chain[-1]][1]
            found.append(np.array(chain))
    return found
