"""The mesh as the cutting sees it, and the few measures that all its steps share."""

from __future__ import annotations

import numpy as np

from ...model import Case
from ..cells import UNCOVERED, cell_centres, cell_widths, covering_box, transport_axes

EPSILON = float(np.finfo(float).eps)


class Grid:
    """Arrays on cells have shape (cells, axes) or (cells,)."""

    def __init__(self, case: Case) -> None:
        mesh = case.mesh
        self.axes = mesh.dimensions
        self.axisymmetric, self.girth = mesh.axisymmetric, mesh.girth
        self.counts = mesh.cells
        self.edges = [np.array(edges, dtype=float) for edges in mesh.edges]
        self.extent = np.array([edges[-1] - edges[0] for edges in self.edges])
        self.centres = cell_centres(mesh).T
        self.widths = cell_widths(mesh).T
        self.volumes = self.widths.prod(axis=1)
        self.size = len(self.volumes)
        self.transport = transport_axes(case)
        self.periodic = [case.boundaries[2 * a].type == "periodic" for a in range(self.axes)]

        self.is_shape = np.array([solid.shape is not None for solid in case.solids])
        boxes = np.flatnonzero(~self.is_shape)
        covering = covering_box(mesh, [case.solids[body].box for body in boxes])
        self.box = np.append(boxes, UNCOVERED)[covering]

        # The round-off of a coordinate along each axis, and of a share of a cell or face.
        self.blur = np.array([8 * EPSILON * np.abs(edges).max() for edges in self.edges])
        self.negligible = max(1e-12, 32 * float((self.blur / self.widths.min(axis=0)).max()))

    def others(self, axis: int) -> list[int]:
        return [other for other in range(self.axes) if other != axis]

    def flat(self, index: np.ndarray) -> np.ndarray:
        """The cells' numbers, from their places (cells, axes) along the axes."""
        return np.ravel_multi_index(tuple(index.T), self.counts, order="F")

    def index(self, cell: np.ndarray) -> np.ndarray:
        return np.stack(np.unravel_index(cell, self.counts, order="F"), axis=-1)

    def corner(self, index: np.ndarray) -> np.ndarray:
        """The low corners of the cells at these places."""
        return np.stack([self.edges[a][index[..., a]] for a in range(self.axes)], axis=-1)

    def smallest_face(self, cell: np.ndarray) -> np.ndarray:
        return self.volumes[cell] / self.widths[cell].max(axis=1)

    def settled(self, vertices: np.ndarray) -> np.ndarray:
        """A shape's vertices, leaving no gap to a cell face that booleans would fail to see."""
        return self.snapped(vertices, 2e4)

    def snapped(self, points: np.ndarray, blurs: float = 1.0) -> np.ndarray:
        """With the coordinates that are within round-off of a cell face put on it."""
        points = points.astype(float)
        for axis, edges in enumerate(self.edges):
            along = points[..., axis]
            nearest = edges[np.searchsorted((edges[1:] + edges[:-1]) / 2, along)]
            np.copyto(along, nearest, where=np.abs(along - nearest) <= blurs * self.blur[axis])
        return points


def area_vectors(corners: np.ndarray) -> np.ndarray:
    """Of facets [facet, corner, axis], pointing out of what they run anticlockwise around."""
    first = corners[:, 1] - corners[:, 0]
    if corners.shape[2] == 2:
        return np.stack([first[:, 1], -first[:, 0]], axis=1)
    return np.cross(first, corners[:, 2] - corners[:, 0]) / 2


def sums(group: np.ndarray, values: np.ndarray, groups: int) -> np.ndarray:
    """The sum of each group's numbers or rows."""
    if values.ndim == 1:
        return np.bincount(group, values, groups).astype(float, copy=False)
    return np.stack([sums(group, column, groups) for column in values.T], axis=1)


def largest(group: np.ndarray, size: np.ndarray, groups: int) -> np.ndarray:
    """The index of each group's first largest member, or -1 if it has none."""
    top = np.full(groups, -np.inf)
    np.maximum.at(top, group, size)
    winners = np.flatnonzero(size == top[group])
    present, first = np.unique(group[winners], return_index=True)
    found = np.full(groups, -1)
    found[present] = winners[first]
    return found


def ramps(counts: np.ndarray) -> np.ndarray:
    """0, 1, ... count - 1 for each count, end to end."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def components(first: np.ndarray, second: np.ndarray, nodes: int) -> np.ndarray:
    """Labels 0, 1, ... for the nodes that these pairs connect, in the order of their lowest."""
    label = np.arange(nodes)
    while len(first):
        np.minimum.at(label, np.maximum(first, second), np.minimum(first, second))
        while not np.array_equal(jumped := label[label], label):
            label = jumped
        first, second = label[first], label[second]
        apart = first != second
        first, second = first[apart], second[apart]
    return np.unique(label, return_inverse=True)[1]
