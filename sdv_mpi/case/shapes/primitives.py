"""The facets of boxes, circles, spheres and cylinders, and the turning of any shape.

The counts of facets are the least that keep areas and projected areas within 0.02% in 2D and
0.05% in 3D. Each shape mirrors exactly in its own axes and stays within its true bounding box.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ...model import Interval

Surface = tuple[np.ndarray, np.ndarray]  # vertices and facets, as in Shape

CIRCLE_SEGMENTS = 184
CYLINDER_SEGMENTS = 116
SPHERE_DIVISIONS = 12  # of each edge of an icosahedron


def loop(points: np.ndarray) -> Surface:
    numbers = np.arange(len(points))
    return points, np.column_stack([numbers, np.roll(numbers, -1)])


def normals(corners: np.ndarray) -> np.ndarray:
    """Outward and as long as each facet is large. `corners` is vertices[facets]."""
    first = corners[:, 1] - corners[:, 0]
    if corners.shape[1] == 2:
        return np.column_stack([first[:, 1], -first[:, 0]])
    return np.cross(first, corners[:, 2] - corners[:, 0]) / 2


def box(ranges: Sequence[Interval]) -> Surface:
    corners = np.array(list(itertools.product(*ranges)))
    if len(ranges) == 2:
        return loop(corners[[0, 2, 3, 1]])
    quads = np.array(
        [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
    )
    return corners, np.concatenate([quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]])


def circle(centre: np.ndarray, radius: float) -> Surface:
    return loop(centre + radius * _ring(CIRCLE_SEGMENTS))


def sphere(centre: np.ndarray, radius: float) -> Surface:
    vertices, facets = _geodesic(SPHERE_DIVISIONS)
    # Vertices just outside the sphere give the true area with a quarter of the facets.
    area = math.fsum(np.linalg.norm(normals(vertices[facets]), axis=1))
    vertices = np.clip(vertices * round(math.sqrt(4 * math.pi / area), 9), -1, 1)
    return centre + radius * vertices, facets


def cylinder(ends: np.ndarray, radius: float) -> Surface:
    along = (ends[1] - ends[0]) / math.dist(*ends)
    across = np.cross(along, np.eye(3)[np.abs(along).argmin()])
    across /= math.hypot(*across)
    ring = _ring(CYLINDER_SEGMENTS)
    rim = radius * (ring[:, :1] * across + ring[:, 1:] * np.cross(along, across))
    n = len(rim)
    this, following = loop(rim)[1].T
    facets = [
        (this, following, following + n),
        (this, following + n, this + n),
        (np.full(n, 2 * n), following, this),
        (np.full(n, 2 * n + 1), this + n, following + n),
    ]
    vertices = np.concatenate([ends[0] + rim, ends[1] + rim, ends])
    return vertices, np.concatenate([np.column_stack(corners) for corners in facets])


def rotated(vertices: np.ndarray, degrees: Sequence[float]) -> np.ndarray:
    """Turned anticlockwise about the origin: by one angle in 2D, about x, y, then z in 3D."""
    vertices = vertices.copy()
    planes = [(0, 1)] if vertices.shape[1] == 2 else [(1, 2), (2, 0), (0, 1)]
    for (i, j), angle in zip(planes, degrees, strict=True):
        cos, sin = math.cos(math.radians(angle % 360)), math.sin(math.radians(angle % 360))
        if angle % 90 == 0:  # so that faces stay exactly parallel to the mesh
            cos, sin = round(cos), round(sin)
        a, b = vertices[:, i], vertices[:, j]
        vertices[:, i], vertices[:, j] = cos * a - sin * b, sin * a + cos * b
    return vertices


def _ring(count: int) -> np.ndarray:
    sines = np.array([math.sin(2 * math.pi * step / count) for step in range(count // 4 + 1)])
    x, y = sines[:0:-1], sines[:-1]
    return np.column_stack([np.concatenate([x, -y, -x, y]), np.concatenate([y, x, -y, -x])])


def _geodesic(n: int) -> Surface:
    """An icosahedron whose edges are divided into n, pushed out onto the unit sphere."""
    # Whole numbers in the golden ratio, so that neighbouring faces share their points exactly.
    short, long = 6765, 10946
    signs = itertools.product((-short, short), (-long, long))
    corners = np.array([np.roll([0, a, b], turn) for a, b in signs for turn in range(3)])
    steps = [(i, j) for i in range(n) for j in range(n - i)]
    small = [[(i, j), (i + 1, j), (i, j + 1)] for i, j in steps]
    small += [[(i + 1, j), (i + 1, j + 1), (i, j + 1)] for i, j in steps if i + j < n - 1]
    weights = np.array([[(n - i - j, i, j) for i, j in triangle] for triangle in small])
    near = corners @ corners.T > 0
    faces = [
        corners[[a, b, c]]
        for a, b, c in itertools.combinations(range(12), 3)
        if near[a, b] and near[b, c] and near[a, c]
    ]
    points = [weights @ (face if np.linalg.det(face) > 0 else face[::-1]) for face in faces]
    vertices, facets = np.unique(np.reshape(points, (-1, 3)), axis=0, return_inverse=True)
    return vertices / np.sqrt((vertices**2).sum(axis=1, keepdims=True)), facets.reshape(-1, 3)
