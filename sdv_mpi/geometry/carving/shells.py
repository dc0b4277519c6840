"""The closed, connected parts of a shape."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model import Shape
from .grid import Grid, area_vectors, components


class Shell(NamedTuple):
    """Its facets run anticlockwise around its inside, which is a `cavity` in the shape or not."""

    vertices: np.ndarray
    facets: np.ndarray
    volume: float
    cavity: bool


def shells_of(shape: Shape, grid: Grid) -> list[Shell]:
    """The largest first, so that each comes after those that hold it."""
    vertices, facets = grid.settled(shape.vertices), shape.facets.astype(np.int64)
    label = components(facets[:, :-1].ravel(), facets[:, 1:].ravel(), len(vertices))[facets[:, 0]]
    order = np.argsort(label, kind="stable")
    shells = []
    for part in np.split(facets[order], np.flatnonzero(np.diff(label[order])) + 1):
        used, renumbered = np.unique(part, return_inverse=True)
        corners = vertices[part] - vertices[used[0]]
        volume = float((area_vectors(corners) * corners[:, 0]).sum()) / grid.axes
        own = renumbered.reshape(part.shape)
        shells.append(
            Shell(vertices[used], own[:, ::-1] if volume < 0 else own, abs(volume), volume < 0)
        )
    return sorted(shells, key=lambda shell: -shell.volume)


def may_overlap(shells: list[Shell]) -> bool:
    """Whether the bounding boxes of any two meet, leaving cavities aside."""
    low = np.array([shell.vertices.min(axis=0) for shell in shells if not shell.cavity])
    high = np.array([shell.vertices.max(axis=0) for shell in shells if not shell.cavity])
    return any(
        ((low[:i] <= high[i]) & (high[:i] >= low[i])).all(axis=1).any() for i in range(len(low))
    )
