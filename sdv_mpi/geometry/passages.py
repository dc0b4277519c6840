"""The gas's passages: what they connect, and how they limit a molecule's flight."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model import Case, Mesh
from .cells import cell_widths, neighbours, transport_axes
from .cutting import cut_of
from .surfaces import Law, law_of, surfaces
from .volumes import regular_mask, staircase

# A pump that returns less than this share of what arrives acts as an opening.
LEAST_RETURNED = 0.5


def flights(case: Case) -> np.ndarray:
    """Shape (axes, cells): how far a molecule goes along each axis before a wall scatters it.

    That is the gap between the walls on either side over their mean diffuse share. It is inf
    where it can leave instead, and inside bodies.
    """
    mesh, (across, solid) = case.mesh, staircase(case)
    laws = [law_of(boundary) for _, boundary in surfaces(case)]
    scattering = np.array([_stopping(law) for law in laws])
    found, widths = np.full((mesh.dimensions, solid.size), np.inf), cell_widths(mesh)
    for axis in transport_axes(case):
        lines = np.moveaxis(np.arange(solid.size).reshape(mesh.shape), -1 - axis, -1)
        cells = lines.ravel()[~solid[lines.ravel()]]
        low, high = across[axis][:, cells]
        gap = np.cumsum((low < 0) | np.isin(cells, lines[..., 0]))
        ends = sum(
            np.where(end < 0, scattering[-1 - np.minimum(end, -1)], 0) for end in (low, high)
        )
        length, scattered = (np.bincount(gap, each)[gap] for each in (widths[axis, cells], ends))
        closed = scattered > 1e-12
        found[axis, cells[closed]] = 2 * length[closed] / scattered[closed]
    return found


def _stopping(law: Law) -> float:
    """The share of arriving molecules whose flight a wall ends; -inf for an opening."""
    if law.sealed:
        return law.diffuse
    return 1 - law.specular if law.diffuse + law.specular > LEAST_RETURNED else -np.inf


def slenderness(case: Case) -> list[tuple[float, float]]:
    """For each axis, the largest length over gap of a passage across it, and that gap.

    Only sides and boxes count, so its cost does not depend on the mesh's size.
    """
    case = replace(case, solids=tuple(s for s in case.solids if not s.shape), patches=())
    edges = tuple(
        tuple(sorted({along[0], along[-1], *(e for solid in case.solids for e in solid.box[axis])}))
        for axis, along in enumerate(case.mesh.edges)
    )
    blocks = replace(case, mesh=Mesh(edges))
    widths, found = cell_widths(blocks.mesh), []
    for axis, gaps in enumerate(flights(blocks)):
        lengthwise = [a for a in transport_axes(case) if a != axis]
        ratios = widths[lengthwise].max(axis=0, initial=0) / gaps
        found.append((float(ratios.max()), float(gaps[ratios.argmax()])))
    return found


def chambers(case: Case) -> np.ndarray:
    """For each cell, a number that it shares with all the gas that it is connected to."""
    regular = regular_mask(case)
    if not case.solids:
        return np.zeros(regular.size, dtype=int)
    from scipy.sparse import coo_array, csgraph

    above = neighbours(case)[:, 1]
    axis, low = np.nonzero(regular & (above >= 0) & regular[above.clip(0)])
    high = above[axis, low]
    if case.shaped:
        links = cut_of(case).links
        low, high = np.concatenate([low, links.low]), np.concatenate([high, links.high])
    joined = coo_array((np.ones(low.size), (low, high)), shape=(regular.size,) * 2)
    return csgraph.connected_components(joined, directed=False)[1]
