"""From fragments and their hosts to the control volumes, links and pieces of a `Cut`."""

from __future__ import annotations

import numpy as np

from ..cut import Cut, Links
from .fragments import Fragments, Openings
from .grid import Grid, sums
from .pieces import closed_pieces


def assemble(
    fragments: Fragments, host: np.ndarray, shift: np.ndarray, leaks: np.ndarray, grid: Grid
) -> Cut:
    moved = shift * grid.extent
    gas = np.flatnonzero(host >= 0)
    volume = sums(host[gas], fragments.volume[gas], grid.size)
    arm = (fragments.centroid + moved)[gas] - grid.centres[host[gas]]
    moment = sums(host[gas], fragments.volume[gas, None] * arm, grid.size)
    centroid = grid.centres + moment / np.where(volume > 0, volume, 1)[:, None]
    irregular = _irregular(fragments, host, grid)

    openings = fragments.openings
    openings = openings._replace(area=openings.area * grid.girth(openings.centre))
    touches = [
        (end >= 0) & irregular[host[np.maximum(end, 0)]] for end in (openings.low, openings.high)
    ]
    openings = openings.only(touches[0] | touches[1])
    inner = (openings.low >= 0) & (openings.high >= 0)
    links = _links(openings.only(inner), host, centroid, moved, grid)

    walls, facets = openings.only(~inner), fragments.facets
    up = np.eye(grid.axes)[walls.axis]
    wall_vector = up * np.where(walls.low >= 0, walls.area, -walls.area)[:, None]
    wall_centre = walls.centre - up * grid.extent * (walls.wraps & (walls.low < 0))[:, None]
    facet_centre = facets.corners.mean(axis=1)
    fragment = np.concatenate([fragments.facet_fragment, np.maximum(walls.low, walls.high)])
    pieces, face_piece = closed_pieces(
        np.concatenate([2 * grid.axes + facets.body, -1 - np.minimum(walls.low, walls.high)]),
        host[fragment],
        np.concatenate([facets.vector * grid.girth(facet_centre)[:, None], wall_vector]),
        np.concatenate([facet_centre, wall_centre]) + moved[fragment],
        links,
        grid,
    )
    facet_piece = face_piece[: len(facets.body)]
    drawn = (facet_piece >= 0) & grid.is_shape[facets.body]
    return Cut(
        fraction=np.minimum(sums(fragments.cell, fragments.volume, grid.size) / grid.volumes, 1),
        host=_cell_hosts(fragments, host, grid),
        volume=volume * grid.girth(centroid),
        centroid=centroid,
        irregular=irregular,
        links=links,
        pieces=pieces,
        facets=facets.corners[:, ::-1][drawn],
        facet_piece=facet_piece[drawn],
        leaks=leaks,
    )


def _cell_hosts(fragments: Fragments, host: np.ndarray, grid: Grid) -> np.ndarray:
    """That of its largest fragment, unless that one was dropped."""
    found = host[: grid.size].copy()
    for fragment in np.flatnonzero(host[grid.size :] >= 0) + grid.size:
        if found[fragments.cell[fragment]] < 0:
            found[fragments.cell[fragment]] = host[fragment]
    return found


def _irregular(fragments: Fragments, host: np.ndarray, grid: Grid) -> np.ndarray:
    irregular = np.bincount(host[host >= 0], minlength=grid.size) > 1
    irregular[host[fragments.facet_fragment]] = True
    openings = fragments.openings
    for end in (openings.low, openings.high):
        slots = (end * grid.axes + openings.axis)[end >= 0]
        faces = np.bincount(slots, minlength=len(host) * grid.axes).reshape(len(host), -1)
        irregular[host[(faces[:, grid.transport] != 1).any(axis=1) & (host >= 0)]] = True
    return irregular


def _links(
    openings: Openings, host: np.ndarray, centroid: np.ndarray, moved: np.ndarray, grid: Grid
) -> Links:
    openings = openings.only(host[openings.low] != host[openings.high])
    low, high = host[openings.low], host[openings.high]
    period = np.eye(grid.axes)[openings.axis] * grid.extent * openings.wraps[:, None]
    return Links(
        axis=openings.axis,
        low=low,
        high=high,
        area=openings.area,
        from_low=openings.centre + moved[openings.low] - centroid[low],
        from_high=openings.centre - period + moved[openings.high] - centroid[high],
    )
