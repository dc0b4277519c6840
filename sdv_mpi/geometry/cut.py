"""What shaped bodies make of a mesh: the gas's control volumes, and the faces around them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Links:
    """Every opening between two control volumes of which at least one is irregular.

    Gas that moves up `axis` leaves `low` and enters `high`; the two differ. `from_low` and
    `from_high`, of shape (links, axes), run from their centroids to the opening's.
    """

    axis: np.ndarray
    low: np.ndarray
    high: np.ndarray
    area: np.ndarray
    from_low: np.ndarray
    from_high: np.ndarray


@dataclass(frozen=True)
class Pieces:
    """Every boundary face of the irregular control volumes: on shapes, boxes and sides.

    `surface` is numbered as by `surfaces.surfaces`, and they are sorted by it, then by `cell`.
    `normal` has length 1 and points out of the gas; on a box or a side it is exactly along an axis.
    """

    surface: np.ndarray
    cell: np.ndarray
    area: np.ndarray
    normal: np.ndarray
    centre: np.ndarray


@dataclass(frozen=True)
class Cut:
    """Arrays on cells, in the case's units.

    A control volume is kept in one cell. It is the gas of that cell, or of one side of a thin body
    in it, with any slivers that were joined to it. It is regular if it is a whole cell with whole
    faces, each of which has one control volume, a box or a side of the domain across it. An
    irregular one is closed by its links and pieces: their area vectors sum to round-off,
    but for the radial component on an axisymmetric mesh, where sizes are those of the revolution.
    """

    fraction: np.ndarray  # the share of the cell that is gas
    host: np.ndarray  # the cell whose control volume holds (most of) that gas; -1 if there is none
    volume: np.ndarray  # of the control volume kept in the cell; 0 if there is none
    centroid: np.ndarray  # of that, with shape (cells, axes)
    irregular: np.ndarray  # whether that is irregular
    links: Links
    pieces: Pieces
    # The wetted surface of the shapes, to draw: segments or triangles of shape (facets, axes,
    # axes), as [facet, corner, axis], and the piece that each belongs to.
    facets: np.ndarray
    facet_piece: np.ndarray
    # For each body, the share of its wetted area where one control volume has gas on both sides.
    leaks: np.ndarray
