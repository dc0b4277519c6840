"""The faces between the gas and its surfaces: the one description that all the solver reads."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import ComputationError, InputError
from ..formula import variables_of
from ..model import SIDES, Case, State
from .cells import cell_centres, cell_widths, neighbours, transport_axes
from .cutting import cut_of
from .patches import with_patches
from .profiles import ROUND_OFF, Places, States
from .surfaces import Law, law_of, on_shapes, surface_key, surfaces
from .volumes import regular_mask

EMITTED = ("density", "velocity", "temperature", "inflow")
# How far a wall's velocity may point off it, as a share of its top speed: files hold as few as
# six digits, and a circle may have as few as 24 facets.
ASKEW, FACETED = 1e-4, 0.14


@dataclass(frozen=True)
class BoundaryFaces:
    """One entry for each face, in the case's units, sorted by surface, axis, side and cell.

    The pieces of a cut follow, in their own order. A patch's faces stay among those of its side
    or body. Stored results keep their fluxes in this order.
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
    sealed: np.ndarray  # whether no mass crosses it
    adiabatic: np.ndarray  # then `temperature` is a first guess
    timed: np.ndarray  # whether `emitted_at` can differ from the values below
    # The Maxwellian that it emits at t = 0. The density matters to a source alone.
    density: np.ndarray
    velocity: np.ndarray
    temperature: np.ndarray  # 0 where the surface has none
    inflow: np.ndarray  # the mass per area and time that it releases, with that Maxwellian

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
    surface = with_patches(case, surface, centre)
    boundaries = [boundary for _, boundary in surfaces(case)]
    laws = [law_of(boundary) for boundary in boundaries]

    def per_face(values: list[Any]) -> np.ndarray:
        return np.array(values)[surface]

    faces = BoundaryFaces(
        surface,
        cell,
        axis,
        high,
        piece,
        slanted=per_face(on_shapes(case)),
        area=area,
        centre=centre,
        normal=normal,
        **{name: per_face([getattr(law, name) for law in laws]) for name in Law._fields},
        sealed=per_face([law_of(b).sealed and not b.inflow for b in boundaries]),
        adiabatic=per_face([b.adiabatic for b in boundaries]),
        timed=per_face(["t" in b.variables for b in boundaries]),
        density=np.zeros(cell.size),
        velocity=np.zeros_like(centre),
        temperature=np.zeros(cell.size),
        inflow=np.zeros(cell.size),
    )
    for number in np.unique(surface).tolist():
        _fill(case, faces, number, 0.0, vars(faces))
    return faces


def emitted_at(case: Case, faces: BoundaryFaces, t: float) -> dict[str, np.ndarray]:
    """The faces' density, velocity, temperature and inflow at a time of the run."""
    emitted = {name: getattr(faces, name).copy() for name in EMITTED}
    try:
        for number, (_, boundary) in enumerate(surfaces(case)):
            if "t" in boundary.variables:
                _fill(case, faces, number, t, emitted)
    except InputError as error:
        raise ComputationError(str(error)) from None
    return emitted


def emission(
    case: Case, faces: BoundaryFaces, number: int, own: np.ndarray, t: Any
) -> tuple[States, np.ndarray]:
    """The Maxwellians and inflows of some of a surface's faces, at a time or a column of times."""
    boundary, places = surfaces(case)[number][1], Places(faces.centre[own], t)
    state = boundary.state or State(0.0, 0.0, (0.0,) * case.mesh.dimensions)
    if boundary.profile and boundary.profile.variables:
        rho, T, u = places.states(boundary.profile, case.gas.R)
    else:
        rho, T = places.signed(state.rho), places.signed(state.T)
        u = np.zeros((*places.shape, 1)) + state.u
    if boundary.adiabatic:
        T[:] = state.T
    if boundary.T_end is not None:
        along = 1 - number // 2
        edges = case.mesh.edges[along]
        ends = (edges[0], edges[-1]), (state.T, boundary.T_end)
        T[:] = np.interp(faces.centre[own, along], *ends)
    if boundary.absorbs:  # however cold it is, the velocity set must hold its Maxwellian
        T[:] = case.initial[0].state.T
    is_patch = number >= len(case.boundaries) + len(case.solids)
    if boundary.type == "wall" and (boundary.variables or is_patch):
        u = _along_wall(case, number, faces, own, places, States(rho, T, u))
    inflow = np.zeros(places.shape)
    if boundary.inflow and own.size:
        inflow = places.not_negative(boundary.inflow) / faces.area[faces.surface == number].sum()
    return States(rho, T, u), inflow


def _fill(case: Case, faces: BoundaryFaces, number: int, t: float, arrays: dict[str, Any]) -> None:
    own = np.flatnonzero(faces.surface == number)
    (rho, T, u), inflow = emission(case, faces, number, own, t)
    for name, values in zip(EMITTED, (rho, u, T, inflow), strict=True):
        arrays[name][own] = values


def _along_wall(
    case: Case, number: int, faces: BoundaryFaces, own: np.ndarray, places: Places, wall: States
) -> np.ndarray:
    """A wall's velocity without the small normal part that flat facets give a curved wall."""
    normal, boundary = faces.normal[own], surfaces(case)[number][1]
    across = (wall.u * normal).sum(axis=-1)
    if not across.any():
        return wall.u
    curved = faces.slanted[own] & bool(boundary.profile and variables_of(*boundary.profile.u))
    fastest = np.linalg.norm(wall.u, axis=-1).max(axis=-1, keepdims=True)
    allowed = np.where(curved, FACETED, ASKEW) * fastest + ROUND_OFF * np.sqrt(case.gas.R * wall.T)
    if (excess := np.abs(across) - allowed).max() > 0:
        worst = int(excess.argmax())
        place = places.place(worst, "t" in boundary.variables)
        raise InputError(
            f"{surface_key(case, number)}: u moves the wall along its normal, by "
            f"{abs(across.flat[worst]):.3g} at {place}; a wall can only slide along itself"
        )
    return wall.u - across[..., None] * normal
