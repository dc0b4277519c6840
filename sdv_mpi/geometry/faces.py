"""The faces between the gas and its surfaces: the one description that all the solver reads."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model import SIDES, Case
from .cells import cell_centres, cell_widths, neighbours, transport_axes
from .cutting import cut_of
from .surfaces import Law, law_of, surfaces
from .volumes import regular_mask


@dataclass(frozen=True)
class BoundaryFaces:
    """One entry for each face, in the case's units, sorted by surface, axis, side and cell.

    The pieces of a cut follow, in their own order. Stored results keep their fluxes in this order.
    Vectors have shape (faces, axes).
    """

    surface: np.ndarray  # its owner, as numbered by `surfaces`
    cell: np.ndarray  # the gas cell beside it
    axis: np.ndarray  # the cell face that it covers: the axis,
    high: np.ndarray  # and 1 on the cell's high side
    piece: np.ndarray  # which of `cut.Pieces` it is; -1 for a regular cell's
    slanted: np.ndarray  # whether it is on a shape: then `axis` and `high` are only the nearest
    area: np.ndarray
    centre: np.ndarray
    normal: np.ndarray  # of length 1, from the gas into the surface
    # The surface's `Law`.
    source: np.ndarray
    diffuse: np.ndarray
    specular: np.ndarray
    beyond: np.ndarray
    sealed: np.ndarray
    # The Maxwellian that it emits. The density matters to a source alone.
    density: np.ndarray
    velocity: np.ndarray
    temperature: np.ndarray  # 0 where the surface has none

    def __len__(self) -> int:
        return self.cell.size


def boundary_faces(case: Case) -> BoundaryFaces:
    dimensions = case.mesh.dimensions
    across = neighbours(case)
    exposed = (across < 0) & regular_mask(case)
    exposed[[a for a in range(dimensions) if a not in transport_axes(case)]] = False
    axis, high, cell = np.nonzero(exposed)
    surface = -1 - across[axis, high, cell]
    order = np.argsort(surface, kind="stable")
    surface, axis, high, cell = surface[order], axis[order], high[order], cell[order]

    widths = cell_widths(case.mesh)[:, cell].T
    depth = widths[np.arange(cell.size), axis]
    normal = np.eye(dimensions)[axis] * (2 * high - 1)[:, None] + 0.0  # no negative zeros
    centre = cell_centres(case.mesh)[:, cell].T + normal * depth[:, None] / 2
    if case.mesh.has_axis:
        centre[surface == SIDES.index("ymin"), 1] = 0
    area, piece = widths.prod(axis=1) / depth * case.mesh.girth(centre), np.full(cell.size, -1)
    if case.shaped:
        pieces = cut_of(case).pieces
        pairs = zip((surface, cell, area, normal, centre), vars(pieces).values(), strict=True)
        joined: list[Any] = [np.concatenate(pair) for pair in pairs]
        surface, cell, area, normal, centre = joined
        piece, axis = (
            np.concatenate([piece, np.arange(pieces.cell.size)]),
            np.abs(normal).argmax(axis=1),
        )
        high = (normal[np.arange(axis.size), axis] > 0).astype(int)
    shaped = [False] * len(case.boundaries) + [bool(solid.shape) for solid in case.solids]
    laws = [law_of(boundary) for _, boundary in surfaces(case)]
    return BoundaryFaces(
        surface,
        cell,
        axis,
        high,
        piece,
        slanted=np.array(shaped)[surface],
        area=area,
        centre=centre,
        normal=normal,
        **{
            name: np.array([getattr(law, name) for law in laws])[surface]
            for name in (*Law._fields, "sealed")
        },
        **_emitted_states(case, surface, centre),
    )


def _emitted_states(case: Case, surface: np.ndarray, centre: np.ndarray) -> dict[str, np.ndarray]:
    density, temperature = np.zeros((2, surface.size))
    velocity = np.zeros_like(centre)
    for number, (_, boundary) in enumerate(surfaces(case)):
        if (state := boundary.state) is None:
            continue
        own = surface == number
        density[own], velocity[own], temperature[own] = state.rho, state.u, state.T
        if boundary.T_end is not None:
            along = 1 - number // 2
            edges = case.mesh.edges[along]
            ends = (edges[0], edges[-1]), (state.T, boundary.T_end)
            temperature[own] = np.interp(centre[own, along], *ends)
    return {"density": density, "velocity": velocity, "temperature": temperature}


def imbalance(
    surface: np.ndarray, area: np.ndarray, fluxes: np.ndarray, floor: np.ndarray
) -> np.ndarray:
    """The net outflow of mass and of energy, each over what flows through the surfaces.

    `fluxes` has shape (faces, mass + momentum + energy), and `floor` is the least flow of each.
    Where a surface's own faces cancel, a thousandth of their flows counts too.
    """
    flows = (area[:, None] * fluxes)[:, [0, -1]].T
    through = [np.abs(np.bincount(surface, flow)).sum() / 2 for flow in flows]
    return np.abs(flows.sum(axis=1)) / (through + 1e-3 * np.abs(flows).sum(axis=1) + floor[[0, -1]])
