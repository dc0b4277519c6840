"""Which of a file's parts are cavities in others. `boxes` has shape (parts, 2, axes)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np


def meeting(boxes: np.ndarray, index: int) -> np.ndarray:
    """The other parts whose bounding boxes touch this one's."""
    low, high = boxes[index]
    found = np.flatnonzero(((boxes[:, 0] <= high) & (boxes[:, 1] >= low)).all(axis=1))
    return found[found != index]


def cavities_of(
    boxes: np.ndarray, holds: Callable[[int, int], bool], notes: list[str]
) -> dict[int, list[int]]:
    """The solid parts, each with its cavities. A part inside a cavity is solid again.

    `holds(outer, inner)` says whether one lies wholly inside the other, without touching it.
    """
    depths: dict[int, int] = {}
    solids: dict[int, list[int]] = {}
    for inner in np.argsort(boxes[:, 0, 0], kind="stable").tolist():
        around = ((boxes[:, 0] < boxes[inner, 0]) & (boxes[:, 1] > boxes[inner, 1])).all(axis=1)
        outers = [outer for outer in np.flatnonzero(around).tolist() if holds(outer, inner)]
        depths[inner] = max((depths[outer] + 1 for outer in outers), default=0)
        if depths[inner] % 2 == 0:
            solids[inner] = []
        for outer in outers:
            if depths[inner] % 2 == 1 and depths[outer] == depths[inner] - 1:
                solids[outer].append(inner)
    if count := len(depths) - len(solids):
        notes.append(f"a part wholly inside another is read as a cavity ({count} in all)")
    return solids
