"""The tables that kernels need for the control volumes that shaped bodies have cut."""

from __future__ import annotations

import numpy as np

from ..geometry.cutting import cut_of
from ..geometry.faces import BoundaryFaces
from ..kernels.layout import Contact, Cuts, Nodes, table
from ..model import Case
from .faces import Faces
from .packing import node_velocities

# A direction in which the neighbours spread less than this share of the most gets no slope.
FLAT = 0.02
EDGE_COSINE = 0.75
# The table of nearest nodes has this many boxes for each node along an axis, up to a total.
BOXES_PER_NODE, MOST_BOXES = 6, 10**6


def contacts_of(
    case: Case, outer: BoundaryFaces, faces: Faces, length: float
) -> tuple[np.ndarray, np.ndarray]:
    """Where each cell's contacts begin, and the table of them."""
    cut, dimensions = cut_of(case), case.mesh.dimensions
    links, walls = cut.links, np.flatnonzero(outer.piece >= 0)
    numbers, along = (
        np.arange(len(faces))[len(faces) - links.axis.size :],
        np.eye(dimensions)[links.axis],
    )
    apart, to_wall = (
        links.from_low - links.from_high,
        outer.centre[walls] - cut.centroid[outer.cell[walls]],
    )
    parts = [
        (links.low, numbers, links.high, along, links.from_low, apart),
        (links.high, numbers, links.low, -along, links.from_high, -apart),
        (
            outer.cell[walls],
            walls,
            np.full(walls.size, -1),
            outer.normal[walls],
            to_wall,
            0 * to_wall,
        ),
    ]
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    chosen = np.flatnonzero(cut.irregular[columns[0]])
    chosen = chosen[np.argsort(columns[0][chosen], kind="stable")]
    cell, face, other, normal, offset, apart = (column[chosen] for column in columns)

    def padded(vectors: np.ndarray) -> np.ndarray:
        return np.pad(vectors, ((0, 0), (0, 3 - dimensions)))

    contacts = table(
        Contact,
        face=face,
        other=other,
        swept=faces.swept[face],
        at_edge=_at_edges(cell, np.isin(face, np.flatnonzero(outer.slanted)), normal, offset),
        rate=faces.area[face] * length**case.mesh.volume_power / cut.volume[cell],
        normal=padded(normal),
        offset=padded(offset / length),
        weight=padded(_least_squares(cell, apart / length, faces.area[face])),
    )
    return np.searchsorted(cell, np.arange(cut.volume.size + 1)), contacts


def _at_edges(
    cell: np.ndarray, slanted: np.ndarray, normal: np.ndarray, offset: np.ndarray
) -> np.ndarray:
    """Which walls have another of their cell behind them, turned well away."""
    found = np.zeros(cell.size, dtype=bool)
    walls = np.flatnonzero(slanted)
    for apart in range(1, np.bincount(cell[walls], minlength=1).max()):
        for own, other in ((walls[apart:], walls[:-apart]), (walls[:-apart], walls[apart:])):
            turned = (normal[own] * normal[other]).sum(axis=1) < EDGE_COSINE
            behind = ((offset[other] - offset[own]) * normal[own]).sum(axis=1) > 0
            found[own] |= (cell[own] == cell[other]) & turned & behind
    return found


def _least_squares(cell: np.ndarray, apart: np.ndarray, area: np.ndarray) -> np.ndarray:
    """What each neighbour's difference adds to the gradient. Wide openings count the most."""
    _, own = np.unique(cell, return_inverse=True)
    weighted = apart * (area / ((apart**2).sum(axis=1) + 1e-300))[:, None]
    spread = np.zeros((own.max(initial=-1) + 1, apart.shape[1], apart.shape[1]))
    np.add.at(spread, own, weighted[:, :, None] * apart[:, None, :])
    return np.einsum("cab,cb->ca", np.linalg.pinv(spread, FLAT, hermitian=True)[own], weighted)


def cuts_on(nodes: Nodes, first: np.ndarray, contacts: np.ndarray, specular: bool) -> Cuts:
    """With a table of the node nearest to any velocity, if a slanted wall is `specular`."""
    velocity = node_velocities(nodes)
    dimensions = velocity.shape[1]
    real = np.flatnonzero(np.asarray(nodes.weight).ravel())
    lowest, span = velocity.min(axis=0), np.ptp(velocity, axis=0)
    boxes, nearest = 1, real[:1]
    if specular:
        from scipy.spatial import KDTree

        boxes = round(min(BOXES_PER_NODE**dimensions * real.size, MOST_BOXES) ** (1 / dimensions))
        middles = (np.indices((boxes,) * dimensions).reshape(dimensions, -1).T + 0.5) / boxes
        nearest = real[KDTree(velocity[real]).query(lowest + span * middles)[1]]
    return Cuts(first, contacts, boxes, lowest, boxes / span, nearest)
