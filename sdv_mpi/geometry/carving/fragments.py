"""The gas of each cell, and the openings between them, before anything is merged."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..cells import UNCOVERED
from .apertures import Apertures
from .grid import Grid, components, sums
from .splitting import Facets

_TINY_POCKET = 0.01  # the share of its cells that a closed pocket of gas must fill to count


class Openings(NamedTuple):
    """Open parts of cell faces, with the fragment on each side, or -1 - the surface there.

    One that `wraps` around a periodic axis has its `centre` on the high side of the domain.
    """

    axis: np.ndarray
    low: np.ndarray
    high: np.ndarray
    area: np.ndarray
    centre: np.ndarray
    wraps: np.ndarray

    def only(self, chosen: np.ndarray) -> Openings:
        return Openings(*(array[chosen] for array in self))


class Fragments(NamedTuple):
    """Connected gas within one cell: first the largest of every cell, then any others.

    `facet_fragment` is the fragment that each of the facets bounds.
    """

    cell: np.ndarray
    volume: np.ndarray
    centroid: np.ndarray
    openings: Openings
    facets: Facets
    facet_fragment: np.ndarray


def joined(parts: list[Openings]) -> Openings:
    return Openings(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def one_per_cell(facets: Facets, faces: list[Apertures], grid: Grid) -> Fragments:
    """Volumes and centroids by the divergence theorem, from facets inside the mesh."""
    cell = grid.flat(facets.place)
    cut = np.bincount(cell, minlength=grid.size) > 0
    high_area = np.empty((grid.size, grid.axes))
    for axis, face in enumerate(faces):
        high_area[face.low[1:], axis] = face.area[1:]

    local = facets.corners - grid.corner(facets.place)[:, None]
    total = local.sum(axis=1)
    mean_square = (total**2 + np.einsum("fca,fca->fa", local, local)) / (
        grid.axes * (grid.axes + 1)
    )
    volume = grid.widths * high_area + sums(cell, total / grid.axes * facets.vector, grid.size)
    moment = (grid.widths**2 * high_area + sums(cell, mean_square * facets.vector, grid.size)) / 2
    # A sliver still needs some volume, to be merged with its openings.
    volume = np.clip(volume.mean(axis=1), 1e-30 * grid.volumes, grid.volumes)
    offset = np.clip(moment / volume[:, None], 0, grid.widths) - grid.widths / 2
    volume = np.where(cut, volume, grid.volumes * (high_area[:, 0] > 0))
    volume[grid.box != UNCOVERED] = 0
    centroid = grid.centres + offset * cut[:, None]

    openings = joined([_openings(faces[axis], axis, grid) for axis in grid.transport])
    facets = facets._replace(body=_owners(facets, grid))
    wet = volume[cell] > 0
    return Fragments(np.arange(grid.size), volume, centroid, openings, facets.only(wet), cell[wet])


def _openings(face: Apertures, axis: int, grid: Grid) -> Openings:
    label = np.where(grid.box == UNCOVERED, np.arange(grid.size), -1 - 2 * grid.axes - grid.box)
    low, high = label[face.low], label[face.high]
    wraps = np.zeros(low.shape, dtype=bool)
    low[0], high[-1] = -1 - 2 * axis, -2 - 2 * axis
    is_open = face.area > 0
    if grid.periodic[axis]:
        high[-1], wraps[-1] = high[0], True
        is_open[-1] &= is_open[0]
        is_open[0] = False
    is_open &= (low >= 0) | (high >= 0)
    arrays = np.full(low.shape, axis), low, high, face.area, face.centre, wraps
    return Openings(*(array[is_open] for array in arrays))


def _owners(facets: Facets, grid: Grid) -> np.ndarray:
    """A facet that lies on the face of a later box belongs to that box."""
    body = facets.body.copy()
    if grid.is_shape.all():
        return body
    for axis in grid.transport:
        upward = facets.vector[:, axis] > 0
        plane = grid.edges[axis][facets.place[:, axis] + upward]
        behind = facets.place.copy()
        behind[:, axis] += np.where(upward, 1, -1)
        flush = (facets.corners[:, :, axis] == plane[:, None]).all(axis=1)
        flush &= (behind[:, axis] >= 0) & (behind[:, axis] < grid.counts[axis])
        body[flush] = np.maximum(body[flush], grid.box[grid.flat(behind[flush])])
    return body


def without_tiny_pockets(fragments: Fragments, grid: Grid) -> Fragments:
    """Gas that is cut off, and too little to fill a control volume, counts as solid."""
    low, high = fragments.openings.low, fragments.openings.high
    inner = (low >= 0) & (high >= 0)
    count = len(fragments.cell)
    pocket = components(low[inner], high[inner], count)
    gas, room = (
        sums(pocket, each, count) for each in (fragments.volume, grid.volumes[fragments.cell])
    )
    return without(fragments, (gas < _TINY_POCKET * room)[pocket])


def without(fragments: Fragments, dropped: np.ndarray) -> Fragments:
    """No opening may join a dropped fragment to one that stays."""
    openings, wet = fragments.openings, ~dropped[fragments.facet_fragment]
    return fragments._replace(
        volume=np.where(dropped, 0.0, fragments.volume),
        openings=openings.only(~dropped[np.maximum(openings.low, openings.high)]),
        facets=fragments.facets.only(wet),
        facet_fragment=fragments.facet_fragment[wet],
    )
