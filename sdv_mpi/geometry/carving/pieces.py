"""The boundary faces of irregular control volumes."""

from __future__ import annotations

import numpy as np

from ..cut import Links, Pieces
from .grid import EPSILON, Grid, largest, sums

_ALIKE = np.cos(np.radians(20))


def closed_pieces(
    surface: np.ndarray,
    cell: np.ndarray,
    vector: np.ndarray,
    centre: np.ndarray,
    links: Links,
    grid: Grid,
) -> tuple[Pieces, np.ndarray]:
    """Join boundary faces into pieces. Also returns each face's piece, or -1 if it vanished."""
    vector = vector * np.isin(np.arange(grid.axes), grid.transport)
    area = np.linalg.norm(vector, axis=1)
    face_piece, seed = _alike(surface, cell, vector, area, grid)
    count, surface, cell = len(seed), surface[seed], cell[seed]
    weight = np.maximum(area, np.finfo(float).tiny ** 0.5)
    arm = sums(face_piece, weight[:, None] * (centre - centre[seed][face_piece]), count)
    centre = centre[seed] + arm / sums(face_piece, weight, count)[:, None]

    on_shape = np.append(np.zeros(2 * grid.axes, dtype=bool), grid.is_shape)[surface]
    vector = _closed(cell, sums(face_piece, vector, count), on_shape, links, grid)
    area = np.linalg.norm(vector, axis=1)
    kept = np.flatnonzero(area > EPSILON * _face_scale(cell, grid))
    kept = kept[np.lexsort((cell[kept], surface[kept]))]
    number = np.full(count, -1)
    number[kept] = np.arange(len(kept))
    normal = vector[kept] / area[kept, None]
    return Pieces(surface[kept], cell[kept], area[kept], normal, centre[kept]), number[face_piece]


def _face_scale(cell: np.ndarray, grid: Grid) -> np.ndarray:
    return grid.smallest_face(cell) * grid.girth(grid.centres[cell])


def _alike(
    surface: np.ndarray, cell: np.ndarray, vector: np.ndarray, area: np.ndarray, grid: Grid
) -> tuple[np.ndarray, np.ndarray]:
    """Each face's piece, and each piece's largest face, which the others nearly parallel."""
    keys, group = np.unique(surface * grid.size + cell, return_inverse=True)
    # The direction of a speck is round-off.
    speck = area < grid.negligible * _face_scale(cell, grid)
    speck &= np.append(np.zeros(2 * grid.axes, dtype=bool), grid.is_shape)[surface]
    seed_of, left = np.empty(len(cell), dtype=np.int64), np.arange(len(cell))
    while len(left):
        seed = left[largest(group[left], area[left], len(keys))[group[left]]]
        along = np.einsum("fa,fa->f", vector[left], vector[seed])
        joins = (along >= _ALIKE * area[left] * area[seed]) | speck[left] | (left == seed)
        seed_of[left[joins]] = seed[joins]
        left = left[~joins]
    seeds, piece = np.unique(seed_of, return_inverse=True)
    return piece, seeds


def _closed(
    cell: np.ndarray, vector: np.ndarray, on_shape: np.ndarray, links: Links, grid: Grid
) -> np.ndarray:
    """With what round-off leaves of each volume's sum taken from its largest piece of a shape."""
    remainder = sums(cell, vector, grid.size)
    for end, sign in ((links.low, 1), (links.high, -1)):
        through = sums(end * grid.axes + links.axis, links.area, remainder.size)
        remainder += sign * through.reshape(remainder.shape)
    if grid.axisymmetric:  # a ring shows more area outward than inward
        remainder[:, 1] = 0
    area = np.linalg.norm(vector, axis=1)
    taker = largest(cell, np.where(on_shape, area, -1 / (1 + area)), grid.size)
    taker = taker[taker >= 0]
    # A box or a side must keep its normal.
    free = on_shape[taker, None] | (vector[taker] != 0)
    vector[taker] -= remainder[cell[taker]] * free
    return vector
