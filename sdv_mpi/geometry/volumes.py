"""The gas in each cell, whether bodies are boxes or cut through cells."""

from __future__ import annotations

import numpy as np

from ..model import Case
from .cells import box_mask, cell_centres, cell_volumes, cell_widths, neighbours, transport_axes
from .cutting import cut_of


def solid_mask(case: Case) -> np.ndarray:
    """True for each cell without gas."""
    return cut_of(case).host < 0 if case.shaped else box_mask(case)


def gas_volumes(case: Case) -> np.ndarray:
    """The size of the control volume that each cell keeps, or 0."""
    if case.shaped:
        return cut_of(case).volume
    return cell_volumes(case.mesh) * ~box_mask(case)


def regular_mask(case: Case) -> np.ndarray:
    """True for each control volume that is a whole cell with whole faces."""
    if case.shaped:
        cut = cut_of(case)
        return (cut.volume > 0) & ~cut.irregular
    return ~box_mask(case)


def inverse_widths(case: Case) -> np.ndarray:
    """Shape (axes, cells): the area that a control volume shows along each axis, over its volume.

    It is 0 where there is none, and along an axis without transport.
    """
    found = np.zeros((case.mesh.dimensions, np.prod(case.mesh.cells)))
    axes = transport_axes(case)
    found[axes] = regular_mask(case) / cell_widths(case.mesh)[axes]
    if case.shaped:
        cut = cut_of(case)
        links, pieces, shown = cut.links, cut.pieces, np.zeros_like(found)
        for cells in (links.low, links.high):
            np.add.at(shown, (links.axis, cells), links.area)
        np.add.at(shown.T, pieces.cell, np.abs(pieces.normal) * pieces.area[:, None])
        found[:, cut.irregular] = shown[:, cut.irregular] / (2 * cut.volume[cut.irregular])
    return found


def inverse_radii(case: Case) -> np.ndarray:
    """Of an axisymmetric case's control volumes: their net outward area over their volume.

    Taken from the faces themselves, it makes radial transport and turning cancel to round-off.
    """
    found = regular_mask(case) / cell_centres(case.mesh)[1]
    if case.shaped:
        cut = cut_of(case)
        links, pieces, outward = cut.links, cut.pieces, np.zeros_like(found)
        np.add.at(outward, links.low, links.area * (links.axis == 1))
        np.add.at(outward, links.high, -links.area * (links.axis == 1))
        np.add.at(outward, pieces.cell, pieces.normal[:, 1] * pieces.area)
        found[cut.irregular] = outward[cut.irregular] / cut.volume[cut.irregular]
    return found


def staircase(case: Case) -> tuple[np.ndarray, np.ndarray]:
    """`cells.neighbours` with shapes as whole cells; and which cells those and boxes fill."""
    across, filled = neighbours(case), gas_volumes(case) == 0
    if case.shaped:
        body = next(number for number, solid in enumerate(case.solids) if solid.shape)
        across[(across >= 0) & filled[np.maximum(across, 0)]] = -1 - len(case.boundaries) - body
    return across, filled
